package engine_test

import (
	"strings"
	"testing"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func onTimeout(then string) edit {
	return inState("college", "get-pay-details", func(s *fsmspec.State) {
		if s.Timeout.Then = then; !strings.Contains(then, ".") {
			s.Event = map[string]string{then: "reviewing"}
		}
	})
}

func TestRule18AWaitIsAnnouncedAndEndsInAReport(t *testing.T) {
	a, b := college(t)
	a.play("apply", "submit")
	equal(t, decode(b.send("request-payment")).Expires, epoch.Add(14*day))
	a.flush()
	equal(t, summary(b.advance(14*day-time.Second)), "applied:")
	res := b.advance(time.Second)
	equal(t, summary(res), "applied: e.p.req.time.no-response")
	equal(t, kinds(res.Events), "error")
	equal(t, res.Events[0].Cause.Timeout, true)
	a.flush()
	a.inStep("reset start:", "reset start:")
}

func TestRule18TheHostGivesAMessageItsOwnExpiry(t *testing.T) {
	a, _ := college(t)
	a.play("apply")
	res := a.ok(a.try(engine.Draft{Name: "submit", Expires: epoch.Add(time.Hour)}))
	equal(t, decode(res.Sent[0]).Expires, epoch.Add(time.Hour))
	equal(t, summary(a.advance(time.Hour)), "applied: e.p.req.time.no-response")
}

func TestRule18ThenNamesACodeOrALocalEvent(t *testing.T) {
	for then, want := range map[string]struct{ sent, events, state string }{
		"e.collecting.req.time": {"applied: e.collecting.req.time", "error", "collecting"},
		"w.p.req.time":          {"applied: w.p.req.time", "timeout warning", "get-pay-details"},
		"e.reviewing.req.time":  {"applied: e.p.req.time", "error", "start"},
		"waive":                 {"applied:", "timeout fired", "reviewing"},
	} {
		a, b := college(t, onTimeout(then))
		a.play("apply", "submit", "request-payment")
		res := b.advance(14 * day)
		equal(t, summary(res), want.sent)
		equal(t, kinds(res.Events), want.events)
		equal(t, b.stored().State, want.state)
		equal(t, summary(b.advance(100*day)), "applied:")
	}
}

func TestRule18ResendsDoubleUntilTheMessageExpires(t *testing.T) {
	a, _ := college(t)
	a.play("apply", "submit", "request-payment")
	payment := a.send("payment")
	var days []int
	for n := 1; n < 30; n++ {
		if res := a.advance(day); len(res.Sent) > 0 {
			days = append(days, n)
			count := `"sent_count":` + string(rune('1'+len(days))) + `,`
			equal(t, strings.Replace(string(res.Sent[0].Plaintext), count, "", 1), string(payment.Plaintext))
			equal(t, decode(res.Sent[0]).SentCount, len(days)+1)
		}
	}
	same(t, days, 5, 15)
	a.ok(a.eng.Extend(t.Context(), a.key, 30*day))
	equal(t, summary(a.advance(10*day)), "applied:")
}

func TestRule18TheHostExtendsAWait(t *testing.T) {
	a, b := college(t)
	a.play("apply", "submit")
	failed(t, problem.InvalidState, "no deadline")(b.eng.Extend(t.Context(), b.key, day))
	a.play("request-payment")
	b.ok(b.eng.Extend(t.Context(), b.key, day))
	equal(t, summary(b.advance(14*day)), "applied:")
	equal(t, summary(b.advance(day)), "applied: e.p.req.time.no-response")
}

func TestRule18ADeadlineFiresBeforeAnyLaterInput(t *testing.T) {
	a, b := college(t)
	a.play("apply", "submit", "request-payment")
	b.clock().Add(15 * day)
	equal(t, summary(b.get(a.send("payment"))), "ignored: e.p.req.time.no-response")
	b.want("reset start:")

	a.clock().Add(31 * day)
	res, err := a.eng.Extend(t.Context(), a.key, day)
	equal(t, summary(res), ": e.p.req.time.no-response")
	failed(t, problem.InvalidState, "no deadline")(engine.Result{}, err)
	a.want("reset start:")
}

func TestRule18ADeadlineSurvivesARestartAndFiresOnce(t *testing.T) {
	minute := inState("college", "get-pay-details", func(s *fsmspec.State) { s.Timeout.After = time.Minute })
	for back, left := range map[time.Duration]time.Duration{40 * time.Second: 20 * time.Second, 90 * time.Second: 0} {
		a, b := college(t, minute)
		a.play("apply", "submit", "request-payment")
		b.advance(20 * time.Second)
		b.clock().Add(back - 20*time.Second)
		b.restart()
		if left > 0 {
			equal(t, kinds(b.advance(left-time.Microsecond).Events), "")
		}
		equal(t, kinds(b.advance(min(left, time.Microsecond)).Events), "error")
		equal(t, kinds(b.advance(time.Hour).Events), "")
	}
}

func TestRule19AnExpiredMessageIsRefused(t *testing.T) {
	for late, want := range map[time.Duration]string{time.Minute: "applied:", time.Minute + time.Second: "refused: e.m.req.time.expired"} {
		a, b := pair(t, load("college"), configure(func(c *engine.Config) { c.ExpiryAllowance = time.Minute }))
		a.play("apply")
		letter := a.ok(a.try(engine.Draft{Name: "letter", Expires: epoch.Add(day)})).Sent[0]
		b.clock().Add(day + late)
		equal(t, summary(b.get(letter)), want)
	}
}

func TestRule19AnExpiredErrorAppliesAndAnExpiredWarningDoesNot(t *testing.T) {
	a, _ := college(t, escalating("p"))
	a.play("apply")
	equal(t, kinds(a.foreign("w", "w.p.x", `"pthid":"t1","expires_time":5`).Events), "late")
	equal(t, a.foreign("e", "e.p.x", `"pthid":"t1","expires_time":5`).Status, threads.Reset)
}

func TestRule19TheHostHearsWhenThePeersDeadlinePasses(t *testing.T) {
	a, _ := college(t)
	a.play("apply", "submit", "request-payment")
	res := a.advance(14 * day)
	equal(t, kinds(res.Events), "peer-timeout")
	equal(t, summary(res), "applied:")

	a, b := college(t)
	a.play("apply", "submit", "request-payment", "payment", "decision")
	equal(t, kinds(b.advance(100*day).Events), "")
}

func TestAdvanceSweepAssertGivesTheSameBytesEveryTime(t *testing.T) {
	spec := load("college")
	for range 1000 {
		mock := clock.NewMock()
		a, b := pair(t, spec, configure(func(c *engine.Config) { c.Clock = mock }))
		a.play("apply", "submit", "request-payment")
		mock.Add(14 * day)
		res := b.ok(b.eng.Sweep(t.Context()))
		const want = `{"id":"b2","type":"https://didcomm.org/report-problem/2.0/problem-report","pthid":"t1","from":"did:example:b",` +
			`"to":["did:example:a"],"created_time":1209600,"sender_order":2,"received_orders":[{"id":"did:example:a","last":2,"gaps":[]}],` +
			`"body":{"code":"e.p.req.time.no-response","comment":"No response came by {1}.","args":["1970-01-15T00:00:00Z"]}}`
		if len(res.Sent) != 1 || string(res.Sent[0].Plaintext) != want {
			t.Fatalf("sent %s", res.Sent)
		}
	}
}

func TestRule18AMessageLivesAsLongAsWeWaitForItsAnswer(t *testing.T) {
	for timeout, lives := range map[string]time.Duration{
		"1d":                              day,
		"{after: 1d, extend: 2}":          3 * day,
		"{after: 1d, retry: 2}":           7 * day,
		"{after: 1d, extend: 1, ask: 1h}": 2*day + time.Hour,
	} {
		a, b := pair(t, inline(`states: {start: {send: {ask: asked}}, asked: {receive: {answer: done}, timeout: `+timeout+`}, done: {final: true}}`))
		ask := a.send("ask")
		equal(t, decode(ask).Expires, epoch.Add(lives))
		equal(t, a.stored().Deadline, epoch.Add(day))
		for a.stored().Deadline.Before(epoch.Add(lives)) {
			a.advance(a.stored().Deadline.Sub(a.clock().Now()))
		}
		equal(t, a.stored().Deadline, epoch.Add(lives))
		equal(t, b.get(ask).Outcome, threads.Applied)
	}
	a, _ := pair(t, inline(`states: {start: {send: {ask: asked}}, asked: {receive: {answer: asked}, timeout: {after: 1d, then: w.p.req.time}}}`))
	equal(t, decode(a.send("ask")).Expires, time.Time{}) // After a warning we wait on.
}
