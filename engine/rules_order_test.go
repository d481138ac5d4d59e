package engine_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func orders(m threads.Outbound) string { return fmt.Sprint(decode(m).Order, decode(m).Received) }

func TestRule12MessagesAndReportsCarryOrdersThroughAReset(t *testing.T) {
	a, b := college(t)
	equal(t, orders(a.send("apply")), "1 [{did:example:b 0 []}]")
	a.flush()
	equal(t, orders(b.report("e.p.no")), "1 [{did:example:a 1 []}]")
	a.flush()
	equal(t, orders(a.send("apply")), "2 [{did:example:b 1 []}]")
	a.lose(a.send("letter"))
	a.send("letter")
	a.flush()
	equal(t, orders(b.report("w.p.slow")), "2 [{did:example:a 4 [3]}]")

	a, _ = college(t, unsequenced)
	equal(t, orders(a.send("apply")), "0 []")
}

func TestRule12MessagesAreTakenInOrder(t *testing.T) {
	a, b := college(t)
	apply, letter, submit := a.send("apply"), a.send("letter", asks{Refuse: "e.m.no"}), a.send("submit")
	equal(t, summary(b.get(submit)), "held:")
	equal(t, summary(b.get(apply)), "applied:")
	equal(t, summary(b.get(letter)), "refused: e.m.no")
	b.want("active checking: apply submit")
}

func TestRule12AnOrderUsedUpIsNotTakenAgain(t *testing.T) {
	a, b := college(t)
	a.play("apply", "letter")
	equal(t, kinds(b.raw(alice, messageJSON("m", "letter", `"thid":"t1","sender_order":2`)).Events), "dropped")
	equal(t, kinds(b.foreign("r", "e.p.no", `"pthid":"t1","sender_order":2`).Events), "late")
	b.want("active collecting: apply letter")
}

func TestRule12RecordsOpenedEarlyCountAgainstThePeerAndArePurged(t *testing.T) {
	_, b := pair(t, load("college"), configure(func(c *engine.Config) { c.MaxThreadsPerPeer = 2 }))
	equal(t, summary(b.foreign("r", "e.p.no", `"pthid":"t1","sender_order":2`)), "held:")
	equal(t, b.stored().Protocol, "")
	equal(t, b.raw(alice, messageJSON("m", "letter", `"thid":"t2","sender_order":1`)).Outcome, threads.Refused)
	equal(t, summary(b.raw(alice, messageJSON("m", "apply", `"thid":"t3","sender_order":1`))), "refused: e.m.me.res.too-many-threads")
	equal(t, summary(b.foreign("r", "e.p.no", `"pthid":"t3","sender_order":2`)), "unmatched:")
	equal(t, b.raw(eve, messageJSON("m", "letter", `"thid":"t3","sender_order":2`)).Outcome, threads.Held)
	equal(t, b.count(), 3)
	b.advance(time.Hour)
	b.advance(90 * day)
	equal(t, b.count(), 0)
}

func TestRule12APurgedRecordDoesNotReuseItsOrders(t *testing.T) {
	a, b := college(t)
	a.send("apply", asks{Refuse: "e.p.no"})
	a.flush()
	b.advance(90 * day)
	equal(t, b.get(a.send("apply")).Outcome, threads.Held)
	b.advance(time.Hour)
	a.flush()
	a.inStep("reset start:", "reset start:")
}

func TestRule12AMessageThatCrossedAnErrorIsVoidOnBothSides(t *testing.T) {
	a, b := college(t)
	a.play("apply", "letter")
	report, crossing := b.report("e.collecting.x"), a.send("letter")
	equal(t, summary(b.get(crossing)), "ignored:")
	a.get(report)
	a.inStep("active documents: apply letter", "active collecting: apply letter")
	a.play("letter")
	b.want("active collecting: apply letter letter")
}

func TestRule12OfTwoCrossingErrorsTheFurtherWins(t *testing.T) {
	a, b := college(t)
	a.play("apply", "submit", "request-payment", "payment")
	b.report("e.get-pay-details.x")
	a.report("e.start.y")
	a.flush()
	a.inStep("reset start:", "reset start:")
	equal(t, a.stored().Errors, 2)
}

func TestRule12WhatComesWithoutOrdersIsTakenAtOnceAndCrossesNothing(t *testing.T) {
	a, b := college(t)
	a.play("apply")
	b.report("e.collecting.x")
	b.raw(alice, messageJSON("m1", "letter", `"thid":"t1","sender_order":5`))
	equal(t, summary(b.raw(alice, messageJSON("m2", "submit"))), "applied:")
	b.want("active checking: apply submit")
}

func TestRule12AnEarlyMessageDoesNotSettleTheRole(t *testing.T) {
	a, b := college(t)
	if err := engine.Register(b.eng, b.spec, "applicant", engine.NoHandlers); err != nil {
		t.Fatal(err)
	}
	b.raw(alice, messageJSON("m", "decision", `"thid":"t1","sender_order":2`))
	equal(t, summary(b.get(a.send("apply"))), "applied: e.m.req.unexpected-message")
	equal(t, b.stored().Role, "college")
}

func defersPayment(s *fsmspec.Spec) {
	inState("college", "checking", func(s *fsmspec.State) { s.Defer = []string{"payment"} })(s)
	s.Hold.Count = 2
}

func TestRule13ADeferredMessageIsTriedAfterEachStep(t *testing.T) {
	a, b := college(t, defersPayment)
	a.play("apply", "submit")
	equal(t, summary(b.raw(alice, messageJSON("m", "payment"))), "held:")
	equal(t, b.stored().Held[0].ID, "m")
	b.send("request-payment")
	b.want("active reviewing: apply submit request-payment payment")
}

func TestRule13PastItsLimitsADeferredMessageIsRefused(t *testing.T) {
	a, b := college(t, defersPayment)
	a.play("apply", "submit")
	b.raw(alice, messageJSON("m1", "payment"))
	b.clock().Add(time.Minute)
	b.raw(alice, messageJSON("m2", "payment"))
	equal(t, summary(b.raw(alice, messageJSON("m3", "payment"))), "refused: e.m.req.unexpected-message")
	refusals := b.advance(59 * time.Minute).Sent
	same(t, append(decode(refusals[0]).Ack, decode(refusals[1]).Ack...), "m1", "m2") // The second followed the first.
	b.raw(alice, messageJSON("m4", "payment"))
	equal(t, kinds(b.ok(b.eng.Report(t.Context(), b.key, problem.New("e.p.x"))).Events), "error dropped")
	equal(t, len(b.stored().Held), 0)
}

func TestRule13AGapThatOutlastsItsHoldResetsBoth(t *testing.T) {
	a, b := college(t)
	a.play("apply")
	letter := a.send("letter")
	a.lose(letter)
	b.get(a.send("submit"))
	equal(t, summary(b.advance(time.Hour)), "applied: e.p.req.out-of-sync")
	a.flush()
	equal(t, summary(b.get(letter)), "ignored:")
	a.play("apply")
	a.inStep("active documents: apply", "active collecting: apply")
}

func TestRule13SoDoesOneTooManyBehindIt(t *testing.T) {
	a, b := college(t)
	a.play("apply")
	a.lose(a.send("letter"))
	for range 32 {
		b.get(a.send("letter"))
	}
	b.want("active collecting: apply")
	equal(t, summary(b.get(a.send("letter"))), "held: e.p.req.out-of-sync")
	b.want("reset start:")
}

func TestRule13AHeldLimitReportSilences(t *testing.T) {
	a, b := college(t)
	a.play("apply")
	a.lose(a.send("letter"))
	b.get(a.report(problem.MaxErrorsExceeded))
	equal(t, summary(b.advance(time.Hour)), "applied:")
	equal(t, b.stored().Status, threads.Silenced)
}

func TestRule13ACompletedThreadDisputesAGap(t *testing.T) {
	for code, want := range map[problem.Code]string{"w.p.x": "applied: e.p.req.too-late", "e.p.x": "applied: e.p.req.out-of-sync"} {
		a, b := college(t)
		a.play("apply", "submit", "request-payment", "payment", "decision")
		a.foreign("r", code, `"pthid":"t1","sender_order":9`)
		equal(t, kinds(a.advance(time.Hour).Events), "gap disputed late")
		equal(t, a.stored().Status, threads.Completed)

		b.foreign("r", code, `"pthid":"t1","sender_order":9`) // This one completed by sending.
		equal(t, summary(b.advance(time.Hour)), want)
	}
}

func TestRule14AnEndedThreadStaysAsItIs(t *testing.T) {
	a, b := college(t, abandons, unsequenced)
	a.play("apply", "submit", "request-payment", "payment")
	a.lose(a.report("e.p.withdrawn"))
	equal(t, summary(a.get(b.send("decision"))), "refused: e.m.req.unexpected-message")
	res := a.foreign("r", "e.start.x")
	equal(t, summary(res), "ignored:")
	equal(t, kinds(res.Events), "late")
	a.want("abandoned paid: apply submit request-payment payment")
	equal(t, a.stored().Cause.Code, "e.p.withdrawn")
}

func TestRule14AnEndedThreadFallsSilentButKeepsItsStatus(t *testing.T) {
	a, _ := college(t, limit(1))
	a.play("apply", "submit", "request-payment", "payment", "decision")
	for i, want := range []string{"refused: e.m.req.unexpected-message", "refused: e.p.req.max-errors-exceeded", "ignored:"} {
		equal(t, summary(a.raw(bob, messageJSON(fmt.Sprint(i), "decision"))), want)
	}
	a.want("completed done: apply submit request-payment payment decision")
	equal(t, a.stored().Silent, true)
}

func TestRule14AnIllegalMatingMoveIsStillIllegal(t *testing.T) {
	white, _ := chess(t)
	white.play("move", "move")
	white.send("mate", asks{Refuse: "e.m.invalid-move"})
	equal(t, white.stored().Status, threads.Completed)
	white.flush()
	white.inStep("active my-turn: move move", "active their-turn: move move")
}

func TestRule14AnErrorThatCrossedTheLastMessageIsTaken(t *testing.T) {
	a, b := college(t)
	a.play("apply", "submit", "request-payment", "payment")
	b.send("decision")
	a.report("e.pay.wrong-card")
	a.flush()
	a.inStep("active pay: apply submit request-payment", "active get-pay-details: apply submit request-payment")

	a.play("payment")
	b.send("decision")
	equal(t, summary(b.foreign("r", "e.p.unordered")), "ignored: e.p.req.too-late") // With no order, it crosses nothing.
	b.want("completed done: apply submit request-payment payment decision")
}

func TestRule12ARecordWithNoProtocolTakesItsEndingFromTheFirstMessage(t *testing.T) {
	a, b := college(t, abandons)
	a.send("apply")
	b.get(a.report("w.p.x"))
	b.advance(time.Hour)
	a.flush()
	a.want("abandoned documents: apply")
	b.want("abandoned start:")
}

// reading has the college read each letter, and defer what comes meanwhile.
func reading(s *fsmspec.Spec) {
	states := s.Roles["college"].States
	states["collecting"].Receive["letter"] = "reading"
	states["reading"] = fsmspec.State{Event: map[string]string{"read": "collecting"}, Defer: []string{"letter", "submit"}, Follows: []string{"documents"}}
}

func TestRule13ADeferredMessageThatItsSenderKeptIsRefusedWhenTheThreadGoesBack(t *testing.T) {
	for _, ours := range []bool{true, false} {
		a, b := college(t, reading)
		a.play("apply", "letter", "letter")
		if ours {
			b.report("e.reading.x")
		} else {
			a.report("e.documents.x")
		}
		a.flush()
		a.inStep("active documents: apply letter", "active reading: apply letter")
	}
}

func TestRule13ALateSweepTriesADeferredMessageBeforeRefusingIt(t *testing.T) {
	a, b := college(t, reading, inState("college", "reading", func(s *fsmspec.State) { s.Timeout = fsmspec.Timeout{After: time.Minute, Then: "read"} }))
	a.play("apply", "letter", "submit")
	equal(t, summary(b.advance(2*time.Hour)), "applied:")
	b.want("active checking: apply letter submit")
}

func TestRule16ALocalEventThatNoLongerFitsCutsNoReplayShort(t *testing.T) {
	a, b := college(t, reading, escalating(""))
	a.play("apply")
	b.get(a.send("letter", asks{Warn: "w.m.x"}))
	b.ok(b.eng.Fire(t.Context(), b.key, "read", nil))
	b.get(a.send("submit"))
	a.flush()
	a.inStep("active submitted: apply submit", "active checking: apply submit")
}

func TestRule12AnImplausibleOrderOfOursIsNotAdopted(t *testing.T) {
	_, b := college(t)
	res := b.raw(alice, messageJSON("m", "letter", `"thid":"t1","sender_order":1,"received_orders":[{"id":"did:example:b","last":1073741823}]`))
	equal(t, decode(res.Sent[0]).Order, 1)
}

func TestRule12AReportMayCountOnTheThreadThatItBegins(t *testing.T) {
	for _, headers := range []string{`"pthid":"t1","sender_order":1`, `"pthid":"t1","thid":"r","sender_order":1,"received_orders":[]`} {
		_, b := college(t)
		b.raw(alice, messageJSON(thid, "apply", `"sender_order":1`))
		equal(t, b.foreign("r", "e.p.legal", headers).Status, threads.Reset)
	}
	_, b := college(t)
	b.raw(alice, `{"@type":"https://example.com/college-application/1.0/apply","@id":"t1","~thread":{"sender_order":0}}`)
	equal(t, b.raw(alice, ariesReport(`"~thread":{"pthid":"t1","sender_order":0},"description":{"code":"no"}`)).Status, threads.Reset)
}

func TestRule12AnAriesOpeningNeedsNoOrder(t *testing.T) {
	ordered := func(name string, order int) string {
		return fmt.Sprintf(`{"@type":"https://example.com/college-application/1.0/%s","@id":"m%d","~thread":{"thid":"t1","sender_order":%[2]d}}`, name, order)
	}
	_, b := college(t)
	b.raw(alice, `{"@type":"https://example.com/college-application/1.0/apply","@id":"t1"}`)
	equal(t, b.raw(alice, ordered("submit", 2)).Outcome, threads.Held)
	equal(t, b.raw(alice, ordered("letter", 1)).Outcome, threads.Applied)
	b.want("active checking: apply letter submit")
}
