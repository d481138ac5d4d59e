package main

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/google/uuid"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

//go:embed college.yaml
var definition []byte

// An application is the data that the college keeps with a thread.
type application struct {
	Letters int `json:"letters"`
}

// handlers holds each role's decisions. A reply is committed with the step that
// asks for it, so no crash can come between the two.
var handlers = map[string]engine.Handlers[application]{
	"applicant": {
		"apply": func(step *engine.Step, _ *application) error {
			step.Reply(engine.Draft{Name: "letter", Body: map[string]string{"from": "a teacher"}})
			step.Reply(engine.Draft{Name: "submit"})
			return nil
		},
		"request-payment": func(step *engine.Step, _ *application) error {
			step.Reply(engine.Draft{Name: "payment", Body: map[string]string{"card": "visa"}})
			return nil
		},
	},
	"college": {
		"letter": func(_ *engine.Step, app *application) error {
			app.Letters++
			return nil
		},
		"submit": func(step *engine.Step, app *application) error {
			if app.Letters == 0 {
				return problem.New("e.m.req.no-letters")
			}
			step.Reply(engine.Draft{Name: "request-payment", Body: map[string]int{"euros": 50}})
			return nil
		},
	},
}

// apply starts the applicant's thread, unless an earlier process did.
func (a *agent) apply(ctx context.Context) error {
	if a.role != "applicant" {
		return nil
	}
	result, err := a.engine.Start(ctx, engine.Opening{
		Protocol: a.spec.Protocol, Self: a.selfDID, Peer: a.peerDID, ID: a.thread, First: engine.Draft{Name: "apply"},
	})
	switch {
	case errors.Is(err, problem.InvalidState) && result.Status != "":
		log.Printf("%q exists, and is %s in %s", a.thread, result.Status, result.State)
	case !errors.Is(err, problem.Cancellation):
		return err
	}
	return nil
}

// collectFee is the listener with the college's side effect. It may hear of a payment
// many times, so the charge and the decision both have a key made from the event.
func (a *agent) collectFee(ctx context.Context, event threads.Event) error {
	if event.Kind != threads.EventReceived || event.Name != "payment" {
		return nil
	}
	key := uuid.NewSHA1(uuid.Nil, fmt.Appendf(nil, "%q %q %d", event.Thread.Self, event.Thread.ID, event.Seq)).String()
	if err := a.charge(ctx, key); err != nil {
		return err
	}
	_, err := a.engine.Send(ctx, event.Thread, engine.Draft{Name: "decision", ID: key, Body: map[string]bool{"admitted": true}})
	if errors.Is(err, problem.InvalidState) {
		// It was sent before, or an error undid the payment. A real college refunds
		// when an error event lists the payment in Undone.
		return nil
	}
	return err
}

// charge stands in for a bank that takes the money once for each idempotency key.
func (a *agent) charge(ctx context.Context, key string) error {
	log.Print("charging the card under the key ", key)
	select {
	case <-time.After(a.bankDelay):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
