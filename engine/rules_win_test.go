package engine_test

import (
	"errors"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

// quitting is an exchange that either party may open, and then call off at any time.
func quitting(more ...string) *fsmspec.Spec {
	return inline(`any: {send: {quit: we-quit}, receive: {quit: they-quit}, except: [start]},
		states: {start: {send: {order: ordered}, receive: {offer: ordered}}, ordered: {send: {pay: paid, note: ordered}}, paid: {receive: {ship: done}},
		done: {final: true}, we-quit: {final: true, cancels: true}, they-quit: {final: true, cancels: true}}`, append(more, "wins: [quit]")...)
}

// charges has b ask for a job with each of the named steps.
func charges(names ...string) (*till, tweak) {
	k := &till{keys: map[string][]string{}}
	return k, func(p *party) {
		if k.t = p.t; p.role != "b" {
			return
		}
		p.effects = append(p.effects, k.effect())
		for _, name := range names {
			p.override[name] = func(step *engine.Step, data *ledger) error {
				return errors.Join(p.effects[0].Ask(step, charge{For: name}), record(step, data))
			}
		}
	}
}

func TestRule27AWinnerVoidsWhatCrossedItEvenALastMessage(t *testing.T) {
	k, tweak := charges("pay", "ship")
	a, b := pair(t, quitting(), tweak)
	a.play("order", "pay")
	ship, quit := b.send("ship"), a.send("quit")
	b.want("completed done: order pay ship")
	equal(t, summary(a.get(ship)), "ignored:")
	res := b.get(quit)
	equal(t, kinds(res.Events), "dropped received completed undone undone")
	equal(t, res.Events[0].String(), "dropped ship (done -> paid)")
	equal(t, res.Events[0].Undone[0].ID, ship.ID)
	a.inStep("completed we-quit: order pay quit", "completed we-quit: order pay quit")
	k.want("do:pay do:ship undo:ship undo:pay")
	equal(t, a.stored().Errors+b.stored().Errors, 0)
}

func TestRule27AWinnerThatCrossedNothingReopensNothing(t *testing.T) {
	a, b := pair(t, quitting())
	a.play("order", "pay", "ship")
	late := `{"id":"q","type":"https://example.com/inline/1.0/quit","thid":"t1","sender_order":3,"received_orders":[{"id":"did:example:b","last":1}]}`
	equal(t, summary(b.raw(alice, late)), "refused: e.m.req.unexpected-message")
	b.want("completed done: order pay ship")
}

func TestRule27WhoeverCompletedTheThreadCannotClaimThatAWinnerCrossed(t *testing.T) {
	k, tweak := charges("order")
	a, b := pair(t, inline(`any: {send: {quit: gone}, except: [start]}, states: {start: {send: {order: ordered}}, ordered: {receive: {ready: ready}},
		ready: {send: {collect: done}}, done: {final: true}, gone: {final: true, cancels: true}}`, "wins: [quit]"), tweak)
	a.play("order", "ready", "collect")
	lie := `{"id":"q","type":"https://example.com/inline/1.0/quit","thid":"t1","sender_order":3,"received_orders":[{"id":"did:example:b","last":0}]}`
	equal(t, summary(b.raw(alice, lie)), "ignored: e.p.req.too-late")
	b.want("completed done: order ready collect")
	k.want("do:order")
}

func TestRule27OfTwoWinnersTheOpenersStands(t *testing.T) {
	for opening, want := range map[string]string{"order": "completed we-quit: order quit", "offer": "completed they-quit: offer quit"} {
		a, b := pair(t, quitting())
		a.play(opening)
		a.send("note") // Void with either outcome.
		a.send("quit")
		b.send("quit")
		a.restart()
		b.restart()
		a.flush()
		a.inStep(want, want)
	}
}

func TestRule27WhatCrossedARefusedWinnerIsStillVoid(t *testing.T) {
	a, b := pair(t, quitting())
	a.play("order", "pay")
	b.send("ship")
	a.send("quit", asks{Refuse: "e.m.too-late"})
	a.flush()
	a.inStep("active paid: order pay", "active paid: order pay")
}

func TestRule27AnErrorVoidsAWinnerThatCrossedIt(t *testing.T) {
	a, b := pair(t, quitting())
	a.play("order", "pay")
	b.report("e.paid.x")
	b.send("ship")
	a.send("quit")
	a.flush()
	a.inStep("active paid: order pay", "active paid: order pay")
}

func TestRule27AWinnerThatCrossedMoreThanTheTrailIsOutOfStep(t *testing.T) {
	a, b := pair(t, quitting("trail: 1"))
	a.play("order")
	a.send("note")
	a.send("note")
	equal(t, summary(a.get(b.send("quit"))), "ignored: e.p.req.out-of-sync")
	a.flush()
	a.inStep("reset start:", "reset start:")
}

func TestRule27UndoneJobsDoNotStandAgainWhenOurCancellationLoses(t *testing.T) {
	k, tweak := charges("pay")
	a, b := pair(t, quitting(), tweak)
	a.play("order", "pay")
	b.send("quit")
	k.want("do:pay undo:pay")
	equal(t, summary(b.get(a.send("quit", asks{Refuse: "e.m.no"}))), "refused: e.m.no e.p.req.out-of-sync")
	a.flush()
	a.inStep("reset start:", "reset start:")
	k.want("")
}

func TestRule27AWinnerCrossesWhatItsSenderDefers(t *testing.T) {
	spec := quitting()
	spec.Roles["b"] = fsmspec.Role{Mirror: "a", States: map[string]fsmspec.State{
		"start":   {Receive: map[string]string{"order": "reading"}},
		"reading": {Event: map[string]string{"read": "ordered"}, Defer: []string{"note", "pay"}},
	}}
	a, b := pair(t, spec)
	a.play("order", "note", "pay")
	b.send("quit")
	a.flush()
	a.inStep("completed they-quit: order quit", "completed they-quit: order quit")
	equal(t, len(b.heard(threads.EventDropped)), 2)
	equal(t, a.stored().Errors+b.stored().Errors, 0)
}

func TestRule27AWinnerCrossesWhatIsStillDeferredAfterAnEarlierMessageWasTaken(t *testing.T) {
	spec := quitting("trail: 1")
	spec.Roles["b"] = fsmspec.Role{Mirror: "a", States: map[string]fsmspec.State{
		"start":   {Receive: map[string]string{"order": "reading"}},
		"ordered": {Receive: map[string]string{"note": "reading"}},
		"reading": {Event: map[string]string{"read": "ordered"}, Defer: []string{"note", "pay"}},
	}}
	a, b := pair(t, spec)
	a.play("order", "note", "note", "pay")
	b.ok(b.eng.Fire(t.Context(), b.key, "read", nil))
	b.ok(b.eng.Fire(t.Context(), b.key, "read", nil))
	b.restart()
	b.send("quit")
	a.flush()
	a.inStep("completed they-quit: order note note quit", "completed they-quit: order note note quit")
	equal(t, a.stored().Errors+b.stored().Errors, 0)
}

func TestRule27AWinnerLeavesADeferredMessageThatALaterOneHasPassed(t *testing.T) {
	spec := inline(`any: {receive: {quit: over}}, states: {start: {send: {first: half}}, half: {send: {second: whole}}, whole: {send: {bye: over}}, over: {final: true}}`, "wins: [quit]")
	spec.Roles["b"] = fsmspec.Role{Initial: "start", States: map[string]fsmspec.State{
		"start": {Receive: map[string]string{"second": "half"}, Defer: []string{"first"}},
		"half":  {Send: map[string]string{"quit": "over"}, Event: map[string]string{"read": "whole"}, Defer: []string{"first"}},
		"whole": {Receive: map[string]string{"first": "over", "bye": "over"}},
		"over":  {Final: true},
	}}
	a, b := pair(t, spec)
	a.play("first", "second")
	b.restart()
	equal(t, decode(b.send("quit")).Received[0].Last, 2) // With less, a would take back the second too.
}

func TestRule27TheOpenerIsWhoeverSentTheFirstMessageInEffect(t *testing.T) {
	a, b := pair(t, quitting("trail: 1"))
	a.lose(a.send("order"))
	a.play("note")
	b.advance(time.Hour)
	a.flush()
	a.play("offer", "note", "note")
	a.send("quit")
	b.send("quit")
	a.flush()
	a.inStep("completed they-quit: offer note note quit", "completed they-quit: offer note note quit")
}

func TestRule27TwoWinnersThatCrossANarrowErrorAreOutOfStep(t *testing.T) {
	a, b := pair(t, quitting())
	a.play("order")
	b.get(a.send("note", asks{Refuse: "e.m.no"}))
	a.send("quit")
	b.send("quit")
	a.flush()
	a.inStep("reset start:", "reset start:")
}
