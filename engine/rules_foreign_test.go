package engine_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
)

// Messages that other agents, or a bad network, put beside the usual ones.

func TestRule5TheErrorOfAnUnknownAriesChildLeavesItsParent(t *testing.T) {
	for _, seq := range []bool{false, true} {
		a, b := college(t, func(s *fsmspec.Spec) { s.Dialect, s.Sequenced = message.Aries, seq })
		a.play("apply", "letter")
		kid := a.ok(a.eng.Start(t.Context(), engine.Opening{
			Protocol: a.spec.Protocol, Self: alice, Peer: bob, ID: "kid", Parent: thid, First: engine.Draft{Name: "apply"},
		}))
		a.lose(kid.Sent[0])
		report := a.ok(a.eng.Abandon(t.Context(), kid.Thread, problem.New("e.p.timeout"))).Sent[0]
		res := b.get(report)
		b.want("active collecting: apply letter")
		equal(t, res.Thread.ID, "kid")
	}
}

func TestRule17RefusedOpeningsLapseWithTheLimitsWindow(t *testing.T) {
	_, b := college(t, unsequenced, func(s *fsmspec.Spec) { s.MaxErrors.Count, s.MaxErrors.Per = 2, time.Minute })
	for n := range 4 {
		b.advance(day)
		if got := summary(b.raw(alice, messageJSON(fmt.Sprint("m", n), "payment"))); got != "refused: e.m.req.unexpected-message" {
			t.Errorf("day %d: %s", n+1, got)
		}
	}
}

func TestRule1AThreadBelowVersionOneGoesOnUnderTheNextMinor(t *testing.T) {
	_, b := college(t, unsequenced, func(s *fsmspec.Spec) { s.Protocol = "https://example.com/college-application/0.1" })
	msg := func(id, name string) string {
		return `{"id":"` + id + `","thid":"t1","type":"https://example.com/college-application/0.1/` + name + `"}`
	}
	b.raw(alice, msg(thid, "apply"))
	b.spec = load("college", unsequenced, func(s *fsmspec.Spec) { s.Protocol = "https://example.com/college-application/0.2" })
	b.restart()
	equal(t, summary(b.raw(alice, msg("s", "submit"))), "applied:")
}

func TestRule3ANetworkCopyDoesNotUseUpTheLeaveToSendAgain(t *testing.T) {
	for _, copied := range []bool{false, true} {
		fails := 1
		a, b := pair(t, load("college", func(s *fsmspec.Spec) { s.SendAgain = []problem.Code{"e.m.busy"} }), handle("college", "submit", func(s *engine.Step, d *ledger) error {
			if fails--; fails >= 0 {
				return problem.New("e.m.busy")
			}
			return record(s, d)
		}))
		a.play("apply")
		submit := a.send("submit")
		a.flush()
		if copied {
			b.get(submit)
		}
		a.ok(a.eng.Resend(t.Context(), a.key))
		a.flush()
		a.inStep("active submitted: apply submit", "active checking: apply submit")
	}
}

func TestRule3TheLeaveForAMessageWithTheThreadsIDIsNotForOurOpening(t *testing.T) {
	busy := func(*engine.Step, *ledger) error { return problem.New("e.m.busy") }
	a, _ := pair(t, load("college", unsequenced, func(s *fsmspec.Spec) { s.SendAgain = []problem.Code{"e.m.busy"} }), handle("applicant", "request-payment", busy))
	a.play("apply", "submit")
	equal(t, summary(a.raw(bob, messageJSON(thid, "request-payment"))), "refused: e.m.busy")
	equal(t, summary(a.ok(a.eng.Resend(t.Context(), a.key))), "applied: e.m.busy")
}

func TestRule19ADateWithoutSeparatorsOrBefore1970IsAnExpiry(t *testing.T) {
	m := must(message.Decode([]byte(`{"@id":"m","@type":"https://example.com/x/1.0/y","~timing":{"expires_time":"20300101"}}`), message.Limits{}))
	equal(t, m.Expires.Year(), 2030)
	for _, past := range []string{`-1`, `"1969-12-31T00:00:00Z"`} {
		if must(message.Decode([]byte(messageJSON("m", "letter", `"expires_time":`+past)), message.Limits{})).Expires.IsZero() {
			t.Errorf("%s never expires", past)
		}
	}
}

func TestRule16AnEscalationTakesTheSequelOfAMessageThatMovedOnlyItsReceiver(t *testing.T) {
	a, b := pair(t, must(fsmspec.Parse("pages", []byte(`
protocol: https://example.com/x/1.0
sequenced: true
problems: [{code: w.m.smudged, then: escalate}]
roles:
  author: {initial: start, states: {start: {send: {open: writing}}, writing: {send: {page: writing}, receive: {seen: writing, stop: done}}, done: {final: true}}}
  reader: {initial: start, states: {start: {receive: {open: reading}}, reading: {receive: {page: has}, send: {stop: done}}, has: {send: {seen: reading}}, done: {final: true}}}`))))
	a.play("open", "page")
	b.play("seen")
	b.report("w.m.smudged")
	b.flush()
	a.inStep("active writing: open", "active reading: open")
}
