package engine_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// onBubbleTime is for a test under synctest, where the real clock is a fake one.
var onBubbleTime = configure(func(c *engine.Config) { c.Clock = clock.New() })

type waited struct {
	thread engine.Thread
	err    error
}

func (p *party) wait(ctx context.Context, states ...string) <-chan waited {
	over := make(chan waited, 1)
	go func() {
		thread, err := p.eng.Wait(ctx, p.key, states...)
		over <- waited{thread, err}
	}()
	synctest.Wait()
	return over
}

func TestWaitSeesThisEnginesCommitsAtOnceAndAReplicasWithinASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := pair(t, load("college"), onBubbleTime)
		a.play("apply")
		now := b.config.Clock
		here, there, end := b.wait(t.Context(), "checking"), b.replica().wait(t.Context(), "checking"), b.wait(t.Context())
		now.Sleep(time.Minute)
		began := now.Now()
		b.get(a.send("submit"))
		b.send("request-payment") // The state is left before the replica looks.
		equal(t, (<-here).err, nil)
		equal(t, now.Since(began), 0)
		equal(t, (<-there).thread.State, "get-pay-details")
		if now.Since(began) > time.Second || len(end) > 0 {
			t.Errorf("the replica took %v, and %d waits for the end are over", now.Since(began), len(end))
		}
		a.flush()
		a.play("payment", "decision")
		equal(t, (<-end).thread.Status, threads.Completed)
	})
}

func TestWaitSaysWhyItCannotGoOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := pair(t, load("college"), onBubbleTime)
		want := func(over <-chan waited, cause error) {
			t.Helper()
			if err := (<-over).err; !errors.Is(err, cause) {
				t.Errorf("got %v, want %v", err, cause)
			}
		}
		want(b.wait(t.Context()), threads.ErrNotFound)
		a.play("apply")
		want(b.wait(t.Context(), "cheking"), problem.InvalidConfiguration)
		ctx, stop := context.WithTimeout(t.Context(), time.Hour)
		defer stop()
		want(b.wait(ctx), problem.Timeout)

		state, end := b.wait(t.Context(), "done"), b.wait(t.Context())
		b.report("e.p.no")
		want(state, threads.ErrMovedOn)
		want(end, nil)
	})
}

// blind fails a test if a store is shown a filter that it may not know.
type blind struct {
	threads.Store
	t *testing.T
}

func (s blind) List(ctx context.Context, filter threads.Filter, after threads.Key, limit int) ([]threads.Record, error) {
	equal(s.t, filter.State, "")
	return s.Store.List(ctx, filter, after, limit)
}

func TestListFiltersByStateOnAnyStore(t *testing.T) {
	_, b := pair(t, load("college"), configure(func(c *engine.Config) { c.Store = blind{c.Store, t} }))
	for _, id := range []string{"x", "y", "z"} {
		b.raw(alice, messageJSON(id, "apply", `"thid":"`+id+`"`))
	}
	b.raw(alice, messageJSON("s", "submit", `"thid":"y"`))
	same(t, listed(b, threads.Filter{State: "checking"}), "y")
	same(t, listed(b, threads.Filter{State: "collecting", Peer: alice}), "x", "z")
	same(t, listed(b, threads.Filter{State: "done"}))
}
