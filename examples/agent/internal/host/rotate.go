package host

import (
	"context"
	"errors"
	"fmt"

	"github.com/google/uuid"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A rotation is the body of DID Rotate's first message (Aries RFC 0794).
type rotation struct {
	DID string `json:"to_did"`
}

// Rotate begins to replace our DID on a DIDComm v1 connection. The new one is used once
// the peer has acknowledged it. Threads that are under way go on.
func (h *Host) Rotate(ctx context.Context, id string) (threads.Key, error) {
	if err := errors.Join(h.mustBeV1(ctx, id), h.mustHaveRoom()); err != nil {
		return threads.Key{}, err
	}
	identity, err := h.newIdentity(id + "/" + uuid.NewString())
	if err != nil {
		return threads.Key{}, err
	}
	first := engine.Draft{Name: "rotate", Body: rotation{identity.DID}}
	return h.Start(ctx, id, engine.Opening{Protocol: DIDRotate, Role: "rotating_party", First: first})
}

// HangUp closes a DIDComm v1 connection, and tells the peer.
func (h *Host) HangUp(ctx context.Context, id string) (threads.Key, error) {
	if err := h.mustBeV1(ctx, id); err != nil {
		return threads.Key{}, err
	}
	return h.Start(ctx, id, engine.Opening{Protocol: DIDRotate, Role: "rotating_party", First: engine.Draft{Name: "hangup"}})
}

func (h *Host) mustBeV1(ctx context.Context, id string) error {
	c, err := h.Connection(ctx, id)
	if err == nil && (c.State != Open || c.Theirs.Keys == nil) {
		return fmt.Errorf("%w for DIDComm v1", ErrClosed)
	}
	return err
}

func (h *Host) registerRotate() error {
	announce := connectionEffect[Address](h, "announce", engine.Draft{Name: "ack"})
	switchOver := connectionEffect[rotation](h, "switch")
	hangUp := connectionEffect[Address](h, "close")
	onHangUp := func(step *engine.Step, _ *rotation) error { return hangUp.Ask(step, Address{}) }
	return errors.Join(
		engine.RegisterEffect(h.Engine, announce), engine.RegisterEffect(h.Engine, switchOver), engine.RegisterEffect(h.Engine, hangUp),
		Register(h.Engine, DIDRotate, map[string]engine.Handlers[rotation]{
			"rotating_party": {
				"rotate": engine.On(func(_ *engine.Step, ours *rotation, body rotation) error {
					*ours = body
					return nil
				}),
				"ack":    func(step *engine.Step, ours *rotation) error { return switchOver.Ask(step, *ours) },
				"hangup": onHangUp,
			},
			"observing_party": {
				"rotate": engine.On(func(step *engine.Step, _ *rotation, body rotation) error {
					next, err := resolve(body.DID)
					if err != nil {
						return cannotFollow(err)
					}
					return announce.Ask(step, next)
				}),
				"hangup": onHangUp,
			},
		}))
}

// connectionEffect fires an event on the connection of the job's thread, and then replies.
func connectionEffect[Body any](h *Host, event string, replies ...engine.Draft) engine.Effect[Body] {
	return engine.Effect[Body]{Name: event + "-connection", Do: func(ctx context.Context, job *engine.Job, body Body) error {
		c, err := h.connectionOf(ctx, job.Thread().Self)
		if err == nil {
			_, err = change(ctx, h, c.ID, event, body)
		}
		for _, reply := range replies {
			job.Reply(reply)
		}
		return err
	}}
}

func cannotFollow(err error) *problem.Report {
	switch {
	case errors.Is(err, did.ErrMethod):
		return problem.New("e.did.method_unsupported").WithComment("We cannot resolve DIDs of this method.")
	case errors.Is(err, ErrNoService), errors.Is(err, did.ErrKeyType):
		return problem.New("e.did.doc_unsupported").WithComment("The DID has no service that we can use.")
	}
	return problem.New("e.did.unresolvable").WithComment("We cannot resolve the DID.")
}
