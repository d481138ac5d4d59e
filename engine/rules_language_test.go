package engine_test

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// lingering completes with its second message, and may go on after that.
func lingering(more ...string) *fsmspec.Spec {
	return inline(`states: {start: {send: {ask: asked}}, asked: {receive: {answer: done}},
		done: {final: true, send: {thanks: thanked, note: done}}, thanked: {final: true}}`, more...)
}

func TestRule14AFinalStateTakesItsLateMessages(t *testing.T) {
	a, b := pair(t, lingering())
	a.play("ask", "answer", "note", "thanks")
	a.inStep("completed thanked: ask answer note thanks", "completed thanked: ask answer note thanks")
	equal(t, len(b.heard(threads.EventCompleted)), 1)
	failed(t, problem.InvalidState, "is completed")(a.try(engine.Draft{Name: "thanks"}))
}

func TestRule14ARefusedLateMessageIsTakenBackOnBothSides(t *testing.T) {
	for code, want := range map[problem.Code]string{"e.m.no": "completed done: ask answer", "e.asked.no": "abandoned asked: ask", "e.p.no": "abandoned start:"} {
		a, b := pair(t, inline(`states: {start: {send: {ask: asked}}, asked: {receive: {answer: done}}, done: {final: true, receive: {more: done}}}`))
		a.play("ask", "answer")
		b.send("more", asks{Refuse: code})
		a.flush()
		// The answer has completed a's thread for good, so its handler can take back only the late message.
		a.inStep("completed done: ask answer", "completed done: ask answer")

		a, b = pair(t, lingering())
		a.play("ask", "answer")
		a.send("thanks", asks{Refuse: code})
		a.flush()
		a.want("completed done: ask answer")
		b.want(want)
		equal(t, a.stored().Dispute != nil, code != "e.m.no")
	}
	a, _ := pair(t, lingering("dialect: aries", "codes: {not_now: m}"))
	a.play("ask", "answer")
	a.send("thanks", asks{Refuse: "not_now"})
	a.flush()
	a.inStep("completed done: ask answer", "completed done: ask answer")
}

func TestRule14AnErrorReachesOurLastMessageBehindALateOne(t *testing.T) {
	a, b := pair(t, inline(`states: {start: {send: {ask: asked}}, asked: {send: {bye: done}, receive: {note: asked}},
		done: {final: true, receive: {note: done}}}`))
	a.play("ask")
	bye := a.send("bye", asks{Refuse: "e.m.no"})
	a.get(b.send("note"))
	b.get(bye)
	a.flush()
	a.inStep("active asked: ask note", "active asked: ask note")
}

func TestRule23ALateMessageCancelsNothingMore(t *testing.T) {
	k, tweak := charges("ask", "quit", "note")
	a, _ := pair(t, inline(`states: {start: {send: {ask: asked}}, asked: {send: {quit: off}}, off: {final: true, cancels: true, send: {note: off}}}`), tweak)
	a.play("ask", "quit", "note")
	k.want("do:ask undo:ask do:quit do:note")
}

func TestRule4AnIgnoredMessageOnlyReachesTheHost(t *testing.T) {
	spec := lingering()
	spec.Roles["b"] = fsmspec.Role{Mirror: "a", States: map[string]fsmspec.State{"done": {Ignore: []string{"note"}}}}
	a, b := pair(t, spec)
	a.play("ask", "answer")
	note := a.send("note")
	res := b.get(note)
	equal(t, summary(res), "ignored:")
	equal(t, kinds(res.Events), "ignored")
	equal(t, res.Events[0].Message.ID, note.ID)
	equal(t, summary(b.get(note)), "duplicate:")
	a.play("thanks") // The note has used up its order.
	b.want("completed thanked: ask answer thanks")
	equal(t, b.stored().Errors, 0)
}

func TestRule13ADeferredMessageGoesWhenALaterStateIgnoresIt(t *testing.T) {
	a, b := college(t, reading, inState("college", "collecting", func(s *fsmspec.State) {
		s.Ignore, s.Receive = []string{"submit"}, map[string]string{"letter": "reading"}
	}),
		inState("college", "reading", func(s *fsmspec.State) { s.Event["skip"], s.Defer = "checking", []string{"submit"} }),
		inState("college", "checking", func(s *fsmspec.State) { s.Receive = map[string]string{"submit": "checking"} }))
	a.play("apply", "letter", "submit")
	equal(t, kinds(b.ok(b.eng.Fire(t.Context(), b.key, "read", nil)).Events), "fired ignored")
	equal(t, len(b.stored().Held), 0)
}

// bidding lets the handler of a bid say whether it was the last.
func bidding() *fsmspec.Spec {
	return inline(`states: {start: {send: {open: open}}, open: {send: {note: open, bid: [low, high]}},
		low: {timeout: 1h, receive: {sold: done}}, high: {timeout: 2h, receive: {sold: done}}, done: {final: true}}`)
}

func choosing(role, state string) tweak {
	return handle(role, "bid", func(step *engine.Step, data *ledger) error {
		step.Choose(state)
		return record(step, data)
	})
}

func TestAHandlerChoosesAListedState(t *testing.T) {
	a, b := pair(t, bidding(), choosing("a", "high"))
	a.play("open")
	bid := a.send("bid")
	equal(t, b.get(bid).Events[0].To, "low") // The first, since its handler chose none.
	a.want("active high: open bid")
	equal(t, decode(bid).Expires.UTC(), epoch.Add(2*time.Hour))
	equal(t, a.stored().Deadline.UTC(), epoch.Add(2*time.Hour))
	equal(t, decode(a.ok(a.eng.Resend(t.Context(), a.key)).Sent[1]).Expires.UTC(), epoch.Add(2*time.Hour))
}

func TestAHandlerThatChoosesAnUnlistedStateCommitsNothing(t *testing.T) {
	for _, state := range []string{"done", "nowhere", ""} {
		const words = "from the state open it leads only to low or high"
		a, _ := pair(t, bidding(), choosing("a", state))
		a.play("open")
		failed(t, problem.InvalidConfiguration, words)(a.try(engine.Draft{Name: "bid"}))
		a.want("active open: open")

		a, b := pair(t, bidding(), choosing("b", state))
		a.play("open")
		bid := a.send("bid")
		failed(t, problem.InvalidConfiguration, words)(b.receive(alice, string(bid.Plaintext)))
		b.override = nil
		b.restart()
		equal(t, summary(b.get(bid)), "applied:") // Not even its id was kept.
	}
}

func TestRule8AStepThatIsAppliedAgainIsChosenAgain(t *testing.T) {
	for without, want := range map[string]string{"low": "active low: open bid", "done": "active open: open"} {
		a, b := pair(t, bidding(), handle("a", "bid", func(step *engine.Step, data *ledger) error {
			if step.Choose(without); data.Count["note"] > 0 {
				step.Choose("high")
			}
			return record(step, data)
		}))
		a.play("open")
		note := a.send("note", asks{Refuse: "e.m.no"})
		a.send("bid")
		a.get(b.get(note).Sent[0])
		a.want(want)
	}
}

func TestRule1AMessageMayNameItsThreadInPthid(t *testing.T) {
	for _, dialect := range []string{"didcomm-v2", "aries"} {
		a, b := pair(t, lingering("dialect: "+dialect, "messages: {answer: {thread: pthid}, note: {thread: child}, ask: {thread: pthid}}"))
		a.play("ask")
		answer := b.send("answer")
		a.flush()
		note := a.send("note")
		a.flush()
		a.inStep("completed done: ask answer note", "completed done: ask answer note")
		equal(t, [2]string{decode(answer).Thid, decode(answer).Pthid}, [2]string{"", thid})
		equal(t, [2]string{decode(note).ThreadID(), decode(note).Pthid}, [2]string{note.ID, thid})
		equal(t, summary(b.get(note)), "duplicate:")
		equal(t, a.count()+b.count(), 2)
	}
}

func TestRule1APthidNamesAThreadOnlyWhereItsRoleSaysSo(t *testing.T) {
	_, b := college(t)
	must(0, engine.Register(b.eng, lingering("messages: {ask: {thread: child}, note: {thread: pthid}}"), "b", engine.Handlers[ledger]{}))
	named := func(id, name, headers string) string {
		return `{"id":"` + id + `","type":"https://example.com/inline/1.0/` + name + `",` + headers + `}`
	}
	b.raw(alice, messageJSON(thid, "apply"))
	equal(t, b.raw(alice, messageJSON("child", "apply", `"pthid":"t1"`)).Thread.ID, "child")
	equal(t, b.raw(alice, named("x", "ask", `"thid":"own","pthid":"t1"`)).Thread.ID, "own")
	equal(t, b.raw(alice, named("y", "note", `"thid":"own","pthid":"t1"`)).Thread.ID, "own")
	equal(t, b.raw(eve, named("z", "note", `"pthid":"own"`)).Events[0].Kind, threads.EventStranger)
	b.want("active collecting: apply")
}

func TestRule6AProtocolsOwnCodesAreSentAsWritten(t *testing.T) {
	for _, dialect := range []string{"didcomm-v2", "aries", "iden3"} {
		for code, want := range map[problem.Code]string{"e.did.method_unsupported": "reset start:", "try_again": "active two: tell tell", "e.rotate.no": "active one: tell"} {
			a, b := pair(t, twice("dialect: "+dialect, "codes: {e.did.method_unsupported: p, try_again: m, e.rotate.no: one}"))
			a.play("tell", "tell")
			refusal := b.get(a.send("tell", asks{Refuse: code})).Sent[0]
			equal(t, decode(refusal).Report.Code, code)
			a.flush()
			a.inStep(want, want)
		}
	}
	a, _ := pair(t, lingering())
	a.play("ask")
	if _, err := a.eng.Report(t.Context(), a.key, problem.New("try_again")); !errors.Is(err, problem.InvalidConfiguration) {
		t.Errorf("a code that is not declared gave %v", err)
	}
}

func TestRule15EveryErrorMayEndTheThread(t *testing.T) {
	a, b := pair(t, lingering("every_error_ends: true"))
	a.play("ask")
	equal(t, summary(a.get(b.send("answer", asks{Refuse: "e.m.no"}))), "refused: e.p.no")
	a.flush()
	equal(t, a.stored().Status, threads.Abandoned)
	equal(t, b.stored().Status, threads.Abandoned)

	a, b = pair(t, lingering("every_error_ends: true"))
	a.play("ask", "answer")
	equal(t, summary(b.get(a.ok(a.try(engine.Draft{Name: "note", Expires: epoch.Add(-time.Second)})).Sent[0])), "refused: e.p.req.too-late")
	b.want("completed done: ask answer") // Any error would end it, so it can only say that it lacks the note.

	a, b = pair(t, lingering("every_error_ends: true"))
	a.play("ask")
	equal(t, decode(a.report("w.m.slow")).Report.Code, "w.m.slow")
	b.foreign("r", "e.m.no")
	equal(t, b.stored().Status, threads.Abandoned)
	equal(t, summary(b.raw(alice, `{"id":"n","type":"https://example.com/inline/1.0/note","thid":"t1"}`)), "refused:")
}

func TestRule20AProtocolMayAdoptTheEmptyMessage(t *testing.T) {
	for _, sequenced := range []bool{true, false} {
		spec := lingering("messages: {answer: {type: https://didcomm.org/empty/1.0/empty}}")
		spec.Sequenced = sequenced
		a, b := pair(t, spec)
		a.play("ask")
		a.raw(bob, `{"id":"nudge","type":"https://didcomm.org/empty/1.0/empty","thid":"t1"}`)
		a.want("active asked: ask")
		same(t, decode(b.send("answer")).Ack, thid)
		a.flush()
		a.inStep("completed done: ask answer", "completed done: ask answer")
		equal(t, summary(a.raw(bob, `{"id":"again","type":"https://didcomm.org/empty/1.0/empty","ack":["t1"]}`)), "applied:")
	}
}

func TestRule14RefusedLateMessagesSilenceAThreadThatKeepsItsStatus(t *testing.T) {
	k, tweak := charges("ask")
	a, b := pair(t, lingering("max_errors: {count: 1}"), tweak)
	a.play("ask", "answer")
	for range 2 {
		a.send("note", asks{Refuse: "e.m.no"})
		a.flush()
	}
	equal(t, b.stored().Silent, true)
	equal(t, b.stored().Status, threads.Completed)
	k.want("do:ask")
}

func TestRule23RefusingALateMessageRevivesNoUndoneJob(t *testing.T) {
	_, tweak := charges("ask")
	a, b := pair(t, inline(`states: {start: {send: {ask: asked}}, asked: {receive: {quit: leaving}},
		leaving: {event: {leave: off}}, off: {final: true, cancels: true, send: {note: off}}}`), tweak)
	a.play("ask", "quit")
	a.ok(a.eng.Fire(t.Context(), a.key, "leave", nil))
	equal(t, summary(b.get(a.send("note", asks{Refuse: "e.asked.no"}))), "refused: e.p.no")
	b.want("reset start:")
}

func TestRule14AThreadStaysCompletedWhereItsStateIsNoLongerFinal(t *testing.T) {
	a, b := pair(t, lingering())
	a.play("ask", "answer")
	inState("a", "done", func(s *fsmspec.State) { s.Final = false })(b.spec)
	b.restart()
	equal(t, summary(b.get(a.send("note"))), "refused: e.m.req.unexpected-message")
}

func TestRule9WithoutSequencingTheSequelIsAppliedAgain(t *testing.T) {
	a, _ := college(t, unsequenced)
	a.play("apply", "letter", "letter")
	a.foreign("r", "e.collecting.bad", `"pthid":"t1"`, `"ack":["a1"]`, `"sender_order":1`)
	a.want("active documents: apply letter")
}

func TestRule18ATimeoutMayReportAProtocolsOwnCode(t *testing.T) {
	a, _ := pair(t, inline(`states: {start: {send: {ask: asked}}, asked: {receive: {answer: start}, timeout: {after: 1h, then: timed_out}}}`, "codes: {timed_out: p}"))
	a.play("ask")
	equal(t, summary(a.advance(time.Hour)), "applied: timed_out")
}

func TestWaitGoesOnWhileALateMessageCanLeadToItsState(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := pair(t, lingering())
		a.play("ask", "answer")
		go func() {
			synctest.Wait()
			a.play("thanks")
		}()
		equal(t, must(b.eng.Wait(t.Context(), b.key, "thanked")).State, "thanked")
		if _, err := b.eng.Wait(t.Context(), b.key, "asked"); !errors.Is(err, threads.ErrMovedOn) {
			t.Errorf("got %v", err)
		}
	})
}
