package engine_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// operator returns an engine on the party's store that has nothing else of the party's.
func (p *party) operator() *engine.Engine {
	return must(engine.New(engine.Config{Store: p.config.Store, Clock: p.config.Clock, Background: true}))
}

func TestAbandonLaterIsCarriedOutByAnEngineWithTheProtocol(t *testing.T) {
	a, b, k := charging(t, load("college"))
	a.play("apply", "letter")
	must(0, b.operator().AbandonLater(t.Context(), b.key, "e.p.legal"))
	equal(t, fmt.Sprint(b.stored().Status, " ", b.stored().Abandoning), "active e.p.legal")
	equal(t, summary(b.advance(0)), "applied: e.p.legal")
	k.want("do:a1 undo:a1")
	b.flush()
	equal(t, fmt.Sprint(a.stored().Status, " ", b.stored().Status), "reset abandoned")
	equal(t, errors.Is(b.operator().AbandonLater(t.Context(), b.key, "e.p.legal"), threads.ErrMovedOn), true)
}

func TestAbandonLaterComesBeforeTheNextMessageWhateverTheClocksSay(t *testing.T) {
	a, b := college(t)
	a.play("apply")
	b.clock().Add(time.Minute)
	must(0, b.operator().AbandonLater(t.Context(), b.key, "e.p.legal"))
	b.clock().Add(-time.Minute)
	b.get(a.send("submit"))
	equal(t, fmt.Sprint(b.stored().Status, " ", b.stored().State), "abandoned collecting")
}

func TestAbandonLaterTakesOnlyAnErrorOfScopeP(t *testing.T) {
	a, b := college(t)
	a.play("apply")
	for _, code := range []problem.Code{"", "nonsense", "w.p.legal", "e.m.legal", "e.collecting.legal"} {
		if err := b.eng.AbandonLater(t.Context(), b.key, code); err == nil {
			t.Errorf("%q was taken", code)
		}
	}
	equal(t, summary(b.advance(0)), "applied:")
}

func TestAThreadThatAnOperatorMendedIsStillPurged(t *testing.T) {
	_, b := pair(t, load("college", unsequenced), retaining(engine.Retention{Idle: day}), configure(func(c *engine.Config) {
		c.Transport = func(context.Context, threads.Outbound) error { return engine.ErrPermanent }
	}))
	b.raw(alice, messageJSON(thid, "apply"))
	b.raw(alice, messageJSON("m", "payment"))
	b.ok(b.operator().Discard(t.Context(), b.key))
	b.advance(0)
	b.advance(2 * day)
	equal(t, b.count(), 0)
}

func TestListSelectsPendingAndOverdueThreads(t *testing.T) {
	var failure error
	_, b := pair(t, load("college", unsequenced), configure(func(c *engine.Config) {
		c.Transport = func(context.Context, threads.Outbound) error { return failure }
	}))
	ids := func(filter threads.Filter) (ids []string) {
		for thread, err := range b.eng.List(t.Context(), filter) {
			ids = append(ids, must(thread, err).Key.ID)
		}
		return ids
	}
	for _, id := range []string{"idle", "waits", "stuck"} {
		b.raw(alice, messageJSON(id, "apply", `"body":{}`))
		if b.raw(alice, messageJSON("s", "submit", `"thid":"`+id+`"`)); id != "idle" {
			b.ok(b.eng.Send(t.Context(), threads.Key{Self: bob, ID: id}, engine.Draft{Name: "request-payment"}))
			failure = errDown
		}
	}
	same(t, ids(threads.Filter{Pending: true}), "stuck")
	same(t, ids(threads.Filter{Overdue: true}))
	b.clock().Add(time.Minute)
	same(t, ids(threads.Filter{Overdue: true}), "stuck")
	b.clock().Add(15 * day)
	same(t, ids(threads.Filter{Overdue: true}), "stuck", "waits")
}

func TestHealthSaysWhetherRunIsAliveAndHowFarBehind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := &weighed{Store: threads.NewMemory()}
		_, b := pair(t, load("college", unsequenced), configure(func(c *engine.Config) {
			c.Clock, c.Store, c.Background = nil, store, true
			c.Transport = func(context.Context, threads.Outbound) error { return nil }
		}))
		after := func(d time.Duration) string {
			clock.New().Sleep(d) // In the bubble's time.
			synctest.Wait()
			h := b.eng.Health()
			return fmt.Sprint(h.Running, h.Alive, h.Behind)
		}
		b.raw(alice, messageJSON(thid, "apply"))
		b.raw(alice, messageJSON("m", "payment")) // Its refusal waits for Run.
		equal(t, after(time.Minute), "false false 0s")

		ctx, stop := context.WithCancel(t.Context())
		go b.eng.Run(ctx) //nolint:errcheck // Health shows whether it runs.
		equal(t, after(time.Second), "true true 1m0s")
		equal(t, after(11*time.Second), "true true 0s")

		store.before.Store(new(func(context.Context, string) error { return errDown }))
		equal(t, after(58*time.Second), "true false 55s")
		store.before.Store(nil)
		equal(t, after(10*time.Second), "true true 0s")
		stop()
		equal(t, after(time.Second), "false false 0s")
	})
}

func TestAbandonLaterDoesNotKeepTheThreadOfARetiredProtocol(t *testing.T) {
	for _, ask := range []bool{false, true} {
		a, b := pair(t, load("college"), retaining(engine.Retention{Idle: day, Ended: day}))
		a.play("apply")
		b.eng = must(engine.New(b.config))
		if ask {
			must(0, b.eng.AbandonLater(t.Context(), b.key, "e.p.me"))
		}
		b.clock().Add(400 * day)
		_, err := b.eng.Sweep(t.Context())
		if b.count() != 0 {
			t.Errorf("asked=%v: still stored; sweep: %v", ask, err)
		}
	}
}

func TestRunIsBehindForAsLongAsABacklogWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		spec := load("college")
		e := must(engine.New(engine.Config{Background: true, Transport: func(ctx context.Context, _ threads.Outbound) error { return hang(ctx) }}))
		must(0, engine.Register(e, spec, "applicant", engine.NoHandlers))
		for i := range 100 {
			must(e.Start(t.Context(), engine.Opening{Protocol: spec.Protocol, Self: alice, Peer: bob, ID: fmt.Sprint("t", i), First: engine.Draft{Name: "apply"}}))
		}
		ctx, stop := context.WithCancel(t.Context())
		over := make(chan error)
		go func() { over <- e.Run(ctx) }()
		zero := 0
		for i := range 200 {
			clock.New().Sleep(time.Second)
			if synctest.Wait(); i >= 120 && e.Health().Behind < time.Minute {
				zero++
			}
		}
		stop()
		<-over
		if zero > 0 {
			t.Errorf("Behind was under a minute in %d samples", zero)
		}
	})
}
