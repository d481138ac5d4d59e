package sim_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/engine/sim"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

const day = 24 * time.Hour

// A market is a buyer and a seller who answers nothing unless its handlers do.
type market struct {
	*sim.Network
	t             *testing.T
	spec          *fsmspec.Spec
	buyer, seller *sim.Party
}

func newMarket(t *testing.T, config sim.Config, selling engine.Handlers[struct{}]) *market {
	m := &market{Network: must(sim.New(config)), t: t, spec: must(fsmspec.Parse("quote.yaml", []byte(quote)))}
	m.buyer = must(m.Join("buyer", engine.Config{}, playing(m.spec, "buyer", nil)))
	m.seller = must(m.Join("seller", engine.Config{}, playing(m.spec, "seller", selling)))
	return m
}

func playing(spec *fsmspec.Spec, role string, handlers engine.Handlers[struct{}]) func(*engine.Engine) error {
	return func(e *engine.Engine) error { return engine.Register(e, spec, role, handlers) }
}

func (m *market) ask(thread, peer string) {
	m.t.Helper()
	_, err := m.buyer.Start(m.t.Context(), engine.Opening{Protocol: m.spec.Protocol, Self: "buyer", Peer: peer, ID: thread, First: engine.Draft{Name: "ask"}})
	m.ok(err)
}

func (m *market) ok(err error) {
	m.t.Helper()
	if err != nil {
		m.t.Fatalf("%v\n%s", err, m.Transcript())
	}
}

func (m *market) entries(kind sim.Kind) []sim.Entry {
	return slices.DeleteFunc(m.Transcript(), func(e sim.Entry) bool { return e.Kind != kind })
}

func (m *market) wantCount(kind sim.Kind, want int) {
	m.t.Helper()
	if got := len(m.entries(kind)); got != want {
		m.t.Fatalf("%d %s, want %d\n%s", got, kind, want, m.Transcript())
	}
}

func TestTheSeedDecidesEverything(t *testing.T) {
	play := func(seed uint64) (*market, string) {
		m := newMarket(t, sim.Config{Seed: seed, Jitter: time.Minute, Drop: 0.3, Duplicate: 0.3}, nil)
		for i := range 20 {
			m.ask(fmt.Sprint("t", i), "seller")
		}
		m.ok(m.Advance(t.Context(), 31*day))
		return m, m.Transcript().String() + string(must(json.Marshal(m.Transcript())))
	}
	m, first := play(1)
	if _, again := play(1); again != first {
		t.Error("one seed gave two transcripts")
	}
	if _, other := play(2); other == first {
		t.Error("two seeds gave one transcript")
	}
	if len(m.entries(sim.Dropped)) == 0 || len(m.entries(sim.Duplicated)) == 0 {
		t.Error("the network did not both drop and duplicate")
	}
	if slices.IsSortedFunc(m.entries(sim.Delivered), func(a, b sim.Entry) int { return a.Packet.Number - b.Packet.Number }) {
		t.Error("jitter reordered nothing")
	}
	if !slices.IsSortedFunc(m.Transcript(), func(a, b sim.Entry) int { return a.At.Compare(b.At) }) {
		t.Error("time went back")
	}
}

func TestAdvanceStopsAtEachResendAndJumpDoesNot(t *testing.T) {
	for name, c := range map[string]struct {
		pass    func(*sim.Network, context.Context, time.Duration) error
		resends int
	}{"advance": {(*sim.Network).Advance, 2}, "jump": {(*sim.Network).Jump, 1}} {
		t.Run(name, func(t *testing.T) {
			m := newMarket(t, sim.Config{Drop: 1}, nil)
			end := m.Now().Add(4 * day)
			m.ask("t1", "seller")
			m.ok(c.pass(m.Network, t.Context(), 4*day))
			if got := strings.Count(m.Transcript().String(), "resent ask"); got != c.resends {
				t.Errorf("%d resends, want %d", got, c.resends)
			}
			if !m.Now().Equal(end) {
				t.Errorf("it is %v, want %v", m.Now(), end)
			}
			if err := c.pass(m.Network, t.Context(), -1); !errors.Is(err, problem.InvalidConfiguration) {
				t.Errorf("going back in time gave %v", err)
			}
		})
	}
}

func TestSettleTakesOnlyTheTimeOfTheMessages(t *testing.T) {
	m := newMarket(t, sim.Config{Delay: time.Hour}, nil)
	start := m.Now()
	m.ask("t1", "seller")
	m.ok(m.Settle(t.Context()))
	m.wantCount(sim.Delivered, 1)
	if took := m.Now().Sub(start); took != time.Hour {
		t.Errorf("it took %v", took)
	}
}

func TestAManualNetworkMovesNothingByItself(t *testing.T) {
	m := newMarket(t, sim.Config{Manual: true}, nil)
	m.ask("t1", "seller")
	m.ask("t2", "seller")
	m.ok(m.Advance(t.Context(), time.Hour))
	m.wantCount(sim.Delivered, 0)

	flight := m.InFlight()
	m.ok(m.Drop(flight[0]))
	m.ok(m.Duplicate(flight[1]))
	m.ok(m.Deliver(t.Context(), flight[1]))
	m.ok(m.Settle(t.Context()))
	m.wantCount(sim.Delivered, 2)
	if got := m.entries(sim.Delivered); got[0].Outcome != threads.Applied || got[1].Outcome != threads.Duplicate {
		t.Errorf("got %v", got)
	}
	for _, err := range []error{m.Drop(flight[0]), m.Duplicate(flight[0]), m.Deliver(t.Context(), flight[1])} {
		if !errors.Is(err, problem.InvalidState) {
			t.Errorf("a packet that is gone gave %v", err)
		}
	}
}

func TestWhatCannotReachItsRecipientIsLost(t *testing.T) {
	m := newMarket(t, sim.Config{Delay: time.Second}, nil)
	m.ask("in-flight", "seller")
	m.Partition(m.buyer, m.seller)
	m.ask("sent-meanwhile", "seller")
	m.ok(m.Settle(t.Context()))
	m.Heal(m.seller, m.buyer)
	m.ask("astray", "nobody")
	m.ask("afterwards", "seller")
	m.ok(m.Settle(t.Context()))
	m.wantCount(sim.Unreachable, 3)
	m.wantCount(sim.Delivered, 1)
}

func TestRestartKeepsTheGivenStoreAndListeners(t *testing.T) {
	m := newMarket(t, sim.Config{}, nil)
	store, heard := threads.NewMemory(), 0
	count := func(context.Context, threads.Event) error { heard++; return nil }
	p := must(m.Join("other", engine.Config{Store: store, Listeners: []engine.Listener{count}}, playing(m.spec, "seller", nil)))
	for _, thread := range []string{"t1", "t2"} {
		old := p.Engine
		if m.ok(p.Restart()); p.Engine == old {
			t.Error("the engine is the same")
		}
		m.ask(thread, "other")
		m.ok(m.Settle(t.Context()))
	}
	if open := must(store.Count(t.Context(), "other", "buyer")); open != 2 || heard != 2 {
		t.Errorf("%d threads and %d events, want 2 of each", open, heard)
	}
}

func TestAHandlersErrorReachesTheTest(t *testing.T) {
	broken := errors.New("broken")
	m := newMarket(t, sim.Config{}, engine.Handlers[struct{}]{"ask": func(*engine.Step, *struct{}) error { return broken }})
	m.ask("t1", "seller")
	if err := m.Settle(t.Context()); !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
}

func TestEndlessTrafficIsAnError(t *testing.T) {
	m := newMarket(t, sim.Config{MaxSteps: 50}, nil)
	asked := 0
	askAgain := func(context.Context, threads.Event) error {
		asked++
		m.ask(fmt.Sprint("t", asked), "greedy")
		return nil
	}
	must(m.Join("greedy", engine.Config{Listeners: []engine.Listener{askAgain}}, playing(m.spec, "seller", nil)))
	m.ask("t0", "greedy")
	err := m.Settle(t.Context())
	if _, ours := errors.AsType[*problem.Error](err); !ours || !errors.Is(err, sim.ErrEndless) {
		t.Errorf("got %v", err)
	}
	m.wantCount(sim.Delivered, 50)
}

func TestBadSettingsAreRefused(t *testing.T) {
	for _, config := range []sim.Config{{Delay: -1}, {Jitter: -1}, {Drop: 1.1}, {Duplicate: math.NaN()}, {MaxSteps: -1}} {
		if _, err := sim.New(config); !errors.Is(err, problem.InvalidConfiguration) {
			t.Errorf("%+v gave %v", config, err)
		}
	}
	m := newMarket(t, sim.Config{}, nil)
	setup := playing(m.spec, "seller", nil)
	for _, c := range []struct {
		id     string
		config engine.Config
		setup  func(*engine.Engine) error
	}{
		{id: "", setup: setup},
		{id: "seller", setup: setup},
		{id: "no setup"},
		{id: "no such role", setup: playing(m.spec, "broker", nil)},
		{id: "background", config: engine.Config{Background: true}, setup: setup},
	} {
		if _, err := m.Join(c.id, c.config, c.setup); !errors.Is(err, problem.InvalidConfiguration) {
			t.Errorf("joining as %q gave %v", c.id, err)
		}
	}
}
