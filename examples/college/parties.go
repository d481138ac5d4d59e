package main

import (
	"context"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/problem"
)

// An application is the data that each party keeps with a thread. When an error
// takes the state back, the data goes back with it.
type application struct {
	Letters []string `json:"letters,omitempty"`
	Card    string   `json:"card,omitempty"`
}

const euros = 50

// The bodies of the messages.
type (
	letter struct {
		From string `json:"from"`
	}
	fee struct {
		Euros int `json:"euros"`
	}
	payment struct {
		Card string `json:"card"`
	}
	decision struct {
		Admitted bool `json:"admitted"`
	}
)

// handlers serves both roles, since a handler runs whether its message is sent or
// received. It may run twice for one step, so it leaves the bank to an effect.
func handlers(chargeFee engine.Effect[charge]) engine.Handlers[application] {
	return engine.Handlers[application]{
		"letter": engine.On(func(step *engine.Step, app *application, body letter) error {
			if step.Received() && body.From == "" {
				return problem.New("e.m.msg.unsigned-letter")
			}
			app.Letters = append(app.Letters, body.From)
			return nil
		}),
		"submit": engine.OnReceive(func(step *engine.Step, _ *application, _ struct{}) error {
			step.Reply(engine.Draft{Name: "request-payment", Body: fee{Euros: euros}})
			return nil
		}),
		"payment": engine.On(func(step *engine.Step, app *application, body payment) error {
			if app.Card = body.Card; !step.Received() {
				return nil
			}
			return chargeFee.Ask(step, charge{Card: body.Card, Euros: euros})
		}),
	}
}

// A charge is what the college asks of its bank.
type charge struct {
	Card  string
	Euros int
}

// chargeFee is the college's effect. Do runs once the payment's step is committed, and
// Undo if any error, from either party, takes that step back.
func chargeFee(bank *bank) engine.Effect[charge] {
	return engine.Effect[charge]{
		Name: "charge-fee",
		Do: func(_ context.Context, job *engine.Job, c charge) error {
			if !bank.charge(job.Key(), c) {
				return problem.New("e.get-pay-details.payment-failed", c.Card).WithComment("The bank declined the card {1}.")
			}
			return nil
		},
		Undo: func(_ context.Context, job *engine.Job, _ charge) error {
			bank.refund(job.Key())
			return nil
		},
	}
}
