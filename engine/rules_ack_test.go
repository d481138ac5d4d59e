package engine_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func emptyJSON(id, headers string) string {
	return fmt.Sprintf(`{"id":%q,"type":%q,"body":{},%s}`, id, message.EmptyType, headers)
}

func TestRule20AnAckGoesOnAnEmptyMessageAndTheHostHearsOfIt(t *testing.T) {
	a, b := college(t)
	a.play("apply")
	letter := a.ok(a.try(engine.Draft{Name: "letter", PleaseAck: []string{""}})).Sent[0]
	res := b.get(letter)
	equal(t, summary(res), "applied: empty")
	ack := decode(res.Sent[0])
	same(t, ack.Ack, letter.ID)
	equal(t, ack.Type, message.EmptyType)
	equal(t, ack.Order, 0)
	same(t, ack.PleaseAck)

	res = a.get(res.Sent[0])
	equal(t, summary(res), "applied:")
	same(t, res.Events[0].Acked, letter.ID)
	a.inStep("active documents: apply letter", "active collecting: apply letter")
	equal(t, a.stored().Errors, 0)
}

func TestRule20AnAckRidesOnTheNaturalReplyOrOnARefusal(t *testing.T) {
	for body, want := range map[*asks]string{{Reply: "request-payment"}: "applied: request-payment", {Refuse: "e.m.no"}: "refused: e.m.no"} {
		a, b := college(t)
		a.play("apply")
		submit := a.ok(a.try(engine.Draft{Name: "submit", Body: *body, PleaseAck: []string{""}})).Sent[0]
		res := b.get(submit)
		equal(t, summary(res), want)
		same(t, decode(res.Sent[0]).Ack, submit.ID)
	}
}

func TestRule20AcksAreInTheOrderReceived(t *testing.T) {
	_, b := college(t, unsequenced)
	b.raw(alice, messageJSON("z", "apply"))
	b.raw(alice, messageJSON("y", "letter"))
	res := b.raw(alice, messageJSON("x", "letter", `"thid":"t1","please_ack":["","y","never-seen","z"]`))
	same(t, decode(res.Sent[0]).Ack, "z", "y", "x")
}

func TestRule20ARequestForAnOldIDBringsBackItsResponse(t *testing.T) {
	for _, thread := range []string{`"thid":"t1",`, ""} {
		a, b := college(t)
		a.play("apply")
		submit := a.send("submit", asks{Reply: "request-payment"})
		lost := b.get(submit).Sent[0]
		res := b.raw(alice, emptyJSON("ask", thread+`"please_ack":["`+submit.ID+`"]`))
		equal(t, summary(res), "applied: request-payment")
		again := decode(res.Sent[0])
		equal(t, fmt.Sprint(again.ID, again.Order, again.SentCount, again.Ack), fmt.Sprint(lost.ID, 1, 2, []string{submit.ID, "ask"}))
	}
}

func TestRule20AResendBringsALostReplyBackEachTime(t *testing.T) {
	a, b := college(t)
	a.play("apply", "submit", "request-payment")
	b.lose(b.get(a.send("payment", asks{Reply: "decision"})).Sent[0])

	sent := a.advance(5 * day).Sent
	equal(t, summary(b.get(sent[0])), "duplicate:")
	b.lose(b.get(sent[1]).Sent[0])
	equal(t, summary(a.advance(10*day)), "applied: payment empty")
	a.flush()
	equal(t, a.stored().Status, threads.Completed)
}

func TestRule20AcksDoNotCircle(t *testing.T) {
	a, b := college(t)
	a.play("apply")
	letter := a.ok(a.try(engine.Draft{Name: "letter", PleaseAck: []string{""}})).Sent[0]
	ack := b.get(letter).Sent[0]
	// One request is honoured for a message, however it is repeated.
	equal(t, summary(b.get(letter)), "duplicate:")
	equal(t, summary(b.raw(alice, emptyJSON("again", `"thid":"t1","please_ack":["`+letter.ID+`"]`))), "applied:")
	// Our pure ack asks for none, and a pure ack's own request is not honoured.
	same(t, decode(ack).PleaseAck)
	equal(t, summary(a.raw(bob, emptyJSON("pure", `"thid":"t1","ack":["`+letter.ID+`"],"please_ack":[""]`))), "applied:")
}

func TestRule20AnAckIsNeverAnError(t *testing.T) {
	a, b := college(t)
	equal(t, summary(b.raw(alice, emptyJSON("e", `"thid":"unknown","please_ack":["x"]`))), "unmatched:")
	equal(t, b.count(), 0)
	a.play("apply", "submit", "request-payment", "payment", "decision")
	equal(t, summary(b.raw(alice, emptyJSON("e", `"thid":"t1","ack":["x"],"expires_time":5`))), "applied:")
	equal(t, b.stored().Errors, 0)
}

func TestRule20AForwardIsNeverAcknowledged(t *testing.T) {
	routing := load("college")
	routing.Protocol = "https://didcomm.org/routing/2.0"
	routing.Roles["applicant"].States["start"].Send["forward"] = "start"
	routing.Roles["college"].States["start"].Receive["forward"] = "start"
	a, b := pair(t, routing)
	same(t, decode(a.ok(a.try(engine.Draft{Name: "forward", PleaseAck: []string{""}})).Sent[0]).PleaseAck)
	const forward = `{"id":"f","type":"https://didcomm.org/routing/2.0/forward","please_ack":[""]}`
	equal(t, summary(b.raw(alice, forward)), "applied:")
	_, other := college(t)
	same(t, decode(other.raw(alice, forward).Sent[0]).Ack)
}

func TestRule20TheHostAsksForTheAckOfAReport(t *testing.T) {
	for _, dialect := range []message.Dialect{message.V2, message.Aries} {
		a, b := college(t, speaking(dialect))
		a.play("apply")
		b.ok(b.eng.Report(t.Context(), b.key, &problem.Report{Code: "e.p.legal", PleaseAck: true}))
		a.flush()
		equal(t, len(b.heard(threads.EventAcked)), 1)
		equal(t, a.stored().Errors+b.stored().Errors, 2)
	}
}

func TestRule20OnAriesOnlyAReportIsAcknowledged(t *testing.T) {
	a, b := college(t, speaking(message.Aries))
	apply := a.ok(a.try(engine.Draft{Name: "apply", PleaseAck: []string{""}})).Sent[0]
	equal(t, summary(b.get(apply)), "applied:")
	a.play("submit", "request-payment", "payment")
	equal(t, summary(a.advance(5*day)), "applied: payment")
}

func TestALostLetterIsAskedForBeforeItsGapOutlastsTheHold(t *testing.T) {
	a, b := college(t)
	a.play("apply", "letter")
	a.lose(a.send("letter"))
	a.play("letter", "submit")
	b.lose(b.advance(15 * time.Minute).Sent[0])
	res := b.advance(15 * time.Minute)
	equal(t, summary(res), "applied: empty")
	equal(t, orders(res.Sent[0]), "0 [{did:example:a 5 [3]}]")
	a.flush()
	a.inStep("active submitted: apply letter letter letter submit", "active checking: apply letter letter letter submit")
	equal(t, summary(b.advance(time.Hour)), "applied:")
}

func TestALostLetterIsAskedForBeforeTheHoldIsFull(t *testing.T) {
	a, b := college(t)
	a.play("apply")
	a.lose(a.send("letter"))
	for range 100 {
		a.play("letter")
	}
	equal(t, b.ledger().Count["letter"], 101)
	equal(t, b.stored().Errors, 0)
}

func TestRule20AnAckThatIsNewOnACopyIsHeardOf(t *testing.T) {
	a, b := college(t, unsequenced)
	a.play("apply", "submit")
	request := b.send("request-payment")
	payment := func(more string) string {
		return kinds(b.raw(alice, messageJSON("p", "payment", `"thid":"t1"`+more)).Events)
	}
	equal(t, payment(""), "received")
	equal(t, payment(`,"ack":["`+request.ID+`"]`), "acked")
	same(t, b.heard(threads.EventAcked)[0].Acked, request.ID)
	equal(t, payment(`,"ack":["not-ours"]`), "")

	// One that the first copy had is not told again.
	a, b = college(t, unsequenced)
	a.play("apply", "submit")
	acking := `,"ack":["` + b.send("request-payment").ID + `"]`
	equal(t, payment(acking), "acked received")
	equal(t, payment(acking+`,"sent_count":2`), "")
}
