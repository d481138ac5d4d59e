package sim_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/engine/sim"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func TestAListenersFailureIsSeen(t *testing.T) {
	fails, panics := func() error { return errors.New("boom") }, func() error { panic("boom") }
	for name, c := range map[string]struct {
		fail             func() error
		strict, returned bool
	}{"error": {fails, false, false}, "strict": {fails, true, true}, "panic": {panics, false, true}} {
		t.Run(name, func(t *testing.T) {
			m, calls := newMarket(t, sim.Config{Strict: c.strict}, nil), 0
			must(m.Join("flaky", engine.Config{Listeners: []engine.Listener{func(context.Context, threads.Event) error {
				if calls++; calls == 1 {
					return c.fail()
				}
				return nil
			}}}, playing(m.spec, "seller", nil)))
			m.ask("t", "flaky")
			if err := m.Settle(t.Context()); (err != nil) != c.returned || err != nil && (!errors.Is(err, problem.Execution) || !strings.Contains(err.Error(), "boom")) {
				t.Errorf("Settle gave %v", err)
			}
			m.ok(m.Advance(t.Context(), time.Second))
			if m.wantCount(sim.Failed, 1); calls != 2 || !strings.Contains(m.Transcript().String(), "boom") {
				t.Errorf("after %d calls:\n%s", calls, m.Transcript())
			}
		})
	}
}

func TestEffectsRunOnTheNetworksTime(t *testing.T) {
	m, up, registers, held := newMarket(t, sim.Config{}, nil), false, true, 0
	hold := engine.Effect[int]{
		Name: "hold",
		Do: func(_ context.Context, _ *engine.Job, n int) error {
			if !up {
				return errors.New("the warehouse is down")
			}
			held += n
			return nil
		},
		Undo: func(_ context.Context, _ *engine.Job, n int) error { held -= n; return nil },
	}
	shop := must(m.Join("shop", engine.Config{}, func(e *engine.Engine) error {
		if registers {
			must(0, engine.RegisterEffect(e, hold))
		}
		return engine.Register(e, m.spec, "seller", engine.Handlers[struct{}]{"ask": func(step *engine.Step, _ *struct{}) error { return hold.Ask(step, 3) }})
	}))
	m.ask("t", "shop")
	m.ok(m.Settle(t.Context()))
	m.wantCount(sim.Failed, 1)

	up, registers = true, false
	m.ok(shop.Restart())
	if err := m.Advance(t.Context(), time.Minute); !errors.Is(err, problem.InvalidState) || !strings.Contains(err.Error(), "does not register") {
		t.Errorf("without the effect, Advance gave %v", err)
	}
	registers = true
	m.ok(shop.Restart())
	m.ok(m.Advance(t.Context(), time.Minute))
	before := held
	if m.ok(m.Advance(t.Context(), 31*day)); before != 3 || held != 0 {
		t.Errorf("held %d, and after the buyer's timeout %d\n%s", before, held, m.Transcript())
	}
}
