package engine_test

import (
	"fmt"
	"testing"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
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
