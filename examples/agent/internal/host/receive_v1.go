package host

import (
	"context"
	"errors"
	"fmt"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// checkV1 judges a message that was sent, with a key, to our DID on a connection.
func (h *Host) checkV1(ctx context.Context, id string, key did.Verkey, m *message.Message) (engine.Inbound, error) {
	c, err := h.Connection(ctx, id)
	switch invitee := c.Invitation != ""; {
	case errors.Is(err, threads.ErrNotFound) || c.State == Closed:
		err = fmt.Errorf("%w: its connection is closed", ErrStranger)
	case err != nil:
	case c.Exchange != "":
		c, err = h.checkPassing(ctx, c, key, m)
	case invitee && is(m, DIDExchange) && m.Type.Name() == "response" && m.Thid == c.ID:
		return h.checkResponse(ctx, c, key, m)
	case invitee && c.State == Pending && (m.Report == nil || !c.Theirs.has(key)):
		err = errEarly // Only the response will say whose key this is.
	case !c.Theirs.has(key) && !c.Next.has(key) && !c.Former.has(key):
		err = fmt.Errorf("%w: its key is not the peer's", ErrStranger)
	case !c.Theirs.has(key) && !c.Next.has(key) && is(m, DIDRotate) && m.Report == nil && m.Type.Name() != "ack":
		err = fmt.Errorf("%w: a key that was replaced cannot change the connection", ErrStranger)
	case is(m, DIDExchange) && m.Report == nil && m.Type.Name() != "complete":
		err = fmt.Errorf("%w: it has a connection already", ErrStranger)
	case c.State == Pending && m.Report != nil:
	case c.State == Pending: // Whatever comes to our new DID shows that the response arrived.
		c, err = change(ctx, h, id, "connect", c.Theirs)
	case c.quiet || c.Next.has(key) || c.Former.DID != "" && c.Theirs.has(key):
		c, err = change(ctx, h, id, "heard", sender{key})
	}
	return engine.Inbound{From: c.Peer, To: c.Self}, err
}

// errEarly is for a message that has overtaken the response. Its sender may try again.
var errEarly = errors.New("the handshake is not over")

// checkPassing judges a message of an exchange without a connection. The first answer to
// our invitation says in ~service where its sender is, and after that no other's counts.
func (h *Host) checkPassing(ctx context.Context, c Connection, key did.Verkey, m *message.Message) (Connection, error) {
	if isHostsOwn(m) || m.Thid != c.Exchange && (m.Report == nil || m.Pthid != c.Exchange) {
		return c, fmt.Errorf("%w: the invitation was for one thread", ErrStranger)
	}
	if c.State == Pending && c.Invitation == "" {
		var s service
		if err := m.Headers["~service"].Decode(&s); err != nil {
			return c, fmt.Errorf("%w: %w", ErrMalformed, err)
		}
		theirs, err := s.address(new(did.Document))
		if err == nil && theirs.has(key) {
			c, err = change(ctx, h, c.ID, "connect", theirs)
		}
		if err != nil {
			return c, err
		}
	}
	if !c.Theirs.has(key) {
		return c, fmt.Errorf("%w: its key is not the peer's", ErrStranger)
	}
	return c, nil
}
