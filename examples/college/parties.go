package main

import (
	"context"
	"errors"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
)

// An application is the data that each party keeps with a thread. When an error
// takes the state back, the data goes back with it.
type application struct {
	Letters []string `json:"letters,omitempty"`
	Card    string   `json:"card,omitempty"`
	Charged bool     `json:"charged,omitempty"` // Only the college knows.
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

// onLetter serves both roles, since a handler runs whether its message is sent or received.
func onLetter(step *engine.Step, app *application, body letter) error {
	if step.Received() && body.From == "" {
		return problem.New("e.m.msg.unsigned-letter")
	}
	app.Letters = append(app.Letters, body.From)
	return nil
}

// applicantHandlers are those of a sore loser, who refuses a rejection to get the fee back.
var applicantHandlers = engine.Handlers[application]{
	"letter": engine.On(onLetter),
	"payment": engine.On(func(_ *engine.Step, app *application, body payment) error {
		app.Card = body.Card
		return nil
	}),
	"decision": engine.OnReceive(func(_ *engine.Step, _ *application, body decision) error {
		if !body.Admitted {
			return problem.New("e.p.want-my-money-back")
		}
		return nil
	}),
}

// collegeHandlers leaves the bank to an effect, since a handler may run twice for one step.
func collegeHandlers(chargeFee engine.Effect[charge]) engine.Handlers[application] {
	return engine.Handlers[application]{
		"letter": engine.On(onLetter),
		"submit": func(step *engine.Step, _ *application) error {
			step.Reply(engine.Draft{Name: "request-payment", Body: fee{Euros: euros}})
			return nil
		},
		"payment": engine.OnReceive(func(step *engine.Step, app *application, body payment) error {
			app.Card = body.Card
			return chargeFee.Ask(step, charge{Card: body.Card, Euros: euros})
		}),
		"charged": func(_ *engine.Step, app *application) error {
			app.Charged = true
			return nil
		},
		"decision": func(_ *engine.Step, app *application) error {
			if !app.Charged {
				return errNotCharged
			}
			return nil
		},
	}
}

// The decision is a point of no return, so it must wait for the bank's answer.
var errNotCharged = errors.New("the fee has not been charged yet")

// A charge is what the college asks of its bank.
type charge struct {
	Card  string
	Euros int
}

// chargeFee is the college's effect. Do runs once the payment's step is committed, and
// Undo if any error, from either party, takes that step back. None can after the decision.
func chargeFee(bank *bank) engine.Effect[charge] {
	return engine.Effect[charge]{
		Name: "charge-fee",
		Do: func(_ context.Context, job *engine.Job, c charge) error {
			if !bank.charge(job.Key(), c) {
				return problem.New("e.get-pay-details.payment-failed", c.Card).WithComment("The bank declined the card {1}.")
			}
			job.Fire("charged", nil)
			return nil
		},
		Undo: func(_ context.Context, job *engine.Job, _ charge) error {
			bank.refund(job.Key())
			return nil
		},
	}
}

// registerCollege gives an engine the college's role.
func registerCollege(eng *engine.Engine, spec *fsmspec.Spec, bank *bank) error {
	effect := chargeFee(bank)
	return errors.Join(engine.RegisterEffect(eng, effect), engine.Register(eng, spec, "college", collegeHandlers(effect)))
}
