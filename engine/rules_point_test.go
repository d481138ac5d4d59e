package engine_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/keeps"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// freight has a book and pay, and b load the cargo and carry it. Edits say which states commit.
func freight(edits ...edit) *fsmspec.Spec {
	spec := must(fsmspec.Parse("freight", []byte(`
protocol: https://example.com/inline/1.0
sequenced: true
roles:
  a: {mirror: b}
  b:
    initial: start
    states:
      start:   {receive: {book: booked}}
      booked:  {receive: {pay: paid}}
      paid:    {event: {load: loaded}, receive: {note: paid}}
      loaded:  {send: {pickup: moving}, receive: {note: loaded}}
      moving:  {send: {track: moving, arrive: there}, receive: {note: moving, quit: off}, timeout: 9d}
      there:   {final: true, send: {track: there}}
      off:     {final: true, cancels: true}`))).Expanded()
	for _, edit := range edits {
		edit(spec)
	}
	return spec
}

// moving returns the parties once b has loaded, which is its point, and sent one track. It has
// a charge for the booking, the payment and the track.
func moving(t *testing.T, edits ...edit) (a, b *party, k *till) {
	k, tweak := charges("book", "pay", "track")
	a, b = pair(t, freight(append(edits, committing("b", "loaded"))...), tweak)
	a.play("book", "pay")
	b.fire("load")
	a.play("pickup", "track")
	k.want("do:book do:pay do:track")
	return a, b, k
}

func (p *party) fire(event string) {
	p.t.Helper()
	p.ok(p.eng.Fire(p.t.Context(), p.key, event, nil))
}

// forged receives a report with the peer's next order, which claims to have seen so many of ours.
func (p *party) forged(order, seen int, code problem.Code, headers ...string) engine.Result {
	p.t.Helper()
	orders := fmt.Sprintf(`"pthid":"t1","sender_order":%d,"received_orders":[{"id":%q,"last":%d}]`, order, p.key.Self, seen)
	return p.foreign(fmt.Sprint("forged", order), code, append(headers, orders)...)
}

// keeping returns the header of a report whose sender says that it keeps the first n of a party's messages.
func (p *party) keeping(state string, n int) string {
	var sum keeps.Digest
	for _, step := range p.ledger().Steps[:n] {
		_, id, _ := strings.Cut(step, ":")
		sum += keeps.DigestOf(id)
	}
	return fmt.Sprintf(`"keeps":{"state":%q,"digest":"%08x"}`, state, uint32(sum))
}

func (p *party) wantNoDispute() {
	p.t.Helper()
	equal(p.t, len(p.heard(threads.EventDisputed))+len(p.peer.heard(threads.EventDisputed)), 0)
}

func TestRule29AnErrorThatWouldPassThePointEndsBothPartiesThere(t *testing.T) {
	errs := map[string]func(a, b *party){
		"our error":         func(_, b *party) { b.report("e.p.x") },
		"the peer's error":  func(a, _ *party) { a.report("e.p.x") },
		"a timeout":         func(_, b *party) { b.advance(10 * day) },
		"a handler's state": func(a, _ *party) { a.send("note", asks{Refuse: "e.booked.no"}) },
		"abandoning": func(_, b *party) {
			b.ok(b.eng.Abandon(t.Context(), b.key, problem.New("e.p.x")))
		},
	}
	for form, edits := range map[string][]edit{
		"sequenced": nil, "unsequenced": {unsequenced}, "Aries": {unsequenced, speaking(message.Aries)}, "iden3": {speaking(message.Iden3)},
	} {
		for name, cause := range errs {
			t.Run(form+", "+name, func(t *testing.T) {
				a, b, k := moving(t, edits...)
				cause(a, b)
				a.flush()
				equal(t, b.ledger().Count["load"], 1)
				k.want("undo:track")
				a.inStep("abandoned paid: book pay", "abandoned loaded: book pay")
				a.wantNoDispute()
			})
		}
	}
}

func TestRule29WhatFollowsThePointIsTakenBackAsEver(t *testing.T) {
	a, b, k := moving(t)
	b.send("track", asks{Refuse: "e.m.no"})
	a.flush()
	k.want("do:track undo:track")
	b.report("e.loaded.again")
	a.flush()
	k.want("undo:track")
	a.inStep("active paid: book pay", "active loaded: book pay")
	equal(t, [2]string{a.stored().Point, b.stored().Point}, [2]string{"paid", "loaded"})
	equal(t, [2]int{a.stored().Final, b.stored().Final}, [2]int{2, 3})
}

func TestRule29AStepThatStaysInAStateDoesNotCommitAgain(t *testing.T) {
	a, b := pair(t, freight(committing("b", "paid")))
	a.play("book", "pay", "note")
	b.report("e.m.no")
	a.flush()
	a.inStep("active paid: book pay", "active paid: book pay")
}

func TestRule29ACallThatNamesWhatIsBehindThePointChangesNothing(t *testing.T) {
	a, b, k := moving(t, warnings)
	b.get(a.report("w.m.later"))
	before := b.stored()
	for _, call := range []func() (engine.Result, error){
		func() (engine.Result, error) { return b.eng.Report(t.Context(), b.key, problem.New("e.paid.x")) },
		func() (engine.Result, error) { return b.eng.Report(t.Context(), b.key, problem.New("w.start.x")) },
		func() (engine.Result, error) {
			return b.eng.Escalate(t.Context(), b.key, before.Parked[0].ID, "booked")
		},
	} {
		err := failed(t, problem.InvalidState, "point of no return that thread \"t1\" passed in loaded")(call())
		equal(t, errors.Is(&err, threads.ErrPastPoint) && errors.Is(&err, threads.ErrMovedOn) && err.PropertyValue == "loaded", true)
	}
	equal(t, fmt.Sprint(b.stored().Trail, b.stored().Errors, len(b.stored().Parked)), fmt.Sprint(before.Trail, 0, 1))
	k.want("")

	a, b = pair(t, freight(committing("b", "paid")))
	a.play("book", "pay")
	failed(t, problem.InvalidState, "the message pay lies behind")(b.eng.Report(t.Context(), b.key, problem.New("e.m.x")))
}

func TestRule29AThreadThatCompletedAtItsPointStaysCompleted(t *testing.T) {
	for _, code := range []problem.Code{"e.p.x", "e.m.x", "e.moving.x", "e.nowhere.x", problem.MaxErrorsExceeded, problem.TooLate} {
		for seen := range 4 {
			a, b, k := moving(t, committing("b", "there"))
			arrive := b.send("arrive")
			a.clock().Add(365 * day)
			b.forged(3, seen, code, `"ack":["`+arrive.ID+`"]`)
			b.want("completed there: book pay pickup track arrive")
			k.want("")
			equal(t, len(b.heard(threads.EventDisputed)), 1)
		}
	}
}

func TestRule29ThePeersMessageCompletesAThreadForGood(t *testing.T) {
	for _, edits := range [][]edit{nil, {unsequenced}} {
		k, tweak := charges("last")
		spec := inline(`states: {start: {send: {last: done}}, done: {final: true, receive: {track: done}}}`)
		for _, edit := range edits {
			edit(spec)
		}
		a, b := pair(t, spec, tweak)
		a.play("last")
		b.send("track", asks{Refuse: "e.p.x"})
		a.flush()
		equal(t, b.stored().Status, threads.Completed)
		k.want("do:last")
		equal(t, len(a.heard(threads.EventDisputed)) == 1, spec.Sequenced)
	}
}

func TestRule29ALateCancellationStillUndoesAThreadWithNoPoint(t *testing.T) {
	k, tweak := charges("last")
	a, _ := pair(t, inline(`states: {start: {send: {last: done}}, done: {final: true, send: {quit: off}}, off: {final: true, cancels: true}}`), tweak)
	a.play("last", "quit")
	k.want("do:last undo:last")
}

func TestRule29ACancellationStopsAtThePoint(t *testing.T) {
	a, _, k := moving(t)
	a.play("quit")
	k.want("undo:track")
}

func TestRule29TheErrorLimitStopsAtThePoint(t *testing.T) {
	a, b, k := moving(t, limit(1))
	for range 2 {
		a.send("note", asks{Refuse: "e.m.no"})
		a.flush()
	}
	a.inStep("silenced paid: book pay", "silenced loaded: book pay")
	k.want("undo:track")
	a.wantNoDispute()
	equal(t, summary(b.forged(6, 0, "e.p.x")), "ignored:")
}

func TestRule29APurgeAndAnErasureSpareWhatIsFinal(t *testing.T) {
	k, tweak := charges("book", "pay", "note")
	a, b := pair(t, freight(committing("b", "paid")), tweak, retaining(engine.Retention{Idle: day}))
	a.play("book", "pay", "note")
	erasure, _ := b.eng.Erase(t.Context(), b.key, engine.KeepOwed)
	equal(t, len(erasure.Owed), 1)
	b.advance(2 * day)
	b.advance(day)
	k.want("do:book do:pay do:note undo:note")
	equal(t, b.count(), 0)
}

func TestRule29ChildrenBeforeThePointGoOn(t *testing.T) {
	start := func(step *engine.Step, _ *ledger) error {
		step.Start(engine.Opening{Protocol: reference.Protocol, ID: step.Name(), Peer: eve, First: engine.Draft{Name: "ask"}})
		return nil
	}
	a, b := pair(t, freight(committing("b", "paid")), handle("b", "pay", start), handle("b", "note", start))
	must(0, engine.Register(b.eng, reference, "asker", engine.NoHandlers))
	b.get(a.send("book"))
	b.get(a.send("pay"))
	b.get(a.send("note"))
	b.report("e.p.x")
	equal(t, [2]threads.Status{b.child("pay").Status, b.child("note").Status}, [2]threads.Status{threads.Active, threads.Abandoned})
}

func TestRule29AJobBeforeThePointRunsAndItsErrorEndsTheThreadThere(t *testing.T) {
	k, tweak := charges("pay")
	k.do = returning(problem.New("e.booked.declined"))
	a, b := pair(t, freight(committing("b", "paid")), tweak)
	a.play("book", "pay")
	a.inStep("abandoned paid: book pay", "abandoned paid: book pay")
	equal(t, b.stored().Cause.Code, "e.p.declined")
	k.want("do:pay")
}

func TestRule29APointThatHasLeftTheTrailStillHolds(t *testing.T) {
	a, b, k := moving(t)
	for range 40 {
		a.play("note")
	}
	b.restart()
	a.report("e.p.x")
	a.flush()
	a.inStep("abandoned paid: book pay", "abandoned loaded: book pay")
	k.want("undo:track")
}

func TestRule29AStoredThreadGainsThePointThatItsDefinitionDoes(t *testing.T) {
	for _, notes := range []int{0, 15, 16, 40} {
		k, tweak := charges("book", "pay")
		a, b := pair(t, freight(), tweak)
		a.play("book", "pay")
		b.fire("load")
		a.play("pickup")
		for range notes {
			a.play("note")
		}
		b.spec = freight(committing("b", "loaded"))
		b.restart()
		a.report("e.p.x")
		a.flush()
		b.want("abandoned loaded: book pay")
		k.want("do:book do:pay")
	}
}

func TestRule23GoingBackAmongLateMessagesCancelsNothingMore(t *testing.T) {
	k, tweak := charges("quit")
	a, b := pair(t, inline(`states: {start: {send: {quit: off}}, off: {final: true, cancels: true, receive: {note: off}}}`, "trail: 1"), tweak)
	a.play("quit")
	b.send("note", asks{Refuse: "e.m.no"})
	a.flush()
	k.want("do:quit")
}

func TestRule29LocalEventsAfterThePeersLastMessageCompleteAThreadForGoodToo(t *testing.T) {
	k, tweak := charges("last")
	spec := inline(`states: {start: {send: {last: done}}, done: {final: true, receive: {track: done}}}`)
	spec.Roles["b"] = fsmspec.Role{Mirror: "a", States: map[string]fsmspec.State{
		"start": {Receive: map[string]string{"last": "got"}}, "got": {Event: map[string]string{"file": "done"}},
	}}
	a, b := pair(t, spec, tweak)
	a.play("last")
	b.fire("file")
	b.send("track", asks{Refuse: "e.p.x"})
	a.flush()
	k.want("do:last")
}

func TestRule29AStepBeforeThePointCanBeAnsweredAfterAnError(t *testing.T) {
	a, b := pair(t, freight(committing("b", "paid")))
	a.play("book", "pay")
	b.fire("load")
	b.report("e.paid.x")
	a.flush()
	for range 20 {
		a.play("note")
	}
	b.ok(b.eng.Answering(b.heard(threads.EventReceived)[1]).Fire(t.Context(), b.key, "load", nil))
	equal(t, b.stored().State, "loaded")
}

func TestRule29LargeDataAtThePointOutlastsTheTrailAndRestarts(t *testing.T) {
	large := func(step *engine.Step, data *ledger) error {
		err := record(step, data)
		data.Count[strings.Repeat(step.Message().ID, 3000)]++
		return err
	}
	for _, steps := range []int{1, 2, 16} {
		a, b := pair(t, freight(committing("b", "paid"), trail(steps)), handle("b", "pay", large), handle("b", "note", large))
		a.play("book", "pay")
		want := b.stored().Data
		for range 5 {
			b.restart()
			a.play("note")
		}
		b.restart()
		b.report("e.p.x")
		equal(t, b.stored().Data == want, true)
	}
}
