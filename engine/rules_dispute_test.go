package engine_test

import (
	"slices"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// wantDispute checks that the host has heard of one dispute, and that the thread shows the same.
func (p *party) wantDispute(want string) {
	p.t.Helper()
	heard := p.heard(threads.EventDisputed)
	if len(heard) != 1 || p.stored().Dispute == nil {
		p.t.Fatalf("%s has heard of %d disputes, and its thread has %v", p.role, len(heard), p.stored().Dispute)
	}
	equal(p.t, heard[0].Dispute.String(), want)
	equal(p.t, *p.stored().Dispute, *heard[0].Dispute)
}

func TestRule30AnErrorThatCrossesThePointIsADispute(t *testing.T) {
	for _, edits := range [][]edit{nil, {unsequenced}, {unsequenced, speaking(message.Aries)}} {
		k, tweak := charges("book", "pay")
		a, b := pair(t, freight(append(edits, committing("b", "loaded"))...), tweak)
		a.play("book", "pay")
		b.fire("load")
		res := b.get(a.report("e.p.x"))
		equal(t, summary(res), "applied: e.p.req.too-late")
		equal(t, kinds(res.Events), "error disputed")
		equal(t, summary(a.get(res.Sent[0])), "applied:")
		b.want("abandoned loaded: book pay")
		a.want("abandoned start:")
		b.wantDispute("we hold the steps up to loaded, and the peer nothing")
		a.wantDispute("we hold nothing, and the peer at most the steps up to loaded")
		k.want("do:book do:pay")
	}
}

func TestRule30RefusingTheStepThatCommitsIsADispute(t *testing.T) {
	a, b := pair(t, freight(committing("b", "paid"), committing("b", "there")))
	a.play("book", "pay")
	b.fire("load")
	a.play("pickup")
	b.send("arrive", asks{Refuse: "e.m.damaged"})
	a.flush()
	b.want("completed there: book pay pickup arrive")
	a.want("abandoned paid: book pay") // Its own point is the one of b's that it knows.
	b.wantDispute("we hold the steps up to there, and the peer at most the steps up to moving")
	equal(t, b.heard(threads.EventDisputed)[0].Name, "arrive")
	a.wantDispute("we hold the steps up to paid, and the peer at most the steps up to there")
}

func TestRule30AThreadAnswersOnceAndThenTakesNoStep(t *testing.T) {
	a, b, _ := moving(t, committing("b", "there"))
	a.play("arrive")
	equal(t, summary(b.forged(3, 0, "e.p.x")), "applied: e.p.req.too-late")
	equal(t, summary(b.forged(4, 0, "e.p.x")), "ignored:")
	equal(t, summary(b.forged(5, 0, problem.TooLate)), "applied:")
	equal(t, len(b.heard(threads.EventDisputed)), 1)
	failed(t, problem.InvalidState, "is completed")(b.try(engine.Draft{Name: "track"}))
}

func TestRule30AWinnerThatCrossesThePointIsADisputeUnlessItLoses(t *testing.T) {
	const role = `states: {start: {send: {pay: paid}}, paid: {send: {cancel: off}, receive: {ship: done}}, done: {final: true}, off: {final: true, cancels: true}}`
	for winner, end := range map[string]string{"cancel": "abandoned start:", "ship": "completed done: pay ship"} {
		spec := inline(role, "wins: ["+winner+"]").Expanded()
		committing("b", "done")(spec)
		k, tweak := charges("pay")
		a, b := pair(t, spec, tweak)
		a.play("pay")
		a.send("cancel")
		b.send("ship")
		a.flush()
		b.want("completed done: pay ship")
		k.want("do:pay")
		equal(t, len(a.heard(threads.EventDisputed)) == 1, winner == "cancel")
		if winner == "ship" {
			a.want(end)
		} else {
			equal(t, a.stored().Status, threads.Abandoned)
		}
	}
}

func TestRule30AFinishedPartyDisputesWhatItCannotFollow(t *testing.T) {
	runs := map[string]func() *party{
		"its last message was deferred when the error was sent": func() *party {
			spec := inline(`states: {start: {send: {pay: paid}}, paid: {send: {address: done}}, done: {final: true}}`)
			spec.Roles["b"] = fsmspec.Role{Mirror: "a", States: map[string]fsmspec.State{
				"start":    {Receive: map[string]string{"pay": "charging"}},
				"charging": {Event: map[string]string{"charged": "paid"}, Defer: []string{"address"}},
			}}
			a, b := pair(t, spec)
			a.play("pay", "address")
			b.report("e.p.declined")
			return a
		},
		"it gives up on a gap that hides an error": func() *party {
			a, b := college(t)
			a.play("apply", "submit", "request-payment", "payment")
			b.send("decision")
			a.report("e.p.withdrawn")
			b.get(a.send("apply"))
			b.advance(time.Hour)
			return a
		},
		"the peer could not follow, and says so too late": func() *party {
			a, _ := pair(t, inline(`states: {start: {send: {apply: open}}, open: {send: {letter: open, submit: done}}, done: {final: true}}`, "trail: 2"))
			a.play("apply")
			a.send("letter", asks{Refuse: "e.m.no"})
			for _, name := range []string{"letter", "letter", "submit"} {
				a.send(name)
			}
			return a
		},
	}
	for name, run := range runs {
		t.Run(name, func(t *testing.T) {
			a := run()
			a.flush()
			equal(t, [2]int{len(a.heard(threads.EventDisputed)), len(a.peer.heard(threads.EventDisputed))}, [2]int{1, 1})
		})
	}
}

// A peer that knows of no points would take e.p.req.out-of-sync for a reset of both.
func TestRule30AnErrorThatCannotBeFollowedIsADisputeAfterLateMessagesToo(t *testing.T) {
	_, b := pair(t, inline(`states: {start: {send: {last: done}}, done: {final: true, receive: {track: done}}}`))
	b.peer.play("last")
	b.send("track")
	b.forged(2, 0, "e.unknown.x")
	equal(t, b.stored().Status, threads.Completed)
	equal(t, len(b.heard(threads.EventDisputed)), 1)
}

func TestRule30AnErrorThatTakesNothingBackIsNoDispute(t *testing.T) {
	a, b := pair(t, inline(`states: {start: {receive: {ask: asked}}, asked: {receive: {answer: done}}, done: {final: true}}`))
	a.play("ask", "answer")
	equal(t, kinds(a.forged(3, 0, "e.done.x").Events), "late")
	b.wantNoDispute()
}

func TestRule30ASilencedThreadHearsOfADisputeAndSendsNothing(t *testing.T) {
	a, b := pair(t, freight(committing("b", "loaded")))
	a.play("book", "pay")
	b.fire("load")
	equal(t, summary(b.get(a.report(problem.MaxErrorsExceeded))), "applied: e.p.req.too-late")
	equal(t, summary(a.get(b.out[0])), "ignored:")
	a.wantDispute("we hold nothing, and the peer at most the steps up to loaded")
	b.wantDispute("we hold the steps up to loaded, and the peer nothing")
	b.want("silenced loaded: book pay")
}

func TestRule30DisputesCanBeListed(t *testing.T) {
	a, b, _ := moving(t)
	listed := func() int {
		return len(slices.Collect(func(yield func(engine.Thread) bool) {
			for thread, err := range b.eng.List(t.Context(), threads.Filter{Disputed: true}) {
				yield(must(thread, err))
			}
		}))
	}
	equal(t, listed(), 0)
	a.peer.forged(3, 2, "e.booked.x")
	equal(t, listed(), 1)
}

func TestRule30AHostsOwnTooLateMeansTheSameOnBothSides(t *testing.T) {
	a, b := college(t)
	a.play("apply")
	b.report(problem.TooLate)
	a.flush()
	a.inStep("reset start:", "reset start:")

	for code, disputes := range map[problem.Code]int{problem.TooLate: 1, problem.TooLate + ".deadline": 0} {
		a, b, _ = moving(t)
		b.report(code)
		a.flush()
		equal(t, [2]int{len(a.heard(threads.EventDisputed)), len(b.heard(threads.EventDisputed))}, [2]int{disputes, disputes})
	}
}
