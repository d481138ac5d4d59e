package engine_test

import (
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
)

func TestRule29WeKeepToThePeersPointFromItsFirstMessageAfterIt(t *testing.T) {
	a, b := pair(t, freight(committing("a", "paid")))
	a.play("book")
	b.get(a.send("pay", asks{Refuse: "e.m.no"})) // We may always refuse it.
	equal(t, b.stored().Point, "")

	k, tweak := charges("book", "pay")
	a, b = pair(t, freight(committing("a", "paid")), tweak)
	a.play("book", "pay")
	equal(t, b.stored().Point, "paid")
	b.forged(3, 0, "e.p.x")
	b.want("abandoned paid: book pay")
	k.want("do:book do:pay")
}

func TestRule29WeStopAtAPointThatThePeerNamesIfTheDefinitionAllowsForIt(t *testing.T) {
	a, b := pair(t, freight(committing("b", "loaded")))
	a.play("book", "pay", "note")
	b.fire("load")
	a.send("note")
	b.report("e.p.x") // Only this tells a of the point.
	a.flush()
	a.inStep("abandoned paid: book pay note", "abandoned loaded: book pay note")
	a.wantNoDispute()
}

func TestRule29AForgedPointKeepsNoUndoFromRunning(t *testing.T) {
	// The peer commits when it has the pickup, which we have not sent.
	for _, header := range []func(b *party) string{
		func(b *party) string { return b.keeping("moving", 2) },
		func(b *party) string { return b.keeping("moving", 1) },
		func(b *party) string { return b.keeping("paid", 2) },
		func(b *party) string { return b.keeping("there", 2) },
		func(b *party) string { return b.keeping("nowhere", 2) },
		func(b *party) string { return b.keeping("start", 0) },
		func(*party) string { return `"keeps":{"state":"moving","digest":"12345678"}` },
		func(*party) string { return `"keeps":{"state":["moving"],"digest":-1}` },
		func(*party) string { return `"keeps":null` },
	} {
		for _, code := range []problem.Code{"e.p.x", problem.MaxErrorsExceeded, problem.TooLate} {
			k, tweak := charges("book", "pay")
			a, b := pair(t, freight(committing("a", "moving")), tweak)
			a.play("book", "pay")
			b.forged(3, 0, code, header(b))
			k.want("do:book do:pay undo:pay undo:book")
			equal(t, b.stored().Point, "")
		}
	}
}

func TestRule29AnOlderPeerIsToldOfThePointByItsOldName(t *testing.T) {
	a, b := pair(t, freight(committing("b", "paid")))
	a.play("book", "pay")
	b.spec = must(fsmspec.Parse("newer", []byte(`{protocol: https://example.com/inline/1.1, sequenced: true, roles: {a: {mirror: b}, b: {initial: start, states: {
  start: {receive: {book: booked}}, booked: {receive: {pay: settled}}, settled: {was: [paid], commits: true, timeout: 1h}}}}}`)))
	b.restart()
	b.report("e.p.x")
	a.flush()
	a.inStep("abandoned paid: book pay", "abandoned settled: book pay")
	a.wantNoDispute()
}

func TestRule29NoPointIsSetWhereACancellationHasUndoneTheJobs(t *testing.T) {
	spec := inline(`states: {start: {receive: {pay: paid}}, paid: {commits: true, receive: {quit: off}}, off: {final: true, cancels: true, send: {note: off}}}`)
	k, tweak := charges("pay")
	a, b := pair(t, spec, tweak)
	a.play("pay", "quit", "note") // Only the note tells b of the point.
	k.want("do:pay undo:pay")
	equal(t, b.stored().Point, "")

	k, tweak = charges("pay")
	a, b = pair(t, spec, tweak)
	a.play("pay")
	b.send("quit")
	a.report("e.p.x")
	a.flush()
	k.want("do:pay undo:pay")
	a.wantDispute("we hold the steps up to paid, and the peer nothing")
}

func TestRule29APointCannotBeForgedWhereWeSeeLessOfThePeersPath(t *testing.T) {
	// The peer may sign only after our accept. Its notes push the start off our trail.
	k, tweak := charges("book")
	a, b := pair(t, inline(`states: {start: {send: {book: asked}}, asked: {send: {note: asked}, receive: {accept: accepted}},
		accepted: {send: {note: accepted}, event: {sign: signed}}, signed: {commits: true}}`), tweak)
	a.play("book")
	for range 20 {
		a.play("note")
	}
	b.forged(22, 0, "e.p.x", b.keeping("signed", 21))
	k.want("do:book undo:book")

	// It commits by a message that leaves no step where we ignore it, but we do not stand there.
	spec := inline(`states: {start: {send: {book: asked}}, asked: {send: {confirm: bound}}, bound: {commits: true}}`).Expanded()
	inState("b", "bound", func(s *fsmspec.State) { s.Ignore = []string{"confirm"} })(spec)
	k, tweak = charges("book")
	a, b = pair(t, spec, tweak)
	a.play("book")
	b.forged(2, 0, "e.p.x", b.keeping("bound", 1))
	k.want("do:book undo:book")
}

func TestRule29ThePeersFirstMessageAfterALocalPointSaysJustWhereThatLies(t *testing.T) {
	for _, notes := range [][2]int{{0, 0}, {1, 0}, {1, 1}, {20, 0}, {20, 2}} {
		a, b := pair(t, freight(committing("b", "loaded")))
		a.play("book", "pay")
		for i := range notes[0] + notes[1] + 1 {
			if i == notes[0] {
				b.fire("load")
			} else {
				a.play("note")
			}
		}
		a.play("pickup")
		a.report("e.p.x")
		a.flush()
		equal(t, [2]int{len(a.ledger().Steps), len(b.ledger().Steps)}, [2]int{2 + notes[0], 2 + notes[0]})
		a.wantNoDispute()
	}
}

func TestRule29WeKeepToAPointThatThePeerDoesNotName(t *testing.T) {
	for _, notes := range []int{1, 20} {
		a, _ := pair(t, freight(committing("b", "loaded")))
		a.play("book", "pay")
		for range notes {
			a.play("note")
		}
		a.raw(bob, `{"id":"p","type":"https://example.com/inline/1.0/pickup","thid":"t1"}`)
		equal(t, a.stored().Point, "paid")
	}
}

func TestRule29ACancellationSparesWhatLiesBeforeThePeersPoint(t *testing.T) {
	k, tweak := charges("pay")
	a, b := pair(t, inline(`states: {start: {send: {pay: paid}}, paid: {receive: {ship: done}},
		done: {final: true, commits: true, receive: {track: done}, send: {quit: off}}, off: {final: true, cancels: true}}`), tweak)
	a.play("pay", "ship")
	b.send("track", asks{Refuse: "e.p.no"}) // The error names the point.
	a.flush()
	a.play("quit")
	k.want("do:pay")

	spec := inline(`states: {start: {send: {pay: paid}}, paid: {receive: {ship: got}}, got: {commits: true, send: {quit: off}}, off: {final: true, cancels: true}}`).Expanded()
	committing("b", "off")(spec)
	k, tweak = charges("pay")
	a, _ = pair(t, spec, tweak)
	a.play("pay", "ship", "quit")
	k.want("do:pay")
}

func TestRule30APointBeforeAnyMessageIsStillDisputed(t *testing.T) {
	a, b := pair(t, inline(`states: {start: {event: {prepare: ready}}, ready: {commits: true, send: {offer: sent}}, sent: {}}`))
	a.ok(a.eng.Start(t.Context(), engine.Opening{Protocol: a.spec.Protocol, Self: alice, Peer: bob, ID: thid}))
	a.fire("prepare")
	a.play("offer")
	b.report("e.p.x")
	a.flush()
	b.wantDispute("we hold nothing, and the peer at most the steps up to ready")
}

func TestRule30OpeningsWithOneIDAreNotTakenForOnePoint(t *testing.T) {
	spec := inline(`states: {start: {send: {hello: mine}, receive: {hello: theirs}}, mine: {commits: true}, theirs: {}}`)
	spec.Roles["b"] = fsmspec.Role{Like: "a"}
	a, b := pair(t, spec)
	for _, p := range []*party{a, b} {
		p.send("hello")
		p.report("e.p.x")
	}
	a.flush()
	a.wantDispute("we hold the steps up to mine, and do not know what the peer holds")
	b.wantDispute("we hold the steps up to mine, and do not know what the peer holds")
}

func TestRule29APointOfThePeersHoldsThoughItLeftOurTrailBeforeWeHeardOfIt(t *testing.T) {
	for _, hear := range []func(a, b *party){
		func(_, b *party) { b.report("e.p.x") },
		func(a, b *party) { b.fire("load"); a.play("pickup"); a.report("e.p.x") },
	} {
		a, b := pair(t, freight(committing("b", "paid")))
		a.play("book", "pay")
		for range 20 {
			a.play("note")
		}
		hear(a, b)
		a.flush()
		a.inStep("abandoned paid: book pay", "abandoned paid: book pay")
		a.wantNoDispute()
	}
}
