package host

import (
	"context"
	"fmt"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/envelope"
	"github.com/parley-engine/parley/message"
)

// receive opens an envelope, and hands its message to the engine. The engine trusts the
// parties that it is given, so each comes from a key and none from the message's own words.
func (h *Host) receive(ctx context.Context, data []byte) error {
	opener := envelope.Opener{
		Keys:    h.config.Keys,
		Now:     h.config.Clock.Now,
		Resolve: func(id string) (*did.Document, error) { return h.resolveContact(ctx, id) },
	}
	opened, err := opener.Open(data)
	if err != nil {
		return err
	}
	if opened.From == "" {
		return fmt.Errorf("%w: it is anonymous", ErrStranger)
	}
	m, err := message.Decode(opened.Plaintext, message.Limits{})
	if err != nil {
		return fmt.Errorf("%w: %w", ErrMalformed, err)
	}

	var in engine.Inbound
	var payers []account
	switch id, pairwise := connectionID(opened.To); {
	case (opened.Version == 1) != (m.Dialect == message.Aries):
		err = fmt.Errorf("%w: a message of %s in an envelope of DIDComm v%d", ErrMalformed, m.Dialect, opened.Version)
	case opened.Version == 1 && pairwise:
		payers = []account{connectionAccount(id), allOfV1}
		in, err = h.checkV1(ctx, id, opened.SenderKey, m)
	case opened.Version == 1:
		payers = []account{invitationAccount(m.Pthid)}
		in, err = h.checkRequest(ctx, opened, m)
	case pairwise || isHostsOwn(m):
		err = fmt.Errorf("%w: connections are of DIDComm v1", ErrStranger)
	default:
		payers = []account{connectionAccount(contactID(opened.From)), allOfV2}
		in, err = h.checkV2(ctx, opened)
	}
	if err == nil {
		err = h.allowance.spend(len(data), h.config.Clock.Now(), payers...)
	}
	if err == nil && opened.FromPrior != "" {
		in.FromPrior, err = h.replace(ctx, opened.FromPrior, in, m.ThreadID())
	}
	if err != nil {
		return err
	}
	in.Plaintext = opened.Plaintext
	_, err = h.Engine.Receive(ctx, in)
	return err
}

// is reports whether a message belongs to a protocol, however its type is spelled.
func is(m *message.Message, protocol message.Protocol) bool {
	return m.Type.Protocol().Family() == protocol.Family()
}

// isHostsOwn reports whether a message belongs to a protocol that makes or changes connections.
func isHostsOwn(m *message.Message) bool {
	return is(m, OutOfBand) || is(m, DIDExchange) || is(m, DIDRotate)
}
