package engine_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/breaker"
	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func escalating(scope problem.Scope) edit {
	return rules(policy.Rule{Code: "w", Then: policy.Escalate, Scope: scope})
}

func TestRule16AWarningChangesNothingByItself(t *testing.T) {
	a, b := college(t, limit(1))
	a.play("apply")
	for range 3 {
		a.send("letter", asks{Warn: "w.p.faint"})
		a.send("letter", asks{Refuse: "w.m.faint"}) // Returned by the handler, it is still only a warning.
	}
	a.flush()
	equal(t, len(b.ledger().Steps), 7)
	equal(t, len(a.heard(threads.EventWarning)), 6)
	equal(t, a.stored().Errors+b.stored().Errors, 0)
}

func TestRule16AfterNEscalatesFromTheNextOn(t *testing.T) {
	a, b := college(t, rules(policy.Rule{Code: "w.m.req.late-fee", Then: policy.Escalate, After: 2, Scope: "p"}))
	a.play("apply")
	for _, code := range []problem.Code{"w.m.req.late-fee", "w.m.req.other", "w.m.req.late-fee.again"} {
		equal(t, summary(a.get(b.report(code))), "applied:")
	}
	warning := b.report("w.m.req.late-fee")
	res := a.get(warning)
	equal(t, kinds(res.Events), "escalated error")
	reply := decode(res.Sent[0])
	equal(t, [4]string{reply.ID, string(reply.Report.Code), reply.Thid, reply.Pthid}, [4]string{"a1", "e.p.req.late-fee", warning.ID, thid})
	a.flush()
	a.inStep("reset start:", "reset start:")
}

func TestRule16AnEscalationIsNeverNarrowerThanItsWarning(t *testing.T) {
	for _, c := range []struct {
		warning problem.Code
		rule    problem.Scope
		want    string
	}{
		{"w.m.x", "", "e.m.x"},
		{"w.p.x", "m", "e.p.x"},
		{"w.m.x", "documents", "e.documents.x"},
		{"w.m.x", "collecting", "e.documents.x"},
		{"w.get-pay-details.x", "m", "e.pay.x"},
		{"w.get-pay-details.x", "documents", "e.documents.x"},
		{"w.collecting.x", "pay", "e.documents.x"},
		{"w.reviewing.x", "", "e.p.x"},
		{"w.m.x", "done", "e.p.x"},
		{"w.xfer.Too_Slow", "", "e.p.xfer.too-slow"},
	} {
		a, _ := college(t, escalating(c.rule))
		a.play("apply", "submit", "request-payment", "payment")
		equal(t, summary(a.foreign("w", c.warning)), "applied: "+c.want)
	}
}

func TestRule16AnEscalatedMRemovesTheMessageOnBothSides(t *testing.T) {
	a, _ := college(t, escalating(""))
	a.send("apply")
	a.send("letter", asks{Warn: "w.m.faint"})
	a.send("letter")
	a.flush()
	a.inStep("active documents: apply letter", "active collecting: apply letter")
	same(t, a.ledger().Steps, "apply:t1", "letter:a2")
}

func TestRule16AskParksAWarningUntilTheHostAnswers(t *testing.T) {
	white, black := chess(t, rules(policy.Rule{Code: "w", Then: policy.Ask}))
	white.play("move", "move", "move")
	about, other := black.report("w.m.slow"), black.report("w.p.rude")
	white.flush()
	white.play("move", "move", "move")
	white.restart()
	equal(t, len(white.stored().Parked), 2)

	equal(t, summary(white.ok(white.eng.Tolerate(t.Context(), white.key, other.ID))), "applied:")
	failed(t, problem.InvalidState, "no parked warning")(white.eng.Escalate(t.Context(), white.key, other.ID, ""))
	equal(t, summary(white.ok(white.eng.Escalate(t.Context(), white.key, about.ID, ""))), "applied: e.m.slow")
	white.flush()
	// White's next move would fit again, but the moves are repeated only up to the first that does not.
	white.inStep("active my-turn: move move", "active their-turn: move move")
}

func TestPolicyComesFromTheDefinitionThenTheEngineAndTheHostHasTheLastWord(t *testing.T) {
	a, _ := pair(t, load("college", rules(policy.Rule{Code: "w.*.own"})), configure(func(c *engine.Config) {
		c.Problems = policy.Rules{{Code: "w", Then: policy.Ask}}
		c.OnWarning = func(w policy.Warning, byRules policy.Decision) policy.Decision {
			switch {
			case w.Report.Code.HasPrefix("w.*.panic"):
				panic("boom")
			case w.Count == 2:
				return policy.Decision{Action: policy.Escalate, Detail: "twice"}
			}
			return byRules
		}
	}))
	a.play("apply")
	equal(t, kinds(a.foreign("w1", "w.p.own").Events), "warning")
	equal(t, kinds(a.foreign("w2", "w.p.other").Events), "parked")
	equal(t, failed(t, problem.Execution, "boom")(a.receive(bob, reportJSON("w3", "w.p.panic"))).InHost, true)
	equal(t, summary(a.foreign("w3", "w.p.own")), "applied: e.p.own.twice")
}

func TestRule17TheErrorPastTheLimitIsAnsweredWithMaxErrors(t *testing.T) {
	a, _ := college(t)
	a.play("apply")
	for i := range 10 {
		equal(t, summary(a.foreign(fmt.Sprint(i), "e.collecting.x")), "applied:")
	}
	equal(t, summary(a.foreign("r", "e.collecting.x")), "applied: e.p.req.max-errors-exceeded")
	a.flush()
	a.inStep("silenced documents:", "silenced collecting:")
}

func TestRule17TheErrorToBeSentPastTheLimitIsReplaced(t *testing.T) {
	a, b := college(t, limit(2))
	a.play("apply")
	b.foreign("r", "e.documents.x")
	equal(t, decode(b.report("e.collecting.x")).Report.Code, "e.collecting.x")
	equal(t, summary(b.raw(alice, messageJSON("m", "payment"))), "refused: e.p.req.max-errors-exceeded")
	equal(t, len(b.heard(threads.EventSilenced)), 1)
}

func TestRule17ASilencedThreadSendsNothingEverAgain(t *testing.T) {
	a, b := college(t)
	a.play("apply", "letter", "submit", "request-payment", "payment")
	a.foreign("r", problem.MaxErrorsExceeded)
	equal(t, summary(a.advance(3650*day)), "applied:")
	a.restart()
	equal(t, summary(a.get(b.send("decision"))), "ignored:")
	equal(t, summary(a.raw(bob, messageJSON("m", "decision", `"thid":"t1","please_ack":[""]`))), "ignored:")
	equal(t, summary(a.foreign("r2", "e.nowhere.x")), "ignored:")
	equal(t, summary(a.ok(a.eng.Resend(t.Context(), a.key))), "ignored:")
	failed(t, problem.InvalidState, "silenced")(a.eng.Report(t.Context(), a.key, problem.New("w.p.x")))
	if size := len(must2(a.config.Store.Load(t.Context(), a.key, nil)).Value); size > 256 {
		t.Errorf("it keeps %d bytes", size)
	}
}

func TestRule17LimitsPerTimeInARowAndByTheHost(t *testing.T) {
	storm := func(a *party, n int, between func()) int {
		a.play("apply")
		for i := 1; i <= n; i++ {
			if a.foreign(fmt.Sprint(i), "e.collecting.x").Status == threads.Silenced {
				return i
			}
			between()
		}
		return 0
	}
	hourly := func(s *fsmspec.Spec) { s.MaxErrors = breaker.Limit{Count: 2, Per: time.Hour} }
	a, _ := college(t, hourly)
	equal(t, storm(a, 20, func() { a.clock().Add(30 * time.Minute) }), 0)
	a, _ = college(t, hourly)
	equal(t, storm(a, 20, func() { a.clock().Add(29 * time.Minute) }), 3)

	a, _ = pair(t, load("college"), configure(func(c *engine.Config) {
		c.ReadyToTrip = func(c breaker.Counts) bool { return c.TotalFailures == 4 }
	}))
	equal(t, storm(a, 20, func() {}), 4)

	a, b := college(t, func(s *fsmspec.Spec) { s.MaxErrors.InARow = 1 })
	a.play("apply")
	for i := range 3 {
		b.foreign(fmt.Sprint(i), "e.documents.x")
		a.play("letter")
	}
	b.foreign("x", "e.documents.x")
	equal(t, b.foreign("y", "e.documents.x").Status, threads.Silenced)
}

func TestRule17ARedeliveredReportCountsOnceAcrossARestart(t *testing.T) {
	a, _ := college(t, limit(3))
	a.play("apply")
	for range 10 {
		a.foreign("r", "e.collecting.x")
		a.restart()
	}
	equal(t, a.stored().Errors, 1)
}

func TestRule17ASelfLoopIsNoError(t *testing.T) {
	a, b := college(t, limit(3))
	a.play("apply")
	for range 100 {
		a.play("letter")
	}
	equal(t, b.ledger().Count["letter"], 100)
	equal(t, b.stored().Status, threads.Active)
}

func TestRule16AnAriesEscalationIsNoNarrowerThanItsWarningEither(t *testing.T) {
	for warning, want := range map[problem.Code]string{"w.m.faint": "active documents: apply", "w.p.faint": "reset start:", "w.collecting.faint": "reset start:"} {
		a, b := college(t, speaking(message.Aries), rules(policy.Rule{Code: "e.*.faint", Scope: "m"}, policy.Rule{Code: "w", Then: policy.Escalate}))
		a.play("apply", "letter")
		b.report(warning)
		a.flush()
		a.inStep(want, strings.Replace(want, "documents", "collecting", 1))
	}
}

func TestRule16ADefinitionMayKeepWarningsFromTheWire(t *testing.T) {
	a, b := college(t, func(s *fsmspec.Spec) { s.WithholdWarnings = true })
	a.play("apply")
	res := b.get(a.send("letter", asks{Warn: "w.m.faint"}))
	equal(t, summary(res)+" "+kinds(res.Events), "applied: received withheld")
	res = b.ok(b.eng.Report(t.Context(), b.key, problem.New("w.p.legal")))
	equal(t, summary(res)+" "+kinds(res.Events), "applied: withheld")
	equal(t, res.Events[0].Cause.Code, "w.p.legal")
	a.play("submit")
	a.inStep("active submitted: apply letter submit", "active checking: apply letter submit")
}

func TestRule17RefusedOpeningsUnderOneIDAreNotAnsweredWithoutEnd(t *testing.T) {
	_, b := college(t, unsequenced, limit(2))
	refuse := func(from, thread string, n int) string {
		return summary(b.raw(from, messageJSON(fmt.Sprint("m", n), "payment", `"thid":"`+thread+`"`)))
	}
	const answered = "refused: e.m.req.unexpected-message"
	for n, want := range []string{answered, answered, "refused: e.p.req.max-errors-exceeded", "refused:", "refused:"} {
		equal(t, refuse(eve, thid, n), want)
	}
	equal(t, refuse(eve, "t2", 0), answered)
	equal(t, refuse(alice, thid, 0), answered)
	equal(t, b.count(), 0)
}
