package engine_test

import (
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

func resending(s *fsmspec.Spec) { s.Resend = fsmspec.Resend{After: time.Minute, For: time.Hour} }

func TestRule31ALostLastMessageOrReportMendsItself(t *testing.T) {
	for _, dialect := range []message.Dialect{message.V2, message.Aries, message.Iden3} {
		a, b := college(t, resending, speaking(dialect))
		a.play("apply", "submit")
		b.lose(b.report("e.p.x"))
		equal(t, summary(b.advance(time.Minute)), "applied: e.p.x empty")
		a.flush()
		a.inStep("reset start:", "reset start:")

		a.lose(a.send("apply"))
		a.advance(time.Minute)
		a.flush()
		a.play("submit", "request-payment", "payment")
		b.lose(b.send("decision"))
		b.advance(time.Minute)
		a.flush()
		const done = "completed done: apply submit request-payment payment decision"
		a.inStep(done, done)
		equal(t, len(a.advance(day).Events)+len(b.advance(day).Events), 0)
	}
}

func TestRule31NothingIsSentAgainThatThePeerHasShown(t *testing.T) {
	a, b := college(t, resending)
	equal(t, summary(b.get(a.send("apply"))), "applied: empty")
	equal(t, summary(a.get(b.out[0])), "applied:")
	a.play("submit")
	b.send("request-payment")
	equal(t, summary(b.get(a.get(b.out[0]).Sent[0])), "applied:")
	equal(t, summary(b.get(a.send("payment", asks{Reply: "decision"}))), "applied: decision") // A reply shows it too.
	a.flush()
	equal(t, len(a.advance(day).Sent)+len(b.advance(day).Sent), 0)
}

func TestRule31ALostShowingIsAskedForAgain(t *testing.T) {
	for _, dialect := range []message.Dialect{message.V2, message.Aries} {
		a, b := college(t, resending, speaking(dialect))
		b.lose(b.get(a.send("apply")).Sent[0])
		a.advance(time.Minute)
		a.flush()
		equal(t, len(a.advance(day).Events), 0)
		b.want("active collecting: apply")
	}
}

func TestRule31TheIntervalDoublesAndThenTheHostIsToldOnce(t *testing.T) {
	a, _ := pair(t, load("college", resending), retaining(engine.Retention{Idle: time.Second}))
	a.send("apply")
	var copies []int
	for minute := 1; minute < 60; minute++ {
		if len(a.advance(time.Minute).Sent) > 0 {
			copies = append(copies, minute)
		}
	}
	same(t, copies, 1, 3, 7, 15, 31)
	res := a.advance(time.Minute)
	equal(t, kinds(res.Events)+" "+res.Events[0].Name+" "+summary(res), "unconfirmed apply applied:")
	a.want("active documents: apply") // Nor was it purged meanwhile.
	a.advance(day)
	equal(t, len(a.heard(threads.EventUnconfirmed)), 1)
}

func TestRule31AnOpeningThatLeftNoRecordIsNotSentAgain(t *testing.T) {
	a, b := pair(t, load("college", resending), configure(func(c *engine.Config) { c.MaxThreadsPerPeer = 1 }))
	b.raw(alice, messageJSON("other", "apply", `"thid":"other"`))
	b.out = nil
	a.play("apply")
	a.want("reset start:")
	equal(t, len(a.advance(time.Minute).Sent), 0)
	must(b.eng.Erase(t.Context(), threads.Key{Self: bob, ID: "other"}, engine.DropOwed))
	a.play("apply")
	a.inStep("active documents: apply", "active collecting: apply")
}

func TestRule31AThreadWithNoProtocolYetSendsItsReportAgain(t *testing.T) {
	a, b := college(t, resending)
	a.lose(a.send("apply"))
	b.get(a.report("w.p.x"))
	for _, m := range b.advance(time.Hour).Sent {
		b.lose(m)
	}
	equal(t, summary(b.advance(time.Minute)), "applied: e.p.req.out-of-sync empty")
}

func TestRule31MessagesThatLeftNoRecordAreVoidIfTheyAreTakenLater(t *testing.T) {
	for _, letters := range []int{0, 1} {
		a, b := college(t, resending)
		b.eng = must(engine.New(b.config)) // It lacks the protocol.
		a.send("apply")
		for range letters {
			a.send("letter")
		}
		a.flush()
		b.restart()
		a.advance(time.Minute)
		a.flush()
		a.want("reset start:")
		equal(t, len(b.ledger().Steps), 0)
	}
}

func TestRule31ANewMessageDoesNotWaitOutTheBackoffOfAnOldOne(t *testing.T) {
	a, _ := college(t, resending)
	a.send("apply")
	for range 40 {
		a.advance(time.Minute)
	}
	a.send("letter")
	equal(t, summary(a.advance(time.Minute)), "applied: apply letter empty")
}
