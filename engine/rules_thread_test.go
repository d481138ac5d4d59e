package engine_test

import (
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func TestAnApplicationCompletes(t *testing.T) {
	a, b := college(t)
	a.play("apply", "letter", "letter", "submit", "request-payment", "payment", "decision")
	const done = "completed done: apply letter letter submit request-payment payment decision"
	a.inStep(done, done)
	equal(t, kinds(b.events), "received received received received sent received sent completed")
	for i, event := range b.events {
		equal(t, event.Seq, int64(i+1))
	}
}

func TestRule1ThreadIDIsThidElseTheOpeningID(t *testing.T) {
	_, b := college(t)
	equal(t, b.raw(alice, messageJSON("m1", "apply", `"body":{}`)).Thread.ID, "m1")
	equal(t, b.raw(alice, messageJSON("m2", "apply")).Thread.ID, thid)
	b.raw(alice, messageJSON("m3", "submit"))
	equal(t, decode(b.send("request-payment")).Thid, thid)
}

func TestRule1IDsCompareWithoutCaseAndAreEchoedAsFirstSeen(t *testing.T) {
	_, b := college(t)
	b.raw(alice, messageJSON("Abc", "apply", `"thid":"T1"`))
	equal(t, b.raw(alice, messageJSON("aBC", "letter")).Outcome, threads.Duplicate)
	b.raw(alice, messageJSON("m2", "submit"))
	equal(t, decode(b.send("request-payment")).Thid, "T1")
	equal(t, b.stored().Key.ID, "T1")
	equal(t, b.count(), 1)
}

func TestRule1TypesMatchLoosely(t *testing.T) {
	_, b := college(t)
	for i, messageType := range []string{
		"HTTPS://EXAMPLE.COM/College_Application/1.7/Apply",
		"https://example.com/collegeapplication/1.0.3/LETTER",
		"https://example.com/college-application/1.1/sub_mit",
	} {
		res := b.raw(alice, `{"id":"`+string(rune('x'+i))+`","thid":"t1","type":"`+messageType+`"}`)
		equal(t, summary(res), "applied:")
	}
	b.want("active checking: apply letter submit")
}

func TestRule1OneEnginePlaysBothRoles(t *testing.T) {
	a, b := college(t)
	if err := engine.Register(a.eng, a.spec, "college", recorders(a.spec, "college")); err != nil {
		t.Fatal(err)
	}
	b.eng = a.eng
	apply := a.send("apply")
	a.want("active documents: apply")
	b.want(" :")
	b.get(apply)
	a.play("submit", "request-payment")
	a.inStep("active pay: apply submit request-payment", "active get-pay-details: apply submit request-payment")
}

func TestRule2AStrangerChangesNothingAndDrawsNoReply(t *testing.T) {
	a, b := college(t)
	a.play("apply", "submit", "request-payment")
	before := b.stored()
	for i := range 50 {
		res := b.raw(eve, reportJSON(strings.Repeat("x", i+1), "e.p.legal", `"pthid":"t1","sender_order":3,"from":"did:example:a"`))
		equal(t, summary(res), "unmatched:")
	}
	res := b.raw(eve, messageJSON("m", "payment", `"thid":"t1","from":"did:example:a","please_ack":[""]`))
	equal(t, summary(res), "ignored:")
	equal(t, kinds(res.Events), "stranger")
	after := b.stored()
	equal(t, after.Errors, 0)
	equal(t, after.Deadline, before.Deadline)
	a.play("payment", "decision")
	equal(t, b.stored().Status, threads.Completed)
}

func TestRule2AnUnauthenticatedSenderIsNeverAnswered(t *testing.T) {
	_, b := college(t)
	for _, name := range []string{"apply", "payment"} {
		res := b.raw("", messageJSON("m", name, `"from":"did:example:a"`))
		equal(t, summary(res), "ignored:")
		equal(t, res.Events[0].Message.ID, "m")
	}
	equal(t, b.count(), 0)
}

func TestRule2AnOpenThreadGoesToTheFirstSenderItAccepts(t *testing.T) {
	_, b := college(t)
	b.ok(b.eng.Start(t.Context(), engine.Opening{Protocol: b.spec.Protocol, Self: bob, ID: thid}))
	equal(t, summary(b.raw(eve, messageJSON("m1", "payment"))), "refused: e.m.req.unexpected-message")
	equal(t, summary(b.raw(eve, messageJSON("m1", "junk", `"thid":"t1","sender_order":9`))), "refused: e.m.req.unexpected-message")
	equal(t, b.stored().Peer, "")
	equal(t, b.stored().Errors, 0)
	b.raw(alice, messageJSON("m2", "apply"))
	equal(t, summary(b.raw(eve, messageJSON("m3", "letter"))), "ignored:")
	equal(t, b.stored().Peer, alice)
}

func TestRule2TheHostCanRebind(t *testing.T) {
	a, b := college(t)
	a.play("apply")
	letter := a.send("letter")
	b.get(letter)
	b.ok(b.eng.Rebind(t.Context(), b.key, eve))
	equal(t, b.raw(alice, messageJSON("m1", "submit")).Outcome, threads.Ignored)
	equal(t, b.raw(eve, messageJSON("m2", "submit")).Outcome, threads.Applied)
	equal(t, b.send("request-payment").To, eve)
	equal(t, b.raw(eve, reportJSON("r", "w.p.x", `"pthid":"`+letter.ID+`"`)).Outcome, threads.Applied)
}

func TestRule3ADuplicateDoesNothingForTheThreadsWholeLife(t *testing.T) {
	a, b := college(t, trail(2))
	seen := []threads.Outbound{a.send("apply"), a.send("letter", asks{Refuse: "e.m.bad"})}
	a.flush()
	a.play("letter", "letter", "letter")
	seen = append(seen, a.report("e.p.again"))
	a.flush()
	a.lose(a.send("apply"))
	seen = append(seen, a.send("letter"))
	equal(t, b.get(seen[3]).Outcome, threads.Held)

	b.restart()
	for _, m := range seen {
		res := b.get(m)
		equal(t, summary(res), "duplicate:")
		equal(t, len(res.Events), 0)
	}
	equal(t, b.stored().Errors, 2)
	equal(t, len(b.stored().Held), 1)
}

func TestRule4AMessageTheStateDoesNotAllowIsRefused(t *testing.T) {
	a, b := college(t)
	a.play("apply")
	res := b.raw(alice, messageJSON("m", "payment"))
	equal(t, summary(res), "refused: e.m.req.unexpected-message")
	equal(t, decode(res.Sent[0]).Report.Text(), "The message payment is not expected in the state collecting.")
	b.want("active collecting: apply")
}

func TestRule4AnUnknownThreadOrProtocolCreatesNothing(t *testing.T) {
	_, b := college(t)
	for plaintext, want := range map[string]string{
		messageJSON("m", "letter"):                                             "e.m.req.unexpected-message: The message letter is not expected in an unknown thread.",
		messageJSON("m", "apply", `"body":{"refuse":"e.p.no"}`):                "e.p.no",
		messageJSON("m", "apply", `"body":{"refuse":7}`):                       "e.m.msg.invalid-body: The body of apply does not have the expected form.",
		`{"id":"m","type":"https://example.com/go/1.0/move","sender_order":2}`: "e.m.msg.unsupported-protocol: The protocol of https://example.com/go/1.0/move is not supported.",
	} {
		res := b.raw(alice, plaintext)
		equal(t, res.Outcome, threads.Refused)
		equal(t, decode(res.Sent[0]).Report.Error(), want)
		equal(t, kinds(res.Events), "refused")
	}
	equal(t, b.count(), 0)
}

func TestRule4AWrongLocalCallIsTheCallersErrorAndSendsNothing(t *testing.T) {
	a, b := college(t)
	ctx := t.Context()
	failed(t, problem.InvalidState, `cannot send "payment" in the state start; it allows apply`)(a.try(engine.Draft{Name: "payment"}))
	failed(t, problem.InvalidPayload, "not a JSON object")(a.try(engine.Draft{Name: "apply", Body: 7}))
	failed(t, problem.InvalidState, "cannot find thread")(a.eng.Send(ctx, a.key, engine.Draft{Name: "apply"}))
	failed(t, problem.InvalidConfiguration, "not registered")(a.eng.Start(ctx, engine.Opening{Protocol: "https://x/y/1.0", Self: alice}))
	failed(t, problem.InvalidConfiguration, "Self")(a.eng.Start(ctx, engine.Opening{Protocol: a.spec.Protocol}))
	equal(t, a.count(), 0)

	a.play("apply")
	failed(t, problem.InvalidState, "exists already")(a.eng.Start(ctx, engine.Opening{Protocol: a.spec.Protocol, Self: alice, ID: "T1"}))
	equal(t, failed(t, problem.InvalidState, "was used")(a.try(engine.Draft{Name: "apply", ID: thid})).Err, threads.ErrIDTaken)
	failed(t, problem.InvalidConfiguration, "cannot fire")(a.eng.Fire(ctx, a.key, "letter", nil))
	failed(t, problem.InvalidConfiguration, "has no scope")(a.eng.Report(ctx, a.key, problem.New("e.xfer.down")))
	failed(t, problem.InvalidConfiguration, "nil")(a.eng.Report(ctx, a.key, nil))

	a.play("submit", "request-payment", "payment", "decision")
	failed(t, problem.InvalidState, "is completed")(b.try(engine.Draft{Name: "decision"}))
	failed(t, problem.InvalidState, "is completed")(b.eng.Report(ctx, b.key, problem.New("e.p.oops")))
	equal(t, a.stored().Errors+b.stored().Errors, 0)
}
