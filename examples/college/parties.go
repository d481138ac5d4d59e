package main

import (
	"context"
	"errors"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// An application is the data that each party keeps with a thread. When an error
// takes the state back, the data goes back with it.
type application struct {
	Letters []string `json:"letters,omitempty"`
	Card    string   `json:"card,omitempty"`
}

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
// received. It may run twice for one step, so it has no side effects.
var handlers = engine.Handlers[application]{
	"letter": func(step *engine.Step, app *application) error {
		var body letter
		if err := step.Decode(&body); err != nil {
			return err
		}
		if step.Received() && body.From == "" {
			return problem.New("e.m.msg.unsigned-letter")
		}
		app.Letters = append(app.Letters, body.From)
		return nil
	},
	"submit": func(step *engine.Step, _ *application) error {
		if step.Received() {
			step.Reply(engine.Draft{Name: "request-payment", Body: fee{Euros: 50}})
		}
		return nil
	},
	"payment": func(step *engine.Step, app *application) error {
		var body payment
		if err := step.Decode(&body); err != nil {
			return err
		}
		app.Card = body.Card
		return nil
	},
}

// collectFee is the college's listener. Charging a card is a side effect, so it is
// done here, after the step is committed.
func (s *stage) collectFee(ctx context.Context, event threads.Event) error {
	if event.Kind != threads.EventReceived || event.Name != "payment" {
		return nil
	}
	var body payment
	if err := event.Message.Body.Decode(&body); err != nil {
		return err
	}
	if !s.charge(body.Card) {
		declined := problem.New("e.get-pay-details.payment-failed", body.Card).
			WithComment("The bank declined the card {1}.").About(event.Message.ID)
		return once(s.college.Report(ctx, event.Thread, declined))
	}
	return once(s.college.Send(ctx, event.Thread, engine.Draft{Name: "decision", Body: decision{Admitted: true}}))
}

// once forgives a call that the thread has moved past, as when an event comes again.
func once(_ engine.Result, err error) error {
	if errors.Is(err, problem.InvalidState) {
		return nil
	}
	return err
}

// charge stands in for a bank. A listener may hear of an event twice, so give a
// real one the message's id as its idempotency key.
func (s *stage) charge(card string) bool {
	s.note("college's listener charges the card %q", card)
	return card != "expired"
}
