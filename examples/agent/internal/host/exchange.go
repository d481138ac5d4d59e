package host

import (
	"context"
	"errors"
	"fmt"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/envelope"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// DID Exchange (Aries RFC 0023) begins at the key of an invitation. With its response
// the inviter moves to a DID for this connection alone, and both sides move the thread.

type request struct {
	Label string `json:"label"`
	DID   string `json:"did"`
}

type response struct {
	DID string `json:"did"`
	// Proof is the DID again, signed with the key of the invitation.
	Proof message.JSON `json:"did_rotate~attach,omitzero"`
}

// An admission is the job of answering a request.
type admission struct {
	Answer answer `json:"answer"`
	Label  string `json:"label"`
}

func (h *Host) registerExchange() error {
	admit := engine.Effect[admission]{Name: "admit", Do: h.admit}
	return errors.Join(engine.RegisterEffect(h.Engine, admit), Register(h.Engine, DIDExchange, map[string]engine.Handlers[struct{}]{
		"responder": {"request": engine.On(func(step *engine.Step, _ *struct{}, body request) error {
			return admit.Ask(step, admission{answer{step.Message().Pthid, step.Peer()}, fmt.Sprintf("%.100s", body.Label)})
		})},
		"requester": {"response": func(step *engine.Step, _ *struct{}) error {
			step.Reply(engine.Draft{Name: "complete"})
			return nil
		}},
	}))
}

// checkRequest judges a DIDComm v1 message to our public key, which can only be a request.
// Its sender is the DID in it, if that has the key of the envelope.
func (h *Host) checkRequest(ctx context.Context, opened *envelope.Message, m *message.Message) (engine.Inbound, error) {
	if !is(m, DIDExchange) || m.Type.Name() != "request" {
		return engine.Inbound{}, fmt.Errorf("%w: it has no connection", ErrStranger)
	}
	var body request
	if err := m.Body.Decode(&body); err != nil {
		return engine.Inbound{}, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	theirs, err := resolve(body.DID)
	if err != nil {
		return engine.Inbound{}, err
	}
	if !theirs.has(opened.SenderKey) {
		return engine.Inbound{}, fmt.Errorf("%w: the request has another's DID", ErrStranger)
	}
	if err := h.mayUse(ctx, answer{m.Pthid, theirs.DID}); err != nil {
		return engine.Inbound{}, err
	}
	return engine.Inbound{From: theirs.DID, To: opened.To.DID}, h.mustHaveRoom()
}

// admit makes the inviter's side of a connection. After a crash it runs again, and
// finds the same DID and the same record.
func (h *Host) admit(ctx context.Context, job *engine.Job, a admission) error {
	refusal := problem.New("request_not_accepted").WithComment("The invitation is not open.")
	if err := h.use(ctx, a.Answer); errors.Is(err, ErrStranger) {
		return refusal
	} else if err != nil {
		return err
	}
	id := derive("admitted", a.Answer.Invitation, a.Answer.By)
	theirs, resolveErr := resolve(a.Answer.By)
	inviter, inviterErr := h.config.Keys.ByDID(job.Thread().Self)
	identity, err := h.newIdentity(id)
	if err := errors.Join(resolveErr, inviterErr, err); err != nil {
		return err
	}
	c, err := h.begin(ctx, Connection{ID: id, Label: a.Label, Self: identity.DID, Theirs: theirs})
	if err != nil {
		return err
	}
	if c.State != Pending {
		return refusal
	}
	proof, err := envelope.SignAttachment([]byte(identity.DID), "text/string", inviter)
	job.Reply(engine.Draft{Name: "response", From: identity.DID, Body: response{identity.DID, message.JSON(proof)}})
	return err
}

// checkResponse opens the invitee's side of a connection, if the key of the invitation
// vouches for the new DID. The engine then moves the thread to that DID.
func (h *Host) checkResponse(ctx context.Context, c Connection, key did.Verkey, m *message.Message) (engine.Inbound, error) {
	var body response
	if err := m.Body.Decode(&body); err != nil {
		return engine.Inbound{}, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	theirs, err := resolve(body.DID)
	if err != nil {
		return engine.Inbound{}, err
	}
	vouched := c.Inviter.has(key) // By the envelope itself.
	if body.Proof != "" {
		signed, err := envelope.VerifyAttachment([]byte(body.Proof), c.Inviter.Keys...)
		if err != nil {
			return engine.Inbound{}, err
		}
		// Anyone who has connected to the inviter has such a signature, so the envelope counts too.
		vouched = string(signed) == body.DID && (vouched || theirs.has(key))
	}
	if !vouched {
		return engine.Inbound{}, fmt.Errorf("%w: the inviter does not vouch for the response", ErrStranger)
	}
	if c, err = change(ctx, h, c.ID, "connect", theirs); err == nil && (c.State != Open || c.Peer != theirs.DID) {
		err = fmt.Errorf("%w: the handshake is over", ErrStranger)
	}
	return engine.Inbound{From: c.Peer, FromPrior: c.Inviter.DID, To: c.Self}, err
}

// giveUp closes the connection of a DID of ours, if it is still pending.
func (h *Host) giveUp(ctx context.Context, self string) error {
	c, err := h.connectionOf(ctx, self)
	if err == nil {
		_, err = change(ctx, h, c.ID, "give-up", struct{}{})
	}
	return unless(ErrClosed, unless(threads.ErrNotFound, err))
}
