package main

import (
	"context"
	_ "embed"
	"errors"
	"log"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
)

//go:embed college.yaml
var definition []byte

const collegeApplication message.Protocol = "https://example.com/college-application/1.0"

func (a *agent) registerCollege() error {
	if a.role == "" {
		return nil
	}
	spec, err := fsmspec.Parse("college.yaml", definition)
	if err != nil {
		return err
	}
	fee := a.collectFee()
	return errors.Join(engine.RegisterEffect(a.Engine, fee), engine.Register(a.Engine, spec, a.role, handlers(fee)[a.role]))
}

// An application is the data that the college keeps with a thread.
type application struct {
	Letters int `json:"letters"`
}

// A fee is what the college asks for, and charges.
type fee struct {
	Euros int `json:"euros"`
}

const euros = 50

// handlers returns each role's decisions. A reply is committed with the step that
// asks for it, so no crash can come between the two.
func handlers(collectFee engine.Effect[fee]) map[string]engine.Handlers[application] {
	return map[string]engine.Handlers[application]{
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
				step.Reply(engine.Draft{Name: "request-payment", Body: fee{Euros: euros}})
				return nil
			},
			"payment": func(step *engine.Step, _ *application) error { return collectFee.Ask(step, fee{Euros: euros}) },
		},
	}
}

// collectFee is the college's effect. It may run many times for one payment, always under
// the same key, and its decision is sent only if the payment still stands. That decision is a
// point of no return, after which Undo never runs.
func (a *agent) collectFee() engine.Effect[fee] {
	return engine.Effect[fee]{
		Name: "collect-fee",
		Do: func(ctx context.Context, job *engine.Job, _ fee) error {
			job.Reply(engine.Draft{Name: "decision", Body: map[string]bool{"admitted": true}})
			return a.charge(ctx, job.Key())
		},
		Undo: func(_ context.Context, job *engine.Job, _ fee) error {
			log.Print("refunding whatever was charged under the key ", job.Key())
			return nil
		},
	}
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
