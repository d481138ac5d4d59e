package engine_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func collegeHears(listener func(context.Context, *party, threads.Event) error) tweak {
	return func(p *party) {
		if p.role == "college" {
			p.config.Listeners = []engine.Listener{func(ctx context.Context, e threads.Event) error { return listener(ctx, p, e) }}
		}
	}
}

func isPayment(e threads.Event) bool { return e.Kind == threads.EventReceived && e.Name == "payment" }

func passOver(kind error) func(error) error {
	return func(err error) error {
		if errors.Is(err, kind) {
			return nil
		}
		return err
	}
}

func TestRule25ALateAnswerDoesNotMeetAnotherStep(t *testing.T) {
	for _, tied := range []bool{true, false} {
		for _, steps := range []int{1, 16} {
			bankUp := false
			a, b := pair(t, load("college", trail(steps)), collegeHears(func(ctx context.Context, p *party, e threads.Event) error {
				eng, movedOn := p.eng, passOver(problem.InvalidState)
				if tied {
					eng, movedOn = eng.Answering(e), passOver(threads.ErrMovedOn)
				}
				switch {
				case !isPayment(e):
					return nil
				case !bankUp:
					return errBankDown
				case e.Message.ID == "a2":
					return movedOn(p.note(eng.Send(ctx, e.Thread, engine.Draft{Name: "decision"})))
				}
				return movedOn(p.note(eng.Report(ctx, e.Thread, problem.New("e.get-pay-details.declined").About(e.Message.ID))))
			}))
			a.play(untilPaid...)
			b.get(a.report("e.pay.another-card"))
			a.play("payment")
			bankUp = true
			b.advance(time.Minute)
			a.flush()
			a.inStep("active pay: apply submit request-payment", "active get-pay-details: apply submit request-payment")
			equal(t, b.stored().Pending, 0)
		}
	}
}

func TestRule25AListenerMayTakeAStepBackAndGoOn(t *testing.T) {
	spec := load("college", inState("applicant", "submitted", func(s *fsmspec.State) { s.Follows = []string{"checking"} }))
	a, _ := pair(t, spec, collegeHears(func(ctx context.Context, p *party, e threads.Event) error {
		if !isPayment(e) {
			return nil
		}
		p.ok(p.eng.Report(ctx, e.Thread, problem.New("e.checking.wrong-fee")))
		return p.note(p.eng.Send(ctx, e.Thread, engine.Draft{Name: "request-payment"}))
	}))
	a.play(untilPaid...)
	a.inStep("active pay: apply submit request-payment", "active get-pay-details: apply submit request-payment")
}

func TestRule25ATieHoldsHoweverOldItsStepIs(t *testing.T) {
	a, b := pair(t, load("college", trail(2), unsequenced), retaining(engine.Retention{Idle: day}))
	warn := func(event threads.Event) error {
		var kept threads.Event
		must(0, json.Unmarshal(must(json.Marshal(event)), &kept))
		_, err := b.eng.Answering(kept).Report(t.Context(), b.key, problem.New("w.p.hello"))
		return err
	}
	want := func(event threads.Event, want error) {
		t.Helper()
		if err := warn(event); !errors.Is(err, want) {
			t.Errorf("answering %v gave %v, want %v", event, err, want)
		}
	}
	a.play("apply", "letter", "letter")
	b.report("e.m.no")
	a.flush()
	a.play("letter", "letter", "letter")
	steps := b.heard(threads.EventReceived)
	want(steps[1], nil)
	want(steps[2], threads.ErrMovedOn)
	want(steps[5], nil)
	want(b.heard(threads.EventError)[0], problem.InvalidConfiguration)
	failed(t, problem.InvalidConfiguration, "cannot be on")(b.eng.Answering(steps[1]).Resend(t.Context(), threads.Key{Self: bob, ID: "t2"}))

	b.advance(day)
	want(steps[1], threads.ErrMovedOn)
	for i, name := range []string{"apply", "letter", "letter", "letter", "letter"} {
		b.raw(alice, messageJSON(fmt.Sprint("a", i), name))
	}
	want(steps[1], threads.ErrMovedOn)
}

func TestRule25MovedOnHasACauseOfItsOwn(t *testing.T) {
	a, b := college(t)
	a.play("apply")
	ctx := t.Context()
	_, early := b.eng.Send(ctx, b.key, engine.Draft{Name: "decision"})
	_, unseen := b.eng.Report(ctx, b.key, problem.New("e.reviewing.no"))
	b.ok(b.eng.Abandon(ctx, b.key, problem.New("e.p.no")))
	_, ended := b.eng.Send(ctx, b.key, engine.Draft{Name: "decision"})
	for _, err := range []error{early, unseen, ended} {
		if !errors.Is(err, threads.ErrMovedOn) || !errors.Is(err, problem.InvalidState) {
			t.Errorf("%v is not ErrMovedOn", err)
		}
	}
	_, lacking := must(engine.New(b.config)).Send(ctx, b.key, engine.Draft{Name: "decision"})
	if !errors.Is(lacking, problem.InvalidState) || errors.Is(lacking, threads.ErrMovedOn) {
		t.Errorf("an engine without the protocol gave %v", lacking)
	}
}

// readOnly refuses commits that send something, as a database does after a failover.
type readOnly struct {
	threads.Store
	on bool
}

func (s *readOnly) Commit(ctx context.Context, change *threads.Change) error {
	if s.on && len(change.Marks) > 0 && change.Record.Status == threads.Completed {
		return &problem.Error{Kind: problem.InvalidState, Text: "the database is read-only"}
	}
	return s.Store.Commit(ctx, change)
}

func TestRule25AListenerThatPassesOverInvalidStateLosesNothing(t *testing.T) {
	decide := collegeHears(func(ctx context.Context, p *party, e threads.Event) error {
		if !isPayment(e) {
			return nil
		}
		return passOver(problem.InvalidState)(p.note(p.eng.Send(ctx, e.Thread, engine.Draft{Name: "decision"})))
	})
	t.Run("read-only store", func(t *testing.T) {
		store := &readOnly{Store: threads.NewMemory(), on: true}
		a, b := pair(t, load("college"), decide, configure(func(c *engine.Config) { c.Store = store }))
		a.play(untilPaid...)
		store.on = false
		b.advance(time.Second)
		equal(t, b.stored().Status, threads.Completed)
	})
	t.Run("older definition", func(t *testing.T) {
		a, newer := pair(t, load("college", func(s *fsmspec.Spec) {
			states := s.Roles["college"].States
			states["charging"] = fsmspec.State{Was: []string{"reviewing"}, Send: states["reviewing"].Send}
			states["get-pay-details"].Receive["payment"] = "charging"
			delete(states, "reviewing")
		}), decide, configure(func(c *engine.Config) { c.Background = true }))
		older := newer.replica(func(p *party) { p.spec = load("college") }, decide)
		a.play(untilPaid...)
		older.advance(0)
		newer.advance(0)
		equal(t, newer.stored().Status, threads.Completed)
	})
}

func TestRule25AnEventsIDIsNeverUsedAgain(t *testing.T) {
	ids, failing := map[string]int{}, true
	_, b := pair(t, load("college"), retaining(engine.Retention{Idle: day}), collegeHears(func(_ context.Context, _ *party, e threads.Event) error {
		if ids[e.ID()]++; failing {
			return errBankDown
		}
		return nil
	}))
	for range 2 {
		failing = true
		equal(t, b.raw(alice, messageJSON(thid, "apply")).Events[0].Seq, 1)
		failing = false
		b.advance(time.Second)
		b.advance(day)
	}
	equal(t, len(ids), 2)
	for _, heard := range ids {
		equal(t, heard, 2)
	}
}

func TestRule21RunLeavesEventsToAnEngineWithListeners(t *testing.T) {
	heard := 0
	_, web := pair(t, load("college"), collegeHears(func(context.Context, *party, threads.Event) error {
		heard++
		return nil
	}), configure(func(c *engine.Config) {
		c.Background, c.Transport = true, func(context.Context, threads.Outbound) error { return nil }
	}))
	web.raw(alice, messageJSON(thid, "apply"))
	web.report("w.m.faint")

	ctx, stop := context.WithCancel(t.Context())
	worker := web.replica(configure(func(c *engine.Config) {
		c.Listeners, c.Transport = nil, func(context.Context, threads.Outbound) error { stop(); return nil }
	}))
	must(0, worker.eng.Run(ctx))
	equal(t, web.stored().Pending, 2)
	web.advance(time.Minute)
	equal(t, heard, 2)
}
