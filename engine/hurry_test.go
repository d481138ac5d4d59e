package engine_test

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// outage leaves the agent with two threads whose next try is far off, and a peer that is back.
func outage(a *agent) {
	a.askMany(2, only("down"))
	a.run()
	a.pass(40 * time.Minute)
	a.mended.Store(true)
}

func TestTheHostCanTryNow(t *testing.T) {
	for name, c := range map[string]struct {
		call func(*agent) (engine.Result, error)
		want int
	}{
		"Hurry":     {func(a *agent) (engine.Result, error) { return a.Hurry(a.t.Context(), keyOf("t0")) }, 1},
		"Redeliver": {func(a *agent) (engine.Result, error) { return a.Redeliver(a.t.Context(), keyOf("t0")) }, 1},
		"HurryPeer": {func(a *agent) (engine.Result, error) { return a.HurryPeer(a.t.Context(), bob, "down") }, 2},
	} {
		for _, config := range []engine.Config{{}, background} {
			t.Run(name, func(t *testing.T) {
				inBubble(t, config, func(t *testing.T, a *agent) {
					outage(a)
					equal(t, must(c.call(a)).Outcome, threads.Applied)
					a.pass(0)
					equal(t, a.sentOn(), c.want)
				})
			})
		}
	}
}

func TestHearingFromAPeerHurriesWhatWaitsForIt(t *testing.T) {
	inBubble(t, engine.Config{}, func(t *testing.T, a *agent) {
		outage(a)
		a.get(errand(eve, "ask", "m", "eve's", ""))
		a.pass(time.Minute)
		equal(t, a.sentOn(), 0)
		a.get(errand("down", "ask", "m", "another", ""))
		a.pass(0)
		equal(t, a.sentOn(), 2)
	})
	// An engine that has not seen the failures knows of the thread on which it hears.
	inBubble(t, engine.Config{}, func(t *testing.T, a *agent) {
		outage(a)
		a.restart()
		a.get(complaint("down", "w", "t0", "w.m.hello", ""))
		must(a.Sweep(t.Context()))
		equal(t, a.sentOn("t0"), 1)
	})
}

func TestAPeerThatTalksAndDoesNotListenUsesUpNoAttempts(t *testing.T) {
	inBubble(t, engine.Config{}, func(t *testing.T, a *agent) {
		outage(a)
		a.mended.Store(false)
		attempts, tries := must(a.Pending(t.Context(), keyOf("t1")))[0].Attempts, a.tries
		for range 600 {
			a.get(errand("down", "ask", "m", "another", ""))
			a.pass(time.Second)
		}
		equal(t, must(a.Pending(t.Context(), keyOf("t1")))[0].Attempts, attempts)
		if a.stop(); a.tries-tries < 2*9 || a.tries-tries > 2*11 {
			t.Errorf("%d tries on two threads in ten leases", a.tries-tries)
		}
	})
}

func TestSkipLetsLaterEventsGo(t *testing.T) {
	var heard []string
	inBubble(t, engine.Config{Listeners: []engine.Listener{func(_ context.Context, e threads.Event) error {
		if e.Message.ID != "good" {
			return errDown
		}
		heard = append(heard, e.Message.ID)
		return nil
	}}}, func(t *testing.T, a *agent) {
		a.get(errand(alice, "ask", "bad", "t", ""))
		a.get(errand(alice, "note", "worse", "t", bodyOf(5000)))
		a.get(errand(alice, "note", "good", "t", ""))
		for range 3 {
			must(a.Skip(t.Context(), keyOf("t")))
		}
		same(t, heard, "good")
		pending := must(a.Pending(t.Context(), keyOf("t")))
		if len(pending) != 2 || !pending[1].Undelivered || len(pending[1].Event.Message.Body) < 5000 {
			t.Errorf("pending: %+v", pending)
		}
	})
}

func TestSkipSetsAFailingJobAside(t *testing.T) {
	a, b, k := charging(t, load("college"))
	k.do = down
	a.play("apply", "letter")
	b.ok(b.eng.Hurry(t.Context(), b.key))
	b.ok(b.eng.Skip(t.Context(), b.key))
	b.advance(day)
	k.want("do:a1 do:a1")
	same(t, listed(b, threads.Filter{Undelivered: true}), thid)
}

// wrongClock is set wrongly by an offset, which its timers do not notice.
type wrongClock struct {
	clock.Clock
	offset atomic.Int64
}

func (c *wrongClock) Now() time.Time { return c.Clock.Now().Add(time.Duration(c.offset.Load())) }

func TestRunGoesOnPollingWhenTheClockIsSetBack(t *testing.T) {
	now := &wrongClock{Clock: clock.New()}
	inBubble(t, engine.Config{Background: true, Clock: now}, func(t *testing.T, a *agent) {
		a.run()
		now.offset.Store(int64(-time.Hour))
		must(a.another().Start(t.Context(), a.opening("t", alice)))
		a.pass(5 * time.Second)
		equal(t, a.sentOn(), 1)
	})
}

func TestNoWaitOutlastsItsSettingAfterTheClockJumpsForwardAndBack(t *testing.T) {
	for _, runs := range []bool{true, false} {
		now := &wrongClock{Clock: clock.New()}
		inBubble(t, engine.Config{Background: true, Clock: now}, func(t *testing.T, a *agent) {
			sweep := func() {
				if a.pass(5 * time.Second); !runs {
					must(a.Sweep(t.Context()))
				}
			}
			now.offset.Store(int64(30 * day))
			a.ask("claimed", alice)
			_, _, err := a.store.Claim(t.Context(), now.Now(), now.Now().Add(lease), 1) // By an engine that died.
			if must(0, err); runs {
				a.run()
			}
			a.ask("failed", "down")
			sweep()
			now.offset.Store(0)
			a.mended.Store(true)
			sweep()
			sweep()
			equal(t, a.sentOn("claimed", "failed"), 2)
		})
	}
}

func TestRunSeesToTheWaitsThatAnEarlierProcessLeft(t *testing.T) {
	now := &wrongClock{Clock: clock.New()}
	inBubble(t, engine.Config{Clock: now}, func(t *testing.T, a *agent) {
		outage(a)
		a.stop()
		a.mended.Store(false)
		now.offset.Store(int64(30 * day))
		a.ask("ahead", "down-too")
		now.offset.Store(0)
		a.restart()
		a.mended.Store(true)
		a.run()
		a.pass(10 * time.Second)
		equal(t, a.sentOn(), 1)
		a.get(errand("down", "ask", "m", "another", ""))
		a.pass(0)
		equal(t, a.sentOn(), 3)
	})
}

func TestSkipLeavesAJobAloneWhileItRuns(t *testing.T) {
	a, b, k := charging(t, load("college"))
	k.do = down
	a.play("apply", "letter")
	k.do = func(ctx context.Context, _ *engine.Job, _ charge) error {
		must(b.eng.Skip(ctx, b.key))
		must(b.eng.Abandon(ctx, b.key, problem.New("e.p.off")))
		k.want("do:a1 do:a1")
		return nil
	}
	b.advance(time.Second)
	k.want("undo:a1")
}
