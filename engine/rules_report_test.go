package engine_test

import (
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func TestRule5AReportOfAnyProtocolReachesItsThread(t *testing.T) {
	for _, protocol := range []string{
		"https://example.com/college-application/1.0", "https://didcomm.org/notification/1.0", "https://didcomm.org/report-problem/2.0",
	} {
		a, _ := college(t)
		a.play("apply")
		res := a.raw(bob, `{"id":"r","type":"`+protocol+`/problem_report","pthid":"t1","body":{"code":"e.p.no"}}`)
		equal(t, kinds(res.Events), "error")
		a.want("reset start:")
	}
}

func TestRule5AReportFindsItsThreadByEachClue(t *testing.T) {
	for _, headers := range []string{
		`"thid":"T1"`, `"pthid":"t1","thid":"own"`, `"pthid":"A2"`, `"thid":"a2"`, `"pthid":"?","ack":["nothing","a1"]`, `"thid":"a3","pthid":"other"`,
	} {
		a, _ := college(t)
		a.play("apply", "letter", "letter")
		equal(t, a.report("w.p.odd").ID, "a3")
		a.ok(a.eng.Start(t.Context(), engine.Opening{Protocol: a.spec.Protocol, Self: alice, Peer: bob, ID: "other", First: engine.Draft{Name: "apply"}}))
		if res := a.foreign("r", "e.p.no", headers); res.Thread != a.key || res.Status != threads.Reset {
			t.Errorf("%s reached %v, which is %s", headers, res.Thread, res.Status)
		}
	}
}

func TestRule5ThidComesBeforeItsParent(t *testing.T) {
	a, _ := college(t)
	a.play("apply")
	a.ok(a.eng.Start(t.Context(), engine.Opening{Protocol: a.spec.Protocol, Self: alice, Peer: bob, ID: "kid", First: engine.Draft{Name: "apply"}}))
	equal(t, a.foreign("r", "e.p.no", `"thid":"kid","pthid":"t1"`).Thread.ID, "kid")
	a.want("active documents: apply")
}

func TestRule5AnUnmatchedOrUnreadableReportOnlyReachesTheHost(t *testing.T) {
	a, _ := college(t)
	a.play("apply")
	for _, headers := range []string{`"pthid":"unknown"`, `"from":"x"`} {
		res := a.raw(bob, strings.Replace(reportJSON("r", "e.p.no", headers), `}}`, `,"comment":"Sorry, {1}.","args":["no"]}}`, 1))
		equal(t, summary(res), "unmatched:")
		cause := res.Events[0].Cause
		equal(t, [3]string{string(cause.Code), cause.Text, cause.Sender}, [3]string{"e.p.no", "Sorry, no.", bob})
	}
	res, err := a.receive(bob, `{"id":"r","type":"`+string(message.ReportType)+`","pthid":"t1","body":[]}`)
	failed(t, problem.InvalidPayload, "neither a code nor a text")(res, err)
	equal(t, kinds(res.Events), "unmatched")
	a.want("active documents: apply")
	equal(t, a.count(), 1)
}

func TestRule5OurReportOpensAChildThreadOnTheWireOnly(t *testing.T) {
	a, b := college(t)
	a.play("apply")
	res := b.get(a.send("letter", asks{Refuse: "e.m.msg.illegible"}))
	equal(t, string(res.Sent[0].Plaintext), `{"id":"b1","type":"https://didcomm.org/report-problem/2.0/problem-report","pthid":"t1",`+
		`"from":"did:example:b","to":["did:example:a"],"created_time":1893456000,"sender_order":1,`+
		`"received_orders":[{"id":"did:example:a","last":2,"gaps":[]}],"ack":["a1"],"body":{"code":"e.m.msg.illegible","comment":"Bad message."}}`)
	equal(t, len(decode(b.report("e.p.closed")).Ack), 0)
	a.flush()
	equal(t, a.count()+b.count(), 2)
}

func TestRule6CodesAreReadLeniently(t *testing.T) {
	for code, want := range map[problem.Code]string{
		"e.xfer.server-down": "reset start:",
		"rejected":           "reset start:",
		"W.m.shouting":       "reset start:",
		"not_accepted":       "active documents: apply",
		"e.trust.unknown":    "active documents: apply",
		"e.m.Under_Score":    "active documents: apply",
		"w.xfer.slow":        "active documents: apply letter",
	} {
		a, _ := college(t, rules(policy.Rule{Code: "not_accepted", Scope: "m"}, policy.Rule{Code: "e.trust", Scope: "m"}))
		a.play("apply", "letter")
		equal(t, summary(a.foreign("r", code)), "applied:")
		a.want(want)
	}
}

func TestRule7AnErrorTakesEffectOnBothSidesAndKeepsItsCause(t *testing.T) {
	a, b := college(t)
	a.play("apply", "letter", "submit", "request-payment", "payment")
	b.clock().Add(3 * day)
	report := b.report("e.get-pay-details.payment-failed")
	a.flush()
	a.inStep("active pay: apply letter submit request-payment", "active get-pay-details: apply letter submit request-payment")
	equal(t, b.stored().Deadline, epoch.Add(17*day))
	equal(t, a.stored().Deadline.IsZero(), true)

	a.restart()
	equal(t, *a.stored().Cause, threads.Cause{
		Code: "e.get-pay-details.payment-failed", Scope: "pay", ReportID: report.ID, Sender: bob, Remote: true, State: "paid", At: epoch.Add(3 * day),
	})
	event := a.heard(threads.EventError)[0]
	equal(t, event.String(), "error e.get-pay-details.payment-failed (paid -> pay)")
	equal(t, event.Undone[0].Name, "payment")
	equal(t, a.stored().Errors+b.stored().Errors, 2)
}

func TestRule8ScopeMRemovesOneMessageAndRepeatsTheLaterOnes(t *testing.T) {
	a, _ := college(t)
	a.send("apply")
	a.send("letter", asks{Refuse: "e.m.illegible"})
	a.send("letter")
	a.send("submit")
	a.flush()
	a.inStep("active submitted: apply letter submit", "active checking: apply letter submit")
	equal(t, a.ledger().Count["letter"], 1)
}

func TestRule8StepsThatNoLongerFitAreDropped(t *testing.T) {
	// With order headers the letter is void. Without, it draws an error that names what is
	// already undone, and the college keeps no record.
	for errors, edits := range map[int][]edit{1: nil, 2: {unsequenced}} {
		a, _ := college(t, edits...)
		a.send("apply", asks{Refuse: "e.m.no"})
		a.send("letter")
		a.flush()
		a.inStep("reset start:", map[int]string{1: "reset start:", 2: " :"}[errors])
		equal(t, a.heard(threads.EventDropped)[0].Name, "letter")
		equal(t, a.stored().Errors, errors)
		equal(t, a.stored().Cause.Code, "e.m.no")
	}
}

func TestRule8AHandlerJudgesAReplayedStepButAsksForNothingAgain(t *testing.T) {
	replays := 0
	a, _ := pair(t, load("college", unsequenced), handle("applicant", "submit", func(step *engine.Step, data *ledger) error {
		if step.Warn(problem.New("w.p.hurry")); step.Replaying() {
			replays++
			equal(t, step.Time(), epoch)
		}
		if data.Count["letter"] == 0 {
			return problem.New("e.m.no-letters")
		}
		return record(step, data)
	}))
	a.play("apply", "letter", "letter", "submit")
	a.clock().Add(day)
	equal(t, summary(a.foreign("r1", "e.m.bad", `"ack":["a1"]`)), "applied:")
	a.want("active submitted: apply letter submit")
	equal(t, kinds(a.foreign("r2", "e.m.bad", `"ack":["a2"]`).Events), "error dropped error")
	equal(t, a.stored().Cause.Code, "e.documents.no-letters")
	a.want("active documents: apply")
	equal(t, replays, 2)
}

func TestRule8WhichMessageAReportNames(t *testing.T) {
	for headers, want := range map[string][]string{
		`"pthid":"t1","ack":["a1"]`:      {"apply:t1", "letter:a2"},
		`"pthid":"a1"`:                   {"apply:t1", "letter:a2"},
		`"pthid":"t1"`:                   {"apply:t1", "letter:a1"},
		`"pthid":"t1","ack":["unknown"]`: {"apply:t1", "letter:a1"},
		`"pthid":"t1","ack":["t1"]`:      nil,
	} {
		a, _ := college(t)
		a.play("apply", "letter", "letter")
		a.foreign("r", "e.m.bad", headers)
		same(t, a.ledger().Steps, want...)
	}
}

func TestRule8AMessageOlderThanTheTrailIsOutOfSync(t *testing.T) {
	a, _ := college(t)
	a.play("apply")
	a.play(strings.Fields(strings.Repeat("letter ", 17))...)
	equal(t, summary(a.foreign("r1", "e.m.bad", `"ack":["a2"]`)), "applied:")
	equal(t, summary(a.foreign("r2", "e.m.bad", `"ack":["a1"]`)), "applied: e.p.req.out-of-sync")
	a.want("reset start:")
}

func TestRule8TheHostRejectsOnlyTheNewestStep(t *testing.T) {
	a, b := college(t)
	a.play("apply", "letter", "submit")
	failed(t, problem.InvalidState, "newest step")(b.eng.Report(t.Context(), b.key, problem.New("e.m.bad").About("a1")))
	same(t, decode(b.report("e.m.too-early")).Ack, "a2")
	a.flush()
	a.inStep("active documents: apply letter", "active collecting: apply letter")
	a.play("submit", "request-payment")
	failed(t, problem.InvalidState, "newest step")(b.eng.Report(t.Context(), b.key, problem.New("e.m.bad")))
}

func TestRule9BothGoBackToWhereTheyLastStood(t *testing.T) {
	a, b := college(t)
	a.play("apply", "letter", "letter", "submit", "request-payment", "payment")
	b.report("e.collecting.more-letters")
	a.flush()
	a.inStep("active documents: apply letter letter", "active collecting: apply letter letter")
}

func TestRule9TheNamedMessageGoesIfItWasSentFromTheCounterpart(t *testing.T) {
	a, _ := college(t, unsequenced)
	a.play("apply", "letter")
	a.send("letter", asks{Refuse: "e.collecting.illegible"})
	a.flush()
	a.inStep("active documents: apply letter", "active collecting: apply letter")

	a.play("submit", "request-payment", "payment")
	a.foreign("r", "e.get-pay-details.x", `"ack":["a1"]`)
	a.want("active pay: apply letter submit request-payment")
}

func TestRule9AVisitOutlivesTheTrail(t *testing.T) {
	a, b := college(t, trail(1))
	a.play("apply", "letter", "submit")
	a.play("request-payment", "payment")
	b.report("e.collecting.x")
	a.flush()
	a.inStep("active documents: apply letter", "active collecting: apply letter")
	a.report("e.start.x")
	a.flush()
	a.inStep("reset start:", "reset start:")
}

func TestRule9NeverForward(t *testing.T) {
	a, b := college(t)
	a.play("apply", "submit", "request-payment")
	b.report("e.collecting.x")
	for _, code := range []problem.Code{"e.get-pay-details.x", "e.done.x"} {
		failed(t, problem.InvalidState, "no state that thread")(b.eng.Report(t.Context(), b.key, problem.New(code)))
	}
	failed(t, problem.InvalidConfiguration, "no state of the role")(b.eng.Report(t.Context(), b.key, problem.New("e.nowhere.x")))
	failed(t, problem.InvalidConfiguration, "the peer's name for collecting")(b.eng.Report(t.Context(), b.key, problem.New("e.documents.x")))
}

func TestRule10ScopePResetsAndTheThreadMayBeginAgain(t *testing.T) {
	a, b := college(t)
	a.play("apply", "submit", "request-payment")
	b.report("e.p.legal")
	a.flush()
	a.inStep("reset start:", "reset start:")
	equal(t, b.stored().Data, "")
	equal(t, b.stored().Deadline.IsZero(), true)
	a.ok(a.eng.Start(t.Context(), engine.Opening{Protocol: a.spec.Protocol, Self: alice, ID: thid, First: engine.Draft{Name: "apply"}}))
	a.flush()
	a.inStep("active documents: apply", "active collecting: apply")
}

func TestRule10ScopePAbandonsWhereTheDefinitionOrTheHostSaysSo(t *testing.T) {
	a, b := college(t, abandons)
	a.play("apply")
	b.report("e.p.legal")
	a.flush()
	a.inStep("abandoned documents: apply", "abandoned collecting: apply")

	a, b = college(t)
	a.play("apply")
	failed(t, problem.InvalidConfiguration, "scope p")(b.eng.Abandon(t.Context(), b.key, problem.New("e.m.legal")))
	b.ok(b.eng.Abandon(t.Context(), b.key, problem.New("e.p.legal")))
	a.flush()
	a.want("reset start:")
	b.want("abandoned collecting: apply")
}

func TestRule11AnErrorWeCannotFollowIsTakenAsPAndSaidOnce(t *testing.T) {
	for _, code := range []problem.Code{"e.nowhere.x", "e.get-pay-details.x", "e.checking.x"} {
		a, _ := college(t)
		a.play("apply", "submit")
		res := a.foreign("r", code)
		equal(t, summary(res), "applied: e.p.req.out-of-sync")
		equal(t, a.stored().Cause.Code, code)
		equal(t, a.stored().Cause.Scope, problem.ScopeProtocol)
		equal(t, summary(a.peer.get(res.Sent[0])), "applied:")
		a.inStep("reset start:", "reset start:")
	}
}

func TestAChangedDefinition(t *testing.T) {
	renamed := func(was ...string) edit {
		return func(s *fsmspec.Spec) {
			states := s.Roles["college"].States
			states["awaiting-fee"] = fsmspec.State{Receive: states["get-pay-details"].Receive, Timeout: states["get-pay-details"].Timeout, Was: was}
			delete(states, "get-pay-details")
			states["checking"].Send["request-payment"] = "awaiting-fee"
			s.Roles["applicant"].States["pay"].Follows[0] = "awaiting-fee"
		}
	}
	a, b := college(t)
	a.play("apply", "submit", "request-payment")
	payment, before := a.send("payment"), must2(b.config.Store.Load(t.Context(), b.key, nil))

	b.spec = load("college", renamed())
	b.restart()
	failed(t, problem.InvalidState, `"get-pay-details", which`)(b.receive(alice, string(payment.Plaintext)))
	equal(t, must2(b.config.Store.Load(t.Context(), b.key, nil)), before)

	b.raw(alice, messageJSON("m", "letter", `"thid":"z","sender_order":2`))
	b.clock().Add(20 * day)
	res, err := b.eng.Sweep(t.Context())
	equal(t, summary(res), "applied: e.p.req.out-of-sync")
	failed(t, problem.InvalidState, "no longer has")(engine.Result{}, err)
	equal(t, must2(b.config.Store.Load(t.Context(), b.key, nil)).Value, before.Value)

	b.clock().Add(-20 * day)
	b.spec = load("college", renamed("get-pay-details"))
	b.restart()
	equal(t, b.stored().State, "awaiting-fee")
	equal(t, b.get(payment).State, "reviewing")
}

func must2[A, B any](a A, _ B, err error) A { return must(a, err) }
