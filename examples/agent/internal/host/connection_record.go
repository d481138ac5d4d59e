package host

import (
	"context"
	_ "embed"
	"errors"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

//go:embed connection.yaml
var connectionDefinition []byte

const connectionProtocol message.Protocol = "https://example.com/connection/1.0"

// unwritten is the state of a record that has no data yet.
const unwritten = "new"

// registerConnection says what each event of connection.yaml does to the record.
func (h *Host) registerConnection() error {
	spec, err := fsmspec.Parse("connection.yaml", connectionDefinition)
	if err != nil {
		return err
	}
	return engine.Register(h.Engine, spec, "keeper", engine.Handlers[Connection]{
		"begin": engine.On(func(_ *engine.Step, c *Connection, first Connection) error {
			*c = first
			c.Ours, c.Peer = c.Self, c.Theirs.DID
			return nil
		}),
		"connect": engine.On(func(step *engine.Step, c *Connection, theirs Address) error {
			if c.Theirs, c.Peer = theirs, theirs.DID; c.Exchange != "" {
				step.Choose(string(Passing))
			}
			return nil
		}),
		"announce": engine.On(func(_ *engine.Step, c *Connection, next Address) error {
			c.Next = next
			return nil
		}),
		"follow": func(_ *engine.Step, c *Connection) error {
			if c.Next.DID != "" {
				c.Former, c.Theirs, c.Next = c.Theirs, c.Next, Address{}
			}
			return nil
		},
		"heard": engine.On(func(_ *engine.Step, c *Connection, from sender) error {
			if c.Next.has(from.Key) && !c.Theirs.has(from.Key) {
				c.Theirs, c.Next = c.Next, Address{}
			}
			if c.Theirs.has(from.Key) {
				c.Former = Address{}
			}
			return nil
		}),
		"switch": engine.On(func(_ *engine.Step, c *Connection, to rotation) error {
			c.Ours = to.DID
			return nil
		}),
		"close": engine.On(func(_ *engine.Step, c *Connection, successor Address) error {
			c.Next = successor
			return nil
		}),
	})
}

// A sender is the body of the event "heard".
type sender struct {
	Key did.Verkey `json:"key"`
}

// begin stores a pending connection, unless its id has one, and returns what is stored.
func (h *Host) begin(ctx context.Context, c Connection) (Connection, error) {
	kind := connections
	if c.Self == h.DID() {
		kind = contacts
	}
	_, err := h.Engine.Start(ctx, engine.Opening{Protocol: connectionProtocol, Self: connections, Peer: kind, ID: c.ID})
	if err != nil && !errors.Is(err, threads.ErrIDTaken) {
		return Connection{}, err
	}
	return change(ctx, h, c.ID, "begin", c)
}

// change fires an event if the connection's state allows it, and returns the connection
// as it then is. Of two callers that race for a state, the second sees the first one's work.
func change[Body any](ctx context.Context, h *Host, id, event string, body Body) (Connection, error) {
	if _, err := h.Engine.Fire(ctx, connectionKey(id), event, body); unless(threads.ErrMovedOn, err) != nil {
		return Connection{}, err
	}
	return h.Connection(ctx, id)
}

func (h *Host) readConnection(thread engine.Thread, err error) (Connection, error) {
	if err != nil {
		return Connection{}, err
	}
	if thread.State == unwritten {
		return Connection{}, threads.ErrNotFound
	}
	c, err := engine.Data[Connection](thread)
	c.State, c.quiet = State(thread.State), h.config.Clock.Since(thread.Updated) > 24*time.Hour
	return c, err
}
