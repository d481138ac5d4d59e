package engine_test

import (
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func TestAThreadThatWasJustCommittedIsNotLoadedAgain(t *testing.T) {
	var heard atomic.Int64
	inBubble(t, engine.Config{Listeners: hearing(&heard)}, func(t *testing.T, a *agent) {
		a.get(errand(alice, "ask", "t", "t", ""))
		a.store.loads.Store(0)
		for i := range 10 {
			a.get(errand(alice, "note", fmt.Sprint("m", i), "t", ""))
		}
		// The set of ids may claim one that it lacks, which costs a load.
		if loads, reads := a.store.loads.Load(), a.store.reads.Load(); loads > 3 || reads > 0 || a.store.commits.Load() != 22 {
			t.Errorf("%d loads, %d reads and %d commits", loads, reads, a.store.commits.Load())
		}
		equal(t, a.get(errand(alice, "note", "m3", "t", "")).Outcome, threads.Duplicate)
	})
}

func TestWhatAnotherEngineDidMeanwhileCounts(t *testing.T) {
	inBubble(t, engine.Config{}, func(t *testing.T, a *agent) {
		ctx, other := t.Context(), a.another()
		a.get(errand(alice, "ask", "t", "t", ""))
		must(other.Receive(ctx, errand(alice, "note", "m", "t", "")))
		equal(t, a.get(errand(alice, "note", "m", "t", "")).Outcome, threads.Duplicate)

		// Here the thread as this engine left it would turn the call down.
		must(a.Report(ctx, keyOf("t"), problem.New("e.p.again")))
		must(other.Receive(ctx, errand(alice, "ask", "again", "t", "")))
		must(a.Rebind(ctx, keyOf("t"), alice))
		must(other.Rebind(ctx, keyOf("t"), eve))
		equal(t, a.get(errand(eve, "note", "hers", "t", "")).Outcome, threads.Applied)
		must(a.Report(ctx, keyOf("t"), problem.New("e.p.again")))
		must(other.Receive(ctx, errand(eve, "ask", "once more", "t", "")))
		equal(t, must(a.Send(ctx, keyOf("t"), engine.Draft{Name: "answer"})).Status, threads.Completed)
	})
}

func TestReplicasThatTakeTurnsStopGuessing(t *testing.T) {
	inBubble(t, engine.Config{}, func(t *testing.T, a *agent) {
		engines := []*engine.Engine{a.Engine, a.another()}
		a.ask("t", alice)
		for i := range 400 {
			must(engines[i%2].Extend(t.Context(), keyOf("t"), time.Second))
		}
		if commits := a.store.commits.Load(); commits > 440 {
			t.Errorf("400 calls took %d commits", commits)
		}
	})
}

func TestAThreadThatWasPurgedAndBeganAgainIsNotTakenForTheOld(t *testing.T) {
	inBubble(t, engine.Config{Retention: engine.Retention{Ended: time.Millisecond}}, func(t *testing.T, a *agent) {
		other := a.another()
		a.get(errand(alice, "ask", "t", "t", ""))
		must(other.Send(t.Context(), keyOf("t"), engine.Draft{Name: "answer"}))
		a.pass(time.Millisecond)
		must(other.Sweep(t.Context()))
		must(other.Receive(t.Context(), errand(eve, "ask", "t", "t", "")))
		equal(t, a.get(errand(alice, "note", "m", "t", "")).Outcome, threads.Ignored)
	})
}

func TestRedeliverFindsWhatAnotherEngineHasJustSetAside(t *testing.T) {
	inBubble(t, engine.Config{}, func(t *testing.T, a *agent) {
		a.ask("t", "down")
		must(a.another().Skip(t.Context(), keyOf("t")))
		a.mended.Store(true)
		must(a.Redeliver(t.Context(), keyOf("t")))
		equal(t, a.sentOn("t"), 1)
	})
}

func TestTheHostCannotChangeAThreadThroughItsEvents(t *testing.T) {
	a, b := college(t)
	a.play("apply")
	b.ok(b.eng.Report(t.Context(), b.key, problem.New("e.collecting.again"))).Events[0].Cause.Code = "changed"
	a.flush()
	a.play("letter")
	equal(t, b.stored().Cause.Code, "e.collecting.again")
}
