package engine_test

import (
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

// Each of these runs leaves the parties apart, or reporting for ever, under a
// simpler wording of some rule.

func hourly(s *fsmspec.Spec) { s.MaxErrors.Per = time.Hour }

func TestHardRunATimeoutWaitsBehindALostRequest(t *testing.T) {
	a, b := college(t)
	a.play("apply", "submit")
	b.lose(b.send("request-payment"))
	equal(t, summary(a.get(b.advance(14 * day).Sent[0])), "held:")
	a.advance(time.Hour)
	a.flush()
	a.inStep("reset start:", "reset start:")
}

func TestHardRunALetterIsLostAndSubmitIsNot(t *testing.T) {
	a, b := college(t)
	a.play("apply")
	a.lose(a.send("letter"))
	a.play("submit")
	b.advance(time.Hour)
	a.flush()
	a.inStep("reset start:", "reset start:")
	equal(t, len(b.stored().Held), 0)
}

func TestHardRunAStaleRequestFollowsAnEscalatedWarning(t *testing.T) {
	a, b := college(t, escalating(""))
	a.play("apply")
	sent := b.get(a.send("submit", asks{Warn: "w.m.incomplete", Reply: "request-payment"})).Sent
	equal(t, summary(a.get(sent[0])), "applied: e.m.incomplete")
	a.send("submit")
	equal(t, summary(a.get(sent[1])), "ignored:")
	a.flush()
	a.inStep("active submitted: apply submit", "active checking: apply submit")
}

func TestHardRunSubmitOvertakesApply(t *testing.T) {
	a, b := college(t)
	a.send("apply")
	b.get(a.send("submit"))
	a.flush()
	a.inStep("active submitted: apply submit", "active checking: apply submit")
}

func TestHardRunAnErrorOvertakesApply(t *testing.T) {
	a, b := college(t)
	a.send("apply")
	b.get(a.report("e.p.changed-mind"))
	a.flush()
	a.inStep("reset start:", "reset start:")
	equal(t, b.stored().Cause.Code, "e.p.changed-mind")
}

func TestHardRunTheOpeningMessageArrivesExpired(t *testing.T) {
	a, _ := college(t)
	a.ok(a.try(engine.Draft{Name: "apply", Expires: epoch.Add(time.Minute)}))
	a.clock().Add(time.Hour)
	a.flush()
	a.play("apply")
	a.inStep("active documents: apply", "active collecting: apply")
}

func TestHardRunFollowsHoldsInBothDirections(t *testing.T) {
	a, b := college(t, escalating(""))
	a.play("apply", "letter", "submit")
	equal(t, summary(a.get(b.report("w.collecting.x"))), "applied: e.documents.x")
	a.flush()
	a.inStep("active documents: apply letter", "active collecting: apply letter")
}

func TestHardRunAResetDoesNotArmTheInitialTimeout(t *testing.T) {
	white, black := chess(t, hourly)
	black.ok(black.eng.Start(t.Context(), engine.Opening{Protocol: black.spec.Protocol, Self: bob, Peer: alice, ID: thid}))
	for range 20 {
		black.advance(day)
		white.flush()
	}
	equal(t, len(black.heard(threads.EventError)), 1)
	white.play("move")
	white.inStep("active their-turn: move", "active my-turn: move")
}

func TestHardRunATimeoutThatGoesBackToItsOwnStateEnds(t *testing.T) {
	a, b := college(t, hourly, onTimeout("e.get-pay-details.req.time"))
	a.play("apply", "submit", "request-payment")
	for range 20 {
		b.advance(14 * day)
		a.flush()
	}
	equal(t, len(b.heard(threads.EventError)), 10)
	a.inStep("silenced pay:", "silenced get-pay-details:")
}

func TestHardRunARefusalCrossesATimeoutThatNamesAStateOnTheLoop(t *testing.T) {
	white, black := chess(t,
		inState("white", "their-turn", func(s *fsmspec.State) { s.Timeout.Then = "e.my-turn.req.time" }),
		inState("black", "their-turn", func(s *fsmspec.State) { s.Timeout.After = 0 }))
	white.play("move", "move")
	move := white.send("move")
	timeout := white.advance(2 * day).Sent[0]
	equal(t, summary(black.get(move)), "refused: e.m.req.time.expired")
	equal(t, summary(black.get(timeout)), "applied: e.p.req.out-of-sync")
	white.flush()
	white.inStep("reset my-turn:", "reset their-turn:")
}

func TestHardRunANewApplyCrossesAnOlderError(t *testing.T) {
	a, b := college(t)
	a.play("apply")
	b.report("e.start.x")
	a.report("e.p.y")
	a.send("apply")
	a.flush()
	a.inStep("reset start:", "reset start:")
}
