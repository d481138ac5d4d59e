package engine_test

import (
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

var reference = &fsmspec.Spec{
	Protocol: "https://example.com/reference/1.0",
	Roles: map[string]fsmspec.Role{"asker": {Initial: "start", States: map[string]fsmspec.State{
		"start": {Send: map[string]string{"ask": "asked"}},
		"asked": {Receive: map[string]string{"answer": "done"}},
		"done":  {Final: true},
	}}},
}

// family returns a college that asks eve for a reference on each letter, and keeps
// the child's id as that step's data.
func family(t *testing.T, detached bool, asker engine.Handlers[struct{}]) (a, b *party) {
	a, b = pair(t, load("college", unsequenced, escalating("")), handle("college", "letter", func(step *engine.Step, data *ledger) error {
		id := step.Start(engine.Opening{Protocol: reference.Protocol, Peer: eve, First: engine.Draft{Name: "ask"}, Detached: detached})
		data.Steps = append(data.Steps, id)
		return nil
	}))
	if err := engine.Register(b.eng, reference, "asker", asker); err != nil {
		t.Fatal(err)
	}
	a.play("apply")
	return a, b
}

func (p *party) child(id string) engine.Thread {
	return must(p.eng.Thread(p.t.Context(), threads.Key{Self: p.key.Self, ID: id}))
}

func answerJSON(thread string) string {
	return `{"id":"x","type":"https://example.com/reference/1.0/answer","thid":"` + thread + `"}`
}

func TestRule10AParentHearsWhenItsChildEnds(t *testing.T) {
	a, b := family(t, false, nil)
	res := b.get(a.send("letter"))
	equal(t, res.Thread, b.key)
	ask := decode(res.Sent[0])
	equal(t, [2]string{ask.Pthid, res.Sent[0].To}, [2]string{thid, eve})
	same(t, b.stored().Children, ask.Thid)

	res = b.raw(eve, answerJSON(ask.Thid))
	equal(t, kinds(res.Events), "received completed child-ended")
	equal(t, res.Events[2].Thread, b.key)
	equal(t, *res.Events[2].Child, threads.Child{ID: ask.Thid, Status: threads.Completed})
	same(t, b.stored().Children)
}

func TestRule10ChildrenAreAbandonedWithTheirParentAndTheirPeersTold(t *testing.T) {
	for detached, want := range map[bool]threads.Status{false: threads.Abandoned, true: threads.Active} {
		a, b := family(t, detached, nil)
		child := b.get(a.send("letter")).Sent[0].Thread.ID
		res := b.get(a.report("e.p.withdrawn"))
		equal(t, b.child(child).Status, want)
		if !detached {
			equal(t, summary(res), "applied: e.p.req.parent-undone")
			equal(t, [2]string{res.Sent[0].To, decode(res.Sent[0]).Pthid}, [2]string{eve, child})
		}
	}
}

func TestRule10OnlyTheChildrenOfUndoneStepsAreAbandoned(t *testing.T) {
	a, b := family(t, false, nil)
	first := b.get(a.send("letter")).Sent[0].Thread.ID
	warning := b.report("w.m.faint")
	second := b.get(a.send("letter")).Sent[0].Thread.ID
	equal(t, summary(b.get(a.get(warning).Sent[0])), "applied: e.p.req.parent-undone")
	equal(t, b.child(first).Status, threads.Abandoned)
	equal(t, b.child(second).Status, threads.Active)
	same(t, b.ledger().Steps, "apply:t1", second) // The replayed step kept its child.
	equal(t, b.count(), 3)
}

func TestRule10AChildThatTheHostStartsBelongsToTheNewestStep(t *testing.T) {
	a, b := family(t, false, nil)
	b.get(a.send("submit"))
	b.ok(b.eng.Start(t.Context(), engine.Opening{
		Protocol: reference.Protocol, Self: bob, Peer: eve, ID: "kid", Parent: thid, First: engine.Draft{Name: "ask"},
	}))
	b.report("e.checking.x")
	equal(t, b.child("kid").Status, threads.Active)
	b.report("e.collecting.x")
	equal(t, b.child("kid").Status, threads.Abandoned)
}

func TestRule10AParentHearsOfAChildThatCannotStart(t *testing.T) {
	a, b := family(t, false, engine.Handlers[struct{}]{"ask": func(*engine.Step, *struct{}) error { return problem.New("e.p.legal") }})
	res := b.get(a.send("letter"))
	equal(t, kinds(res.Events), "received child-ended")
	equal(t, res.Events[1].Cause.Code, "e.p.legal")
	equal(t, b.count(), 1)
}

func TestRule10ASignalThatFailsComesAgain(t *testing.T) {
	up := false
	a, b := family(t, false, engine.Handlers[struct{}]{"ask": func(*engine.Step, *struct{}) error {
		if !up {
			return errDown
		}
		return nil
	}})
	equal(t, summary(b.get(a.send("letter"))), "applied:")
	up = true
	equal(t, summary(b.advance(time.Second)), "applied: ask")
}

func TestRule10OnlyThePeersOwnChildIsHeardOf(t *testing.T) {
	a, b := college(t, unsequenced)
	a.play("apply")
	for peer, want := range map[string]string{alice: "error child-ended", eve: "error"} {
		b.raw(peer, messageJSON("m", "apply", `"thid":"`+peer+`","pthid":"t1"`))
		equal(t, kinds(b.raw(peer, reportJSON("r", "e.p.no", `"pthid":"`+peer+`"`)).Events), want)
	}
}

func TestRule10AChildsIDIsUsedOnceAndChildrenDoNotNestWithoutEnd(t *testing.T) {
	child := func(id string) func(*engine.Step, *ledger) error {
		return func(step *engine.Step, _ *ledger) error {
			step.Start(engine.Opening{Protocol: "https://example.com/college-application/1.0", ID: id, First: engine.Draft{Name: "apply"}})
			return nil
		}
	}
	a, _ := pair(t, load("college"), handle("applicant", "letter", child("kid")))
	a.send("apply")
	a.send("letter")
	failed(t, problem.Execution, "already")(a.try(engine.Draft{Name: "letter"}))

	a, _ = pair(t, load("college"), handle("applicant", "apply", child("")))
	a.send("apply")
	equal(t, a.count(), 16)
	equal(t, len(a.heard(threads.EventChildEnded)), 1)
}
