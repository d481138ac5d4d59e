package host

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// handshakeWait is how long [Host.Accept] waits. The handshake may still end later.
const handshakeWait = time.Minute

// Accept answers another agent's invitation, and returns when the handshake is over. It
// reuses a connection that an invitation with the same keys has made. A request in the
// invitation begins a thread with the inviter, though nothing proves who wrote it. It is
// safe to call again.
func (h *Host) Accept(ctx context.Context, link string) (Connection, error) {
	ctx, cancel := context.WithTimeout(ctx, handshakeWait)
	defer cancel()
	id, body, err := readLink(link)
	if err != nil {
		return Connection{}, err
	}
	inviter, err := body.address()
	if err != nil {
		return Connection{}, err
	}
	request, err := body.request(id)
	if err != nil {
		return Connection{}, err
	}
	wanted := Connection{Label: body.Label, Theirs: inviter, Invitation: id, Inviter: inviter}
	if !body.offersExchange() {
		if request == nil || len(body.Handshakes) > 0 {
			return Connection{}, fmt.Errorf("%w: the invitation needs to offer %s, or only a request", ErrMalformed, DIDExchange)
		}
		wanted.Exchange = request.ThreadID()
	}

	c, err := h.findOrBegin(ctx, wanted)
	switch {
	case err != nil:
	case c.Exchange != "":
		c, err = change(ctx, h, c.ID, "connect", inviter)
	case c.State == Pending:
		c, err = h.request(ctx, c)
	case c.Invitation != id && request == nil: // Otherwise the answer to the request shows the reuse.
		err = h.reuse(ctx, c, id)
	}
	if err == nil && request != nil {
		err = h.takeRequest(ctx, c, id, request)
	}
	return c, err
}

// takeRequest hands an invitation's request to the engine. Anyone can write an invitation
// with a peer's key, so the request may begin a thread, and never go on with one.
func (h *Host) takeRequest(ctx context.Context, c Connection, invitation string, request *message.Message) error {
	thread, err := h.Engine.Thread(ctx, threads.Key{Self: c.Self, ID: request.ThreadID()})
	switch {
	case errors.Is(err, threads.ErrNotFound):
		_, err = h.Engine.Receive(ctx, engine.Inbound{From: c.Peer, To: c.Self, Parent: invitation, Plaintext: []byte(request.Plaintext)})
	case err == nil && thread.Parent != invitation: // Otherwise we have taken it before.
		err = fmt.Errorf("%w: the invitation's request names a thread that exists", ErrStranger)
	}
	return err
}

// findOrBegin returns the connection on which to answer an invitation.
func (h *Host) findOrBegin(ctx context.Context, wanted Connection) (Connection, error) {
	for c, err := range h.Connections(ctx) {
		sameInviter := slices.Equal(c.Inviter.Keys, wanted.Inviter.Keys) && c.Exchange == wanted.Exchange
		if err != nil || sameInviter && (c.State == Open || c.Invitation == wanted.Invitation) {
			return c, err
		}
	}
	if err := h.mustHaveRoom(); err != nil {
		return Connection{}, err
	}
	wanted.ID = uuid.NewString()
	identity, err := h.newIdentity(wanted.ID)
	if err != nil {
		return Connection{}, err
	}
	wanted.Self = identity.DID
	return h.begin(ctx, wanted)
}

// request runs DID Exchange, on a thread that has the connection's id.
func (h *Host) request(ctx context.Context, c Connection) (Connection, error) {
	_, err := h.Engine.Start(ctx, engine.Opening{
		Protocol: DIDExchange, Role: "requester", Self: c.Self, Peer: c.Peer, ID: c.ID, Parent: c.Invitation, Detached: true,
		First: engine.Draft{Name: "request", Body: request{Label: h.config.Label, DID: c.Self}},
	})
	if err := unless(threads.ErrIDTaken, err); err != nil {
		return c, err
	}
	c, err = h.readConnection(h.Engine.Wait(ctx, connectionKey(c.ID), string(Open), string(Closed)))
	if err == nil && c.State != Open {
		err = fmt.Errorf("%w: the inviter refused, or may not be posted to", ErrClosed)
	}
	return c, err
}

// reuse tells the inviter that we answer on a connection that we have.
func (h *Host) reuse(ctx context.Context, c Connection, invitation string) error {
	key := threads.Key{Self: c.Self, ID: derive("reuse", c.ID, invitation)}
	_, err := h.Start(ctx, c.ID, engine.Opening{
		Protocol: OutOfBand, Role: "receiver", ID: key.ID, Parent: invitation, Detached: true,
		First: engine.Draft{Name: "handshake-reuse"},
	})
	if err := unless(threads.ErrIDTaken, err); err != nil {
		return err
	}
	thread, err := h.Engine.Wait(ctx, key)
	if err == nil && thread.Status != threads.Completed {
		err = fmt.Errorf("%w: the inviter refused to reuse it", ErrClosed)
	}
	return err
}
