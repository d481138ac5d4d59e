package engine_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func TestAHandlerSeesItsStep(t *testing.T) {
	mock, seen := clock.NewMock(), ""
	newMarket(engine.Config{Clock: mock}, engine.Handlers[Basket]{
		"payment": func(s *engine.Step, _ *Basket) error {
			seen = fmt.Sprintln(s.Thread(), s.Peer(), s.Name(), s.From(), s.To(), s.Received(), s.Replaying(), s.Time().Equal(mock.Now()), s.Message().Order)
			return nil
		},
	}).open("payment")
	equal(t, seen, "{did:example:shop order-1} did:example:buyer payment choosing paid true false true 2\n")
}

func TestAStepThatIsKeptCannotActOnALaterOne(t *testing.T) {
	var kept *engine.Step
	m := newMarket(engine.Config{}, engine.Handlers[Basket]{
		"item": func(s *engine.Step, _ *Basket) error {
			kept = s
			return nil
		},
		"payment": func(*engine.Step, *Basket) error {
			kept.Fire("pack", nil)
			equal(t, kept.Name()+kept.Start(engine.Opening{}), "")
			return nil
		},
	}).open("item", "payment")
	equal(t, must(m.Thread(t.Context(), shop)).State, "paid")
}

func TestAMistakeInANameIsNotTakenForAThreadThatMovedOn(t *testing.T) {
	ctx, m := t.Context(), newMarket(engine.Config{}, nil).open()
	failed(t, problem.InvalidConfiguration, "it can send receipt")(m.Send(ctx, shop, engine.Draft{Name: "receipts"}))
	failed(t, problem.InvalidConfiguration, "it can fire pack")(m.Fire(ctx, shop, "receipt", nil))
	failed(t, problem.InvalidConfiguration, "no state of the role shop")(m.Report(ctx, shop, problem.New("e.chosing.x")))
	failed(t, problem.InvalidState, "in the state choosing")(m.Fire(ctx, shop, "pack", nil))
	failed(t, problem.InvalidState, "has stood in")(m.Report(ctx, shop, problem.New("e.packed.x")))
}

func TestAListenerHearsOfALocalEventWithItsBody(t *testing.T) {
	var steps []string
	listener := func(_ context.Context, e threads.Event) error {
		if e.IsStep() && e.Role == "shop" {
			steps = append(steps, e.Name+string(e.Body))
		}
		return nil
	}
	m := newMarket(engine.Config{Listeners: []engine.Listener{listener}, Background: true}, nil).open("payment")
	must(m.Fire(t.Context(), shop, "pack", map[string]int{"boxes": 2}))
	must(m.Send(t.Context(), shop, engine.Draft{Name: "receipt"}))
	must(m.Sweep(t.Context()))
	equal(t, strings.Join(steps, " "), `order payment pack{"boxes":2} receipt`)
}
