package engine_test

import (
	"fmt"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// In these definitions a message can be applied from another place than it was sent from.

func twice(more ...string) *fsmspec.Spec {
	return inline(`states: {start: {send: {tell: one}}, one: {send: {tell: two}}, two: {send: {tell: three}}, three: {send: {tell: done}}, done: {final: true}}`, more...)
}

func round() *fsmspec.Spec {
	return inline(`states: {start: {send: {open: draft}}, draft: {send: {submit: ready}},
		ready: {send: {close: done, withdraw: draft}}, done: {final: true}}`)
}

func TestRule8RefusingAMessageThatMovesVoidsWhatCrossedIt(t *testing.T) {
	a, b := pair(t, twice())
	a.play("tell")
	refused, next := a.send("tell", asks{Refuse: "e.m.no"}), a.send("tell")
	b.get(refused)
	equal(t, summary(b.get(next)), "ignored:")
	a.flush()
	a.inStep("active one: tell", "active one: tell")
	equal(t, a.heard(threads.EventDropped)[0].Message.ID, next.ID)
}

func TestRule8WhatCrossedIsVoidEvenIfTheMessageIsUndoneAlready(t *testing.T) {
	a, b := pair(t, twice())
	a.play("tell")
	b.get(a.send("tell", asks{Refuse: "e.m.no"}))
	a.report("e.one.changed-mind")
	a.send("tell")
	a.flush()
	a.inStep("active one: tell", "active one: tell")
}

func TestRule8AnErrorAboutAMessageThatIsNoLongerKeptIsOutOfStep(t *testing.T) {
	a, b := pair(t, twice("trail: 1", "hold: {count: 1}"))
	a.play("tell")
	refusal := b.get(a.send("tell", asks{Refuse: "e.m.no"})).Sent[0]
	a.report("e.one.x")
	a.report("w.m.x")
	a.report("w.m.y")
	equal(t, summary(a.get(refusal)), "applied: e.p.req.out-of-sync")
	a.flush()
	a.inStep("reset start:", "reset start:")
}

func TestRule16AnEscalationTakesBackTheSequelOfAMessageThatMoves(t *testing.T) {
	a, b := pair(t, twice("problems: [{code: w, then: escalate}]"))
	a.play("tell")
	b.get(a.send("tell", asks{Warn: "w.m.x"}))
	b.get(a.send("tell"))
	a.flush()
	a.inStep("active one: tell", "active one: tell")
}

func TestRule9TheSequelOfTheNamedMessageIsNotAppliedAgain(t *testing.T) {
	a, b := pair(t, inline(`states: {start: {send: {open: calm}}, calm: {send: {poke: cross}, receive: {sigh: calm}},
		cross: {receive: {sigh: over}}, over: {}}`))
	a.play("open", "poke", "sigh")
	b.report("e.calm.x")
	a.flush()
	a.inStep("active calm: open", "active calm: open")
}

// reads has b read each submit, and defer what comes meanwhile.
func reads(s *fsmspec.Spec) *fsmspec.Spec {
	s.Roles["b"] = fsmspec.Role{Mirror: "a", States: map[string]fsmspec.State{
		"draft":   {Receive: map[string]string{"submit": "reading"}},
		"reading": {Event: map[string]string{"read": "ready"}, Defer: []string{"withdraw", "submit", "close"}},
	}}
	return s
}

func TestRule11AStateOnALoopIsUnclearWhileAMoveIsDeferred(t *testing.T) {
	for _, ours := range []bool{true, false} {
		a, b := pair(t, reads(round()))
		a.play("open", "submit", "withdraw", "submit")
		if ours {
			equal(t, decode(b.report("e.draft.x")).Report.Code, "e.p.x")
		} else {
			equal(t, summary(b.get(a.report("e.draft.x"))), "applied: e.p.req.out-of-sync")
		}
		a.flush()
		a.inStep("reset start:", "reset start:")
	}
}

func TestRule11WeWidenAStateThatThePeerWouldTakeForALaterVisit(t *testing.T) {
	a, _ := pair(t, inline(`states: {start: {send: {open: draft}}, draft: {send: {submit: ready}, event: {polish: fine}},
		fine: {send: {submit: ready}}, ready: {send: {withdraw: draft}}}`))
	a.play("open")
	a.ok(a.eng.Fire(t.Context(), a.key, "polish", nil))
	a.play("submit", "withdraw")
	equal(t, decode(a.report("e.fine.x")).Report.Code, "e.p.x")
	a.flush()
	a.inStep("reset start:", "reset start:")
}

func TestRule11WeWidenTheRefusalOfAMoveThatWeLetALaterOnePass(t *testing.T) {
	spec := inline(`states: {start: {send: {open: one}}, one: {send: {first: two}}, two: {send: {second: three}}, three: {}}`)
	spec.Roles["b"] = fsmspec.Role{Mirror: "a", States: map[string]fsmspec.State{
		"one":   {Receive: map[string]string{"second": "other"}, Defer: []string{"first"}},
		"other": {Receive: map[string]string{"first": "three"}},
	}}
	a, b := pair(t, spec)
	a.play("open")
	b.get(a.send("first", asks{Refuse: "e.m.no"}))
	equal(t, summary(b.get(a.send("second"))), "applied: e.p.no")
	a.flush()
	a.inStep("reset start:", "reset start:")
}

// A party whose definition has only its own role must find the same messages idle as its peer.
func TestRule8ARoleAloneKnowsAnIdleMessageThroughItsLocalEvents(t *testing.T) {
	a, b := college(t, reading)
	for _, p := range []*party{a, b} {
		p.spec = load("college", reading)
		delete(p.spec.Roles, p.peer.role)
		p.restart()
	}
	a.send("apply")
	a.send("letter", asks{Refuse: "e.m.no"})
	a.send("submit")
	a.flush()
	a.inStep("active submitted: apply submit", "active checking: apply submit")
}

func TestRule27OpeningsThatCrossAreBothRefused(t *testing.T) {
	a, b := pair(t, inline(`states: {start: {send: {ask: one}, receive: {hello: one}}, one: {send: {ask: two}, receive: {hello: two}}, two: {}}`))
	a.play("ask")
	a.report("e.p.again")
	a.flush()
	b.send("hello")
	equal(t, summary(b.get(a.send("ask"))), "refused: e.m.req.unexpected-message") // It would fit, but was sent from the start.
	a.flush()
	a.inStep("reset start:", "reset start:")
	a.play("ask", "ask")
	a.inStep("active two: ask ask", "active two: ask ask")

	// Hosts that agree on a thread's id may both open it at first too. Each opening then has that id.
	a, b = pair(t, a.spec)
	hello := b.send("hello")
	a.send("ask")
	a.flush()
	equal(t, a.get(hello).Outcome, threads.Duplicate)
	a.inStep("reset start:", "reset start:")
}

func TestRule16AnEscalationAboutAnyStepBeforeTheTrailIsOutOfStep(t *testing.T) {
	a, b := pair(t, inline(`states: {start: {send: {hello: one}}, one: {send: {bid: two}}, two: {receive: {tell: two}}}`,
		"trail: 2", "problems: [{code: w, then: escalate}]"))
	a.play("hello", "bid")
	b.send("tell", asks{Refuse: "e.one.no"})
	b.send("tell")
	b.report("w.m.x") // It can name nothing, and a takes it to mean hello, since it has undone bid.
	a.flush()
	a.inStep("reset start:", "reset start:")
}

func TestRule11AVisitThatAnEarlierErrorMadeUsForgetIsOutOfStep(t *testing.T) {
	a, b := pair(t, inline(`states: {start: {send: {tell: one}}, one: {receive: {again: start, on: two}}, two: {send: {note: two}}}`, "trail: 2"))
	b.spec = inline(`states: {start: {send: {tell: one}}, one: {receive: {again: start, on: two}}, two: {send: {note: two}}}`)
	b.restart()
	a.play("tell", "again", "tell", "on", "note", "note")
	a.report("e.start.x") // It kept only its second visit to one.
	a.flush()
	refusal := b.get(a.send("tell", asks{Refuse: "e.one.no"})).Sent[0]
	equal(t, summary(a.get(refusal)), "applied: e.p.req.out-of-sync")
	a.flush()
	a.inStep("reset start:", "reset start:")
}

func TestRule9AnIdleMessageBelongsToTheVisitDuringWhichItWasSent(t *testing.T) {
	for _, steps := range []int{16, 1} {
		for _, reporter := range []int{0, 1} {
			a, b := pair(t, inline(`states: {start: {send: {ask: due}}, due: {send: {track: due}, receive: {docs: review}}, review: {send: {track: review}}}`,
				fmt.Sprint("trail: ", steps)))
			a.play("ask")
			a.send("track")
			b.send("docs")
			a.flush()
			[]*party{a, b}[reporter].report("e.due.again")
			a.flush()
			if steps == 1 { // One of the two has left b's trail.
				a.inStep("reset start:", "reset start:")
			} else {
				a.inStep("active due: ask track", "active due: ask track")
			}
		}
	}
}

func TestRule8ThePeerIsToldOfAStepThatOnlyOurHandlerRefusesWhenItIsAppliedAgain(t *testing.T) {
	for _, balking := range [][]string{{"applicant"}, {"college"}, {"applicant", "college"}} {
		tweaks := []tweak{}
		for _, role := range balking {
			tweaks = append(tweaks, handle(role, "submit", func(step *engine.Step, data *ledger) error {
				if data.Count["letter"] == 0 {
					return problem.New("e.m.no-letter")
				}
				return record(step, data)
			}))
		}
		a, b := pair(t, load("college", warnings), tweaks...)
		a.play("apply")
		a.send("letter", asks{Warn: "w.m.later"})
		a.play("submit")
		a.ok(a.eng.Escalate(t.Context(), a.key, a.stored().Parked[0].ID, "m"))
		a.flush()
		a.inStep("active documents: apply", "active collecting: apply")
		equal(t, b.stored().Cause.Code.HasPrefix("e.*.no-letter"), true)
	}
}

func TestRule9AStateIsNamedAsThePeersVersionKnowsIt(t *testing.T) {
	const v10 = `states: {start: {send: {book: booked}}, booked: {send: {pay: paid}}, paid: {}}`
	v11 := inline(`states: {start: {send: {book: awaiting}}, awaiting: {was: [booked], send: {pay: paid}}, paid: {}}`)
	v11.Protocol = "https://example.com/inline/1.1"
	for _, upgradedFirst := range []bool{true, false} {
		a, b := pair(t, inline(v10))
		if b.spec = v11; upgradedFirst {
			b.restart()
		}
		a.play("book")
		b.restart()
		equal(t, summary(b.get(a.send("pay", asks{Refuse: "e.awaiting.no"}))), "refused: e.booked.no")
		a.flush()
		a.play("pay")
		a.report("e.booked.again")
		a.flush()
		a.inStep("active booked: book", "active awaiting: book")

		a.spec = v11
		a.restart()
		equal(t, summary(b.get(a.send("pay", asks{Refuse: "e.awaiting.no"}))), "refused: e.awaiting.no")
	}
}
