package host

import (
	"context"
	"fmt"
	"iter"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/threads"
)

// connections stands for both parties of the threads that keep connections. Those of
// DIDComm v2 have contacts as their peer, so that the store can count them.
const (
	connections = "connections"
	contacts    = "contacts"
)

// A State says how far a connection is.
type State string

// The states of connection.yaml.
const (
	Pending State = "pending" // The handshake is under way.
	Passing State = "passing" // It serves one exchange, with no handshake.
	Open    State = "open"
	Closed  State = "closed"
)

// A Connection is what we know of one peer.
type Connection struct {
	ID    string `json:"id"`
	State State  `json:"-"`
	// Label is the name that the peer gave itself. Nothing vouches for it.
	Label string `json:"label,omitempty"`

	// Self and Peer are the DIDs with which the connection began. Its threads know the
	// parties by these, so DID Rotate has only this record to change.
	Self string `json:"self"`
	Peer string `json:"peer"`
	// Ours and Theirs are in use now.
	Ours   string  `json:"ours"`
	Theirs Address `json:"theirs"`
	// Next is what the peer has announced, until it has our ack. Former is what it has
	// left, until it first uses the new one.
	Next   Address `json:"next,omitzero"`
	Former Address `json:"former,omitzero"`

	// Invitation is the id of the one that we accepted, and Inviter the address in it.
	Invitation string  `json:"invitation,omitempty"`
	Inviter    Address `json:"inviter,omitzero"`
	// Exchange is the id of the one thread that a passing connection is for.
	Exchange string `json:"exchange,omitempty"`

	quiet bool // Nothing was noted for a day.
}

func connectionKey(id string) threads.Key { return threads.Key{Self: connections, ID: id} }

// Connection returns a connection. If there is none, the error wraps [threads.ErrNotFound].
func (h *Host) Connection(ctx context.Context, id string) (Connection, error) {
	return h.readConnection(h.Engine.Thread(ctx, connectionKey(id)))
}

// Connections yields the connections that are not closed.
func (h *Host) Connections(ctx context.Context) iter.Seq2[Connection, error] {
	return func(yield func(Connection, error) bool) {
		for thread, err := range h.Engine.List(ctx, threads.Filter{Self: connections, Status: threads.Active}) {
			if (err != nil || thread.State != unwritten) && !yield(h.readConnection(thread, err)) {
				return
			}
		}
	}
}

// Start begins a thread on an open connection. It fills in the opening's parties.
func (h *Host) Start(ctx context.Context, id string, opening engine.Opening) (threads.Key, error) {
	c, err := h.Connection(ctx, id)
	if err != nil {
		return threads.Key{}, err
	}
	if c.State != Open {
		return threads.Key{}, fmt.Errorf("%w: it is %s", ErrClosed, c.State)
	}
	opening.Self, opening.Peer = c.Self, c.Peer
	result, err := h.Engine.Start(ctx, opening)
	return result.Thread, err
}

// tellConnected passes on the event by which a DIDComm v1 connection opened.
func (h *Host) tellConnected(ctx context.Context, event threads.Event) error {
	if h.config.Connected == nil || !event.IsStep() || event.Name != "connect" {
		return nil
	}
	c, err := h.Connection(ctx, event.Thread.ID)
	if err != nil || c.State != Open || c.Theirs.Keys == nil {
		return err
	}
	return h.config.Connected(ctx, c)
}
