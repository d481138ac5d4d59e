package engine_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

var untilPaid = []string{"apply", "submit", "request-payment", "payment"} // The payment is a2.

func TestRule22AJobCommitsWithItsStepAndRunsAfterIt(t *testing.T) {
	a, b, k := charging(t, load("college"))
	k.do = func(_ context.Context, job *engine.Job, _ charge) error {
		b.want("active collecting: apply letter")
		equal(t, job.Thread(), b.key)
		equal(t, job.Peer(), alice)
		return nil
	}
	a.play("apply")
	equal(t, summary(b.get(a.send("letter", asks{Refuse: "e.m.no"}))), "refused: e.m.no")
	k.want("")
	a.flush()
	equal(t, kinds(b.get(a.send("letter")).Events), "received done")
	k.want("do:a2")
	equal(t, b.stored().Pending, 0)
}

func TestRule22AJobOutlivesItsEngineAndKeepsItsKey(t *testing.T) {
	a, b, k := charging(t, load("college"), retaining(engine.Retention{Idle: day}), configure(func(c *engine.Config) {
		c.NewID = func() string { return "same" } // The key does not lean on the host's ids alone.
	}))
	var keys []string
	for range 2 {
		k.do, k.keys = down, map[string][]string{}
		b.raw(alice, messageJSON(thid, "apply"))
		b.raw(alice, messageJSON("l", "letter"))
		b.restart()
		k.do = nil
		b.advance(time.Second)
		b.advance(day)
		k.want("do:l do:l undo:l")
		equal(t, b.count(), 0)
		keys = append(keys, slices.Compact(k.keys["l"])...)
	}
	if len(keys) != 2 || keys[0] == keys[1] || a.count() > 0 {
		t.Errorf("two jobs, before and after a purge, had the keys %q", keys)
	}
}

func TestRule22JobsRunInOrderAndAnUndoGoesFirst(t *testing.T) {
	a, b, k := charging(t, load("college"))
	a.play("apply", "letter", "letter")
	k.do, k.undo = down, down
	a.play("letter", "letter")
	k.want("do:a1 do:a2 do:a3")

	b.report("e.start.again")
	a.flush() // The fourth letter's job had not begun, so it is neither done nor undone.
	a.play("apply", "letter")
	k.want("undo:a3")
	k.do, k.undo = nil, nil
	b.advance(time.Second)
	k.want("undo:a3 undo:a2 undo:a1 do:a6")
	equal(t, b.stored().Pending, 0)
}

func TestRule22NoJobBeginsWhileAnotherHoldsItsLease(t *testing.T) {
	a, b, k := charging(t, load("college"))
	other := b.replica()
	k.do = func(context.Context, *engine.Job, charge) error {
		k.do = nil
		other.get(a.send("letter"))
		other.report("e.p.stop")
		other.advance(time.Second)
		k.want("do:a1")
		return nil
	}
	a.play("apply", "letter")
	k.want("undo:a1")
}

func TestRule22AStepThatIsAppliedAgainKeepsItsJob(t *testing.T) {
	a, b, k := charging(t, load("college", unsequenced))
	a.play("apply", "letter")
	b.ok(b.eng.Report(t.Context(), b.key, problem.New("w.m.faint")))
	warning := b.out[0]
	b.lose(warning)
	a.play("letter")
	b.foreign("r", "e.m.faint", `"pthid":"t1"`, fmt.Sprintf(`"thid":%q`, warning.ID))
	b.want("active collecting: apply letter")
	k.want("do:a1 do:a2 undo:a1")
	b.report("e.p.stop")
	k.want("undo:a2")
}

func TestRule22AJobThatRunsOutOfAttemptsIsListed(t *testing.T) {
	for name, fail := range map[string]func(context.Context, *engine.Job, charge) error{
		"error": down, "panic": func(context.Context, *engine.Job, charge) error { panic(errBankDown) },
	} {
		t.Run(name, func(t *testing.T) {
			a, b, k := charging(t, load("college"), configure(func(c *engine.Config) { c.Backoff = policy.Backoff{Attempts: 2} }))
			stuck := func(undo bool) {
				t.Helper()
				b.advance(time.Second)
				b.advance(time.Hour)
				first := must(b.eng.Pending(t.Context(), b.key))[0]
				if !first.Undelivered || !strings.Contains(first.Failure, "the bank is down") || first.Job.Undo != undo || first.Job.Key != k.keys["a1"][0] {
					t.Errorf("pending: %+v with %+v", first, first.Job)
				}
				same(t, listed(b, threads.Filter{Undelivered: true}), thid)
			}
			k.do, k.undo = fail, fail
			a.play("apply", "letter", "letter")
			stuck(false)
			k.want("do:a1 do:a1")
			k.do = nil
			b.ok(b.eng.Discard(t.Context(), b.key))
			k.want("do:a2")

			k.undo = func(ctx context.Context, job *engine.Job, c charge) error {
				if c.For == "a2" {
					return nil
				}
				return fail(ctx, job, c)
			}
			b.report("e.p.stop")
			stuck(true)
			k.want("undo:a2 undo:a1 undo:a1")
			k.undo = nil
			b.ok(b.eng.Redeliver(t.Context(), b.key))
			k.want("undo:a1")
			same(t, listed(b, threads.Filter{Undelivered: true}))
		})
	}
}

func listed(p *party, filter threads.Filter) (ids []string) {
	for thread, err := range p.eng.List(p.t.Context(), filter) {
		ids = append(ids, must(thread, err).Key.ID)
	}
	return ids
}

func TestRule22AnEngineThatLacksTheEffectLeavesItsJobs(t *testing.T) {
	a, b, k := charging(t, load("college"), configure(func(c *engine.Config) { c.Backoff = policy.Backoff{Attempts: 2} }))
	older := b.replica(func(p *party) { p.effects = nil })
	k.do = down
	a.play("apply", "letter")
	k.do = nil
	for range 3 {
		older.advance(time.Hour)
	}
	b.advance(0)
	k.want("do:a1 do:a1")

	older.report("e.p.stop")
	older.advance(time.Hour)
	k.want("")
	b.advance(0)
	k.want("undo:a1")
}

func TestRule22AWrongRequestCommitsNothing(t *testing.T) {
	nothing := func(context.Context, *engine.Job, float64) error { return nil }
	ratio := engine.Effect[float64]{Name: "ratio", Do: nothing}
	for words, c := range map[string]struct {
		kind problem.Kind
		ask  func(*engine.Step) error
	}{
		`"unknown" is not registered`: {problem.InvalidConfiguration, func(s *engine.Step) error { return engine.Effect[int]{Name: "unknown"}.Ask(s, 1) }},
		"of type float64, not int":    {problem.InvalidConfiguration, func(s *engine.Step) error { return engine.Effect[int]{Name: "ratio"}.Ask(s, 1) }},
		`"ratio" cannot be stored`:    {problem.InvalidPayload, func(s *engine.Step) error { return ratio.Ask(s, math.NaN()) }},
		"the limit is": {problem.InvalidPayload, func(s *engine.Step) error {
			return engine.Effect[charge]{Name: "charge"}.Ask(s, charge{For: strings.Repeat("x", 1<<20)})
		}},
	} {
		a, b, k := charging(t, load("college"), handle("college", "letter", func(step *engine.Step, _ *ledger) error {
			_ = c.ask(step) // The step fails even if the handler pays no heed.
			return nil
		}))
		must(0, engine.RegisterEffect(b.eng, ratio))
		a.play("apply")
		if err := failed(t, c.kind, words)(b.receive(alice, string(a.send("letter").Plaintext))); !err.InHost {
			t.Errorf("%v is not the host's", &err)
		}
		b.want("active collecting: apply")
		k.want("")
	}

	_, b, k := charging(t, load("college"))
	for words, err := range map[string]error{
		"registered already": engine.RegisterEffect(b.eng, k.effect()),
		"has no Do":          engine.RegisterEffect(b.eng, engine.Effect[int]{Name: "idle"}),
		"Name is":            engine.RegisterEffect(b.eng, engine.Effect[float64]{Do: nothing}),
		"cannot be stored":   engine.RegisterEffect(b.eng, engine.Effect[func()]{Name: "f", Do: func(context.Context, *engine.Job, func()) error { return nil }}),
		"outside a handler":  ratio.Ask(nil, 1),
	} {
		failed(t, problem.InvalidConfiguration, words)(engine.Result{}, err)
	}
}

func TestRule22WhatIsKeptForAnUndoMakesNoCommitDearer(t *testing.T) {
	store := &weighed{Store: threads.NewMemory()}
	a, b, k := charging(t, load("college"), func(p *party) {
		if p.role == "college" {
			p.config.Store = store
			p.override["letter"] = func(step *engine.Step, _ *ledger) error { return p.effects[0].Ask(step, charge{}) }
		}
	}, handle("applicant", "letter", func(*engine.Step, *ledger) error { return nil }))
	a.play("apply")
	cost := func(letters int) int64 {
		for range letters {
			store.bytes.Store(0)
			a.play("letter")
		}
		return store.bytes.Load()
	}
	if few, many := cost(200), cost(700); many > few+few/20 {
		t.Errorf("the 200th letter wrote %d bytes, and the 900th %d", few, many)
	}
	k.calls = nil
	b.report("e.start.again")
	equal(t, len(k.calls), 900)
}

func TestRule23WhateverTakesAStepBackUndoesItsJob(t *testing.T) {
	const all = "undo:a4 undo:a2 undo:a1"
	ctx := t.Context()
	for name, c := range map[string]struct {
		back func(a, b *party)
		want string
	}{
		"our m":            {func(_, b *party) { b.report("e.m.no") }, "undo:a4"},
		"our state":        {func(_, b *party) { b.report("e.get-pay-details.no") }, "undo:a4"},
		"their state":      {func(a, _ *party) { a.report("e.documents.no") }, "undo:a4"},
		"an early state":   {func(_, b *party) { b.report("e.start.no") }, all},
		"their p":          {func(a, _ *party) { a.report("e.p.no") }, all},
		"abandoned":        {func(_, b *party) { b.ok(b.eng.Abandon(ctx, b.key, problem.New("e.p.no"))) }, all},
		"silenced":         {func(a, _ *party) { a.report(problem.MaxErrorsExceeded) }, all},
		"their timeout":    {func(a, _ *party) { a.advance(30 * day) }, all},
		"purged":           {func(_, b *party) { b.advance(30 * day); b.advance(50 * day); equal(t, b.count(), 0) }, all},
		"cancelled":        {func(a, b *party) { a.play("withdraw"); equal(t, b.stored().Status, threads.Completed) }, all},
		"a warning":        {func(_, b *party) { b.report("w.p.no") }, ""},
		"a refusal":        {func(_, b *party) { b.raw(alice, messageJSON("x", "submit")); b.out = nil }, ""},
		"completed":        {func(a, b *party) { a.play("decision"); b.advance(100 * day); equal(t, b.count(), 0) }, ""},
		"a late error":     {func(a, b *party) { a.play("decision"); b.foreign("r", "e.p.late") }, ""},
		"silent when over": {func(a, b *party) { a.play("decision"); b.foreign("r", problem.MaxErrorsExceeded) }, ""},
	} {
		for _, steps := range []int{1, 16} {
			t.Run(fmt.Sprint(name, "/trail ", steps), func(t *testing.T) {
				a, b, k := charging(t, load("college", trail(steps), withdrawing), retaining(engine.Retention{Idle: 50 * day, Ended: 50 * day}))
				a.play("apply", "letter", "letter", "submit", "request-payment", "payment")
				k.want("do:a1 do:a2 do:a4")
				c.back(a, b)
				a.flush()
				k.want(c.want)
			})
		}
	}
}

func TestRule23AJobIsUndoneOnce(t *testing.T) {
	a, b, k := charging(t, load("college"))
	a.play(untilPaid...)
	b.report("e.get-pay-details.no")
	b.report("e.collecting.no")
	b.report("e.p.no")
	k.want("do:a2 undo:a2")
	equal(t, len(b.heard(threads.EventUndone)), 1)
}

func TestRule24AJobsAnswerCommitsWithItsEnd(t *testing.T) {
	a, b, k := charging(t, load("college"))
	k.do = func(ctx context.Context, job *engine.Job, c charge) error {
		return errors.Join(decides(ctx, job, c), errBankDown)
	}
	a.play(untilPaid...)
	b.want("active reviewing: apply submit request-payment payment")
	k.do = decides
	equal(t, kinds(b.advance(time.Second).Events), "done sent completed")
	a.flush()
	equal(t, a.stored().Status, threads.Completed)
}

func TestRule24AJobsErrorTakesItsStepBackOnBothSides(t *testing.T) {
	for code, want := range map[problem.Code]string{
		"e.get-pay-details.declined": "e.get-pay-details.declined",
		"e.m.declined":               "e.m.declined",
		"e.reviewing.declined":       "e.m.declined", // That scope would leave the unpaid step standing.
	} {
		a, _, k := charging(t, load("college"))
		k.do = returning(problem.New(code))
		a.play(untilPaid...)
		a.inStep("active pay: apply submit request-payment", "active get-pay-details: apply submit request-payment")
		equal(t, string(a.stored().Cause.Code), want)
		k.want("do:a2 undo:a2")
	}

	a, b, k := charging(t, load("college"))
	k.do = down
	a.play("apply", "letter", "submit")
	k.do = returning(problem.New("e.m.forged"))
	b.advance(time.Second)
	a.flush()
	if len(b.ledger().Steps) > 1 || !slices.Equal(a.ledger().Steps, b.ledger().Steps) {
		t.Errorf("after a letter's job failed late, the parties hold %v and %v", a.ledger().Steps, b.ledger().Steps)
	}
}

func TestRule24AnAnswerToAStepThatWasTakenBackIsDropped(t *testing.T) {
	a, b, k := charging(t, load("college"))
	other := b.replica()
	k.do = func(ctx context.Context, job *engine.Job, c charge) error {
		k.do = returning(problem.New("e.get-pay-details.declined"))
		other.get(a.report("e.pay.another-card"))
		other.get(a.send("payment"))
		return decides(ctx, job, c)
	}
	a.play(untilPaid...)
	k.want("do:a2 undo:a2 do:a4 undo:a4")
	a.inStep("active pay: apply submit request-payment", "active get-pay-details: apply submit request-payment")
}

func TestRule24AnAttemptThatOutlivesItsLeaseAnswersNothing(t *testing.T) {
	a, b, k := charging(t, load("college"))
	other := b.replica()
	k.do = func(context.Context, *engine.Job, charge) error {
		k.do = nil
		other.advance(time.Minute)
		return problem.New("e.p.too-late")
	}
	a.play(untilPaid...)
	k.want("do:a2 do:a2")
	b.want("active reviewing: apply submit request-payment payment")
}

func TestRule24AnAnswerThatNoLongerFitsIsToldToTheHost(t *testing.T) {
	a, b, k := charging(t, load("college"))
	k.do = down
	a.play(append(untilPaid, "decision")...)
	k.do = decides
	equal(t, kinds(b.advance(time.Second).Events), "done dropped")

	// An error cannot be dropped: the step stands, and its work was not done.
	a, b, k = charging(t, load("college"))
	k.do = down
	a.play(append(untilPaid, "decision")...)
	k.do = returning(problem.New("e.m.declined"))
	b.advance(time.Second)
	if first := must(b.eng.Pending(t.Context(), b.key))[0]; !first.Undelivered || !strings.Contains(first.Failure, "e.m.declined") {
		t.Errorf("pending: %+v", first)
	}
}

func TestRule24AMisspeltAnswerIsAFailedAttempt(t *testing.T) {
	var failures []error
	a, b, k := charging(t, load("college"), configure(func(c *engine.Config) {
		c.OnFailure = func(_ threads.Key, err error) { failures = append(failures, err) }
	}))
	k.do = func(_ context.Context, job *engine.Job, _ charge) error {
		job.Reply(engine.Draft{Name: "verdict"})
		return nil
	}
	a.play(untilPaid...)
	if len(failures) != 1 || !errors.Is(failures[0], problem.InvalidConfiguration) || b.stored().Pending != 1 {
		t.Errorf("the failures were %v, with %d pending", failures, b.stored().Pending)
	}
}
