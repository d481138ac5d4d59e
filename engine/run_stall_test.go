package engine_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

var background = engine.Config{Background: true}

func TestAStoreCallThatHangsEndsAndStopsNothingElse(t *testing.T) {
	for _, method := range []string{"Claim", "Commit"} {
		inBubble(t, engine.Config{}, func(t *testing.T, a *agent) {
			a.askMany(3, each("peer"))
			a.run()
			a.pass(time.Hour - time.Second)
			a.store.once(method, hang)
			a.pass(time.Second)
			if method == "Commit" {
				equal(t, a.sentOn(), 3+2)
			}
			a.pass(2 * lease)
			equal(t, a.sentOn(), 3+3)
			a.logged("the store did not answer")
		})
	}
	for _, method := range []string{"Load", "Commit"} {
		inBubble(t, engine.Config{StoreTimeout: time.Second}, func(t *testing.T, a *agent) {
			a.store.once(method, hang)
			failed(t, problem.Timeout, "the store did not answer")(a.Receive(t.Context(), errand(alice, "ask", "m", "t", "")))
			equal(t, a.get(errand(alice, "ask", "m", "t", "")).Outcome, threads.Applied)
		})
	}
}

func TestRunTriesAFailedThreadAgainAfterALeaseThoughItIsBusy(t *testing.T) {
	inBubble(t, background, func(t *testing.T, a *agent) {
		a.ask("unlucky", alice)
		a.store.once("Commit", func(context.Context) error { return errDown })
		a.run()
		a.logged("cannot sweep a thread")
		for i := range 61 {
			equal(t, a.sentOn("unlucky"), i/60)
			a.ask(fmt.Sprint("t", i), eve)
			a.pass(time.Second)
		}
	})
}

func TestRunBacksOffWhileTheStoreFails(t *testing.T) {
	inBubble(t, background, func(t *testing.T, a *agent) {
		var claims atomic.Int64
		a.ask("t", alice)
		a.store.before.Store(new(func(context.Context, string) error { claims.Add(1); return errDown }))
		a.run()
		a.pass(time.Minute)
		a.store.before.Store(nil)
		if a.pass(5 * time.Second); claims.Load() > 30 || a.sentOn() != 1 {
			t.Errorf("%d claims in a minute, and then %d sent", claims.Load(), a.sentOn())
		}
	})
}

func TestHungPeersHoldUpNoOther(t *testing.T) {
	for name, c := range map[string]struct {
		most, threads int
		peer          func(int) string
		want          int
	}{"one": {0, 2000, only("hung"), 16}, "many": {0, 2000, each("hung"), 2000}, "more than there is room for": {100, 2000, each("hung"), 75}} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, engine.Config{Background: true, MaxDeliveries: c.most}, func(t *testing.T, a *agent) {
				a.askMany(c.threads, c.peer)
				a.pass(time.Second)
				a.run()
				a.locked(func() { equal(t, a.tries, c.want) })
				for _, id := range []string{"at once", "after the first have failed"} {
					soon := a.opening(id, alice)
					soon.First.Expires = a.config.Clock.Now().Add(time.Second)
					must(a.Start(t.Context(), soon))
					a.pass(time.Second)
					equal(t, a.sentOn(id), 2)
					a.pass(lease)
				}
				a.logged("within its lease")
			})
		})
	}
}

func TestPeersTakeTurnsWhenThereIsNoRoom(t *testing.T) {
	var order []string
	inBubble(t, engine.Config{Background: true, MaxDeliveries: 1, Transport: func(_ context.Context, m threads.Outbound) error {
		order = append(order, m.To)
		clock.New().Sleep(time.Second)
		return nil
	}}, func(t *testing.T, a *agent) {
		a.askMany(30, only(eve))
		a.run()
		a.ask("late", alice)
		a.pass(40 * time.Second)
		a.stop()
		if equal(t, len(order), 31); !slices.Contains(order[:3], alice) {
			t.Errorf("they left in the order %v", order)
		}
	})
}

func TestABacklogCostsTheSameForEachMessage(t *testing.T) {
	for _, n := range []int{200, 4000} {
		var sent atomic.Int64
		inBubble(t, engine.Config{Background: true, Transport: func(context.Context, threads.Outbound) error {
			clock.New().Sleep(1200 * time.Millisecond)
			sent.Add(1)
			return nil
		}}, func(t *testing.T, a *agent) {
			a.askMany(n, only(alice))
			a.store.commits.Store(0)
			a.run()
			a.pass(time.Duration(n/16+1) * 1200 * time.Millisecond)
			if commits := a.store.commits.Load(); sent.Load() != int64(n) || commits > int64(2*n+n/10) {
				t.Errorf("of %d messages %d left, in %d commits", n, sent.Load(), commits)
			}
		})
	}
}

func TestADeadlineFiresOnAThreadThatWaitsForItsTurn(t *testing.T) {
	inBubble(t, engine.Config{Background: true, MaxDeliveriesPerPeer: 1}, func(t *testing.T, a *agent) {
		a.ask("first", "hung")
		a.run()
		soon := a.opening("second", "hung")
		soon.First.Expires = a.config.Clock.Now().Add(time.Second)
		must(a.Start(t.Context(), soon))
		a.pass(time.Second)
		equal(t, a.thread("second").Status, threads.Reset)
	})
}

func TestPurgesGoLast(t *testing.T) {
	for _, runs := range []bool{true, false} {
		var store *weighed
		var ahead atomic.Int64
		config := engine.Config{Background: true, Retention: engine.Retention{Idle: day}, Transport: func(context.Context, threads.Outbound) error {
			ahead.Store(store.commits.Load())
			return nil
		}}
		inBubble(t, config, func(t *testing.T, a *agent) {
			for i := range 3000 {
				a.get(errand(alice, "ask", "m", fmt.Sprint("t", i), ""))
			}
			a.pass(2 * day)
			a.ask("live", eve)
			store = a.store
			store.commits.Store(0)
			// Each commit takes a moment, so that those which begin together end together.
			store.before.Store(new(func(ctx context.Context, _ string) error { clock.New().Sleep(time.Millisecond); return ctx.Err() }))
			if runs {
				a.run()
				a.pass(time.Second)
			} else {
				must(a.Sweep(t.Context()))
			}
			if ahead.Load() < 1 || ahead.Load() > 65 || a.count() != 1 {
				t.Errorf("the message left after %d commits, and %d threads are left", ahead.Load(), a.count())
			}
		})
	}
}

func TestAStoppedRunGivesAllBack(t *testing.T) {
	inBubble(t, background, func(t *testing.T, a *agent) {
		a.askMany(300, only("hung"))
		a.run()
		a.restart()
		a.mended.Store(true)
		equal(t, must(a.Pending(t.Context(), keyOf("t0")))[0].Attempts, 0)
		a.run()
		equal(t, a.sentOn(), 300)
		equal(t, a.log.String(), "")
	})
}

func TestRunLeavesAProtocolThatItLacksToAnother(t *testing.T) {
	inBubble(t, engine.Config{}, func(t *testing.T, a *agent) {
		a.ask("t", alice)
		defer running(t, must(engine.New(a.config)))()
		a.pass(time.Hour + time.Minute)
		equal(t, a.thread("t").Status, threads.Active)
		a.store.commits.Store(0)
		a.pass(10 * lease)
		if commits := a.store.commits.Load(); commits > 1 {
			t.Errorf("what nobody can do was committed %d times", commits)
		}
		a.run()
		a.pass(lease + time.Second)
		equal(t, a.thread("t").Status, threads.Reset)
	})
}

func hearing(heard *atomic.Int64) []engine.Listener {
	return []engine.Listener{func(context.Context, threads.Event) error { heard.Add(1); return nil }}
}

func TestAListenerDoesNotWaitForAHungTransport(t *testing.T) {
	var heard atomic.Int64
	inBubble(t, engine.Config{Listeners: hearing(&heard)}, func(t *testing.T, a *agent) {
		go a.ask("t", "hung")
		go func() { _, _ = a.Receive(t.Context(), errand("hung", "note", "m", "unknown", "")) }()
		a.pass(time.Second)
		equal(t, heard.Load(), 2)
		a.pass(lease)
		equal(t, a.thread("t").Pending, 1)
	})
}

func TestAHungPeerCostsACallOnManyThreadsOneWait(t *testing.T) {
	var heard atomic.Int64
	inBubble(t, engine.Config{Listeners: hearing(&heard)}, func(t *testing.T, a *agent) {
		a.mended.Store(true)
		a.askMany(20, only("hung"))
		a.mended.Store(false)
		now := a.config.Clock
		for _, call := range []func() (engine.Result, error){
			func() (engine.Result, error) { return a.AbandonPeer(t.Context(), bob, "hung", problem.New("e.p.gone")) },
			func() (engine.Result, error) { return a.Sweep(t.Context()) },
			func() (engine.Result, error) { return a.HurryPeer(t.Context(), bob, "hung") },
		} {
			began, over := now.Now(), make(chan error)
			go func() { _, err := call(); over <- err }()
			a.pass(time.Second)
			equal(t, heard.Load(), 40)
			if must(0, <-over); now.Since(began) > lease {
				t.Errorf("it took %v", now.Since(began))
			}
		}
		a.mended.Store(true)
		must(a.HurryPeer(t.Context(), bob, "hung"))
		equal(t, a.sentOn(), 40)
	})
}

func TestARefusalDoesNotBlockACallInTheBackground(t *testing.T) {
	for _, runs := range []bool{true, false} {
		inBubble(t, background, func(t *testing.T, a *agent) {
			if runs {
				a.run()
			}
			now := a.config.Clock
			for i := range 300 {
				began := now.Now()
				if a.get(errand("hung", "note", "m", fmt.Sprint("t", i), "")); now.Since(began) > time.Second || runs && now.Since(began) > 0 {
					t.Fatalf("it took %v", now.Since(began))
				}
			}
			a.get(errand(alice, "note", "m", "other", ""))
			a.pass(lease)
			if equal(t, a.sentOn(), 1); runs {
				a.logged("a refusal was dropped")
			}
		})
	}
	inBubble(t, background, func(t *testing.T, a *agent) {
		if _, err := a.Notify(t.Context(), keyOf("t"), "down", "", problem.New("e.p.x")); !errors.Is(err, errDown) {
			t.Errorf("the host's own report gave %v", err)
		}
	})
}

func TestHungPeersWithLargeMessagesHoldUpNoOther(t *testing.T) {
	inBubble(t, background, func(t *testing.T, a *agent) {
		a.run()
		for i := range 32 {
			must(a.Start(t.Context(), a.openingOf(fmt.Sprint("h", i), fmt.Sprint("hung", i%4), mib-600)))
			a.pass(time.Millisecond)
		}
		must(a.Start(t.Context(), a.openingOf("large", alice, 50*kib)))
		a.ask("small", alice)
		a.pass(0)
		equal(t, a.sentOn("large", "small"), 2)
	})
}

func TestAHealthyPeerWorksOffItsBacklogInAFullRoom(t *testing.T) {
	var sent atomic.Int64
	inBubble(t, engine.Config{Background: true, MaxDeliveries: 100, Transport: func(ctx context.Context, m threads.Outbound) error {
		if m.To != alice {
			return hang(ctx)
		}
		clock.New().Sleep(10 * time.Millisecond)
		sent.Add(1)
		return nil
	}}, func(t *testing.T, a *agent) {
		a.askMany(500, each("hung"))
		a.pass(time.Second)
		a.run()
		for i := range 50 {
			a.ask(fmt.Sprint("hers", i), alice)
		}
		a.pass(time.Second)
		equal(t, sent.Load(), 50)
	})
}

func TestRunQueuesTheEventsOfItsDeadlinesForAnEngineThatListens(t *testing.T) {
	var heard atomic.Int64
	inBubble(t, engine.Config{Listeners: hearing(&heard)}, func(t *testing.T, a *agent) {
		a.ask("t", alice)
		listening := a.Engine
		a.config.Listeners = nil
		a.restart()
		a.run()
		a.pass(time.Hour)
		defer running(t, listening)()
		a.pass(10 * time.Second)
		equal(t, heard.Load(), 2)
	})
}

func TestACallerCannotChangeWhatRunDelivers(t *testing.T) {
	var heard []threads.EventKind
	inBubble(t, engine.Config{Background: true, Listeners: []engine.Listener{func(_ context.Context, e threads.Event) error {
		clock.New().Sleep(time.Second)
		heard = append(heard, e.Kind)
		return nil
	}}}, func(t *testing.T, a *agent) {
		a.run()
		a.ask("t", alice)
		a.pass(time.Second)
		clear(a.get(errand(alice, "answer", "m", "t", "")).Events)
		a.pass(2 * time.Second)
		clear(a.get(errand(eve, "answer", "m", "t", "")).Events)
		a.pass(time.Second)
		a.stop()
		same(t, heard, threads.EventSent, threads.EventReceived, threads.EventCompleted, threads.EventStranger)
	})
}

func TestASweepThatIsCancelledGivesItsClaimsBack(t *testing.T) {
	inBubble(t, background, func(t *testing.T, a *agent) {
		a.askMany(20, each("peer"))
		ctx, cancel := context.WithCancel(t.Context())
		a.config.Transport = func(context.Context, threads.Outbound) error { cancel(); return nil }
		if _, err := a.another().Sweep(ctx); !errors.Is(err, problem.Cancellation) {
			t.Errorf("it gave %v", err)
		}
		must(a.Sweep(t.Context()))
		equal(t, a.sentOn(), 19)
	})
}
