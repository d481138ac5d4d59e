package engine_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// debts writes what an erasure says is owed, as "undo charge, signal".
func debts(done engine.Erasure) string {
	var words []string
	for _, debt := range done.Owed {
		switch {
		case debt.Job == nil:
			words = append(words, "signal")
		case debt.Job.Undo:
			words = append(words, "undo "+debt.Job.Effect)
		default:
			words = append(words, "do "+debt.Job.Effect)
		}
	}
	return strings.Join(words, ", ")
}

func (p *party) keeps(owed string) {
	p.t.Helper()
	done, err := p.eng.Erase(p.t.Context(), p.key, engine.KeepOwed)
	equal(p.t, fmt.Sprint(errors.Is(err, engine.ErrOwed), done.Erased, p.count(), " ", debts(done)), "true 0 1 "+owed)
}

func TestEraseRemovesAThreadWithItsMarksAndOutbox(t *testing.T) {
	_, b := pair(t, load("college", unsequenced), configure(func(c *engine.Config) {
		c.Transport = func(context.Context, threads.Outbound) error { return errDown }
	}))
	b.raw(alice, messageJSON(thid, "apply"))
	b.raw(alice, messageJSON("s", "submit", `"thid":"t1","body":{"essay":"`+strings.Repeat("x", 5000)+`"}`))
	b.sendFrom(bob2, "request-payment")
	equal(t, [2]int{b.records(), b.stored().Pending}, [2]int{2, 1})

	done := must(b.eng.Erase(t.Context(), threads.Key{Self: bob2, ID: "T1"}, engine.KeepOwed))
	equal(t, fmt.Sprint(done.Erased, len(done.Owed), b.records()), "1 0 0")
	equal(t, len(must(b.config.Store.Outbox(t.Context(), b.key, 0, 10))), 0)
	_, err := b.eng.Erase(t.Context(), b.key, engine.KeepOwed)
	equal(t, errors.Is(err, threads.ErrNotFound), true)
	equal(t, b.raw(alice, messageJSON(thid, "apply")).Outcome, threads.Applied)
}

func TestEraseKeepsAThreadUntilItOwesNothing(t *testing.T) {
	a, b, k := charging(t, load("college"))
	a.play("apply", "letter")
	k.do = down
	a.play("letter")
	b.keeps("undo charge, do charge")

	k.undo = down
	b.ok(b.eng.Abandon(t.Context(), b.key, problem.New("e.p.legal")))
	b.keeps("undo charge, undo charge")

	k.undo, k.calls = nil, nil
	b.advance(time.Hour)
	k.want("undo:a2 undo:a1")
	equal(t, must(b.eng.Erase(t.Context(), b.key, engine.KeepOwed)).Erased, 1)
}

func TestAFinishedThreadOwesNoUndo(t *testing.T) {
	a, b, k := charging(t, load("college"))
	a.play("apply", "submit")
	b.play("request-payment")
	a.play("payment")
	b.play("decision")
	done := must(b.eng.Erase(t.Context(), b.key, engine.KeepOwed))
	equal(t, fmt.Sprint(done.Erased, len(done.Owed), len(k.calls)), "1 0 1")
}

func TestEraseDropsWhatIsOwedIfToldAndSaysWhatThatWas(t *testing.T) {
	a, b, k := charging(t, load("college"))
	a.play("apply", "letter")
	done := must(b.eng.Erase(t.Context(), b.key, engine.DropOwed))
	equal(t, fmt.Sprint(done.Erased, b.count(), " ", debts(done)), "1 0 undo charge")
	equal(t, done.Owed[0].Job.Key, k.keys["a1"][0])
	b.advance(day)
	k.want("do:a1")
}

func TestASignalToAChildIsOwed(t *testing.T) {
	a, b := family(t, false, nil)
	a.play("letter")
	b.config.Background = true
	b.restart()
	b.ok(b.eng.Abandon(t.Context(), b.key, problem.New("e.p.legal")))
	done, err := b.eng.Erase(t.Context(), b.key, engine.KeepOwed)
	equal(t, fmt.Sprint(errors.Is(err, engine.ErrOwed), " ", debts(done)), "true signal")
}

func TestErasePeerGoesPastAThreadThatOwesAndLeavesOtherPeers(t *testing.T) {
	_, b, _ := charging(t, load("college", unsequenced))
	for id, peer := range map[string]string{thid: alice, "t2": alice, "t3": alice, "t4": eve} {
		b.raw(peer, messageJSON(id, "apply", `"body":{}`))
	}
	b.raw(alice, messageJSON("m", "letter"))
	done, err := b.eng.ErasePeer(t.Context(), "", alice, engine.KeepOwed)
	equal(t, fmt.Sprint(errors.Is(err, engine.ErrOwed), done.Erased, b.count(), " ", debts(done)), "true 2 2 undo charge")
	equal(t, must(b.eng.ErasePeer(t.Context(), bob2, alice, engine.DropOwed)).Erased, 0)
	equal(t, must(b.eng.ErasePeer(t.Context(), bob, alice, engine.DropOwed)).Erased, 1)
	equal(t, b.count(), 1)
	_, err = b.eng.ErasePeer(t.Context(), bob, "", engine.DropOwed)
	equal(t, err != nil && strings.Contains(err.Error(), "peer"), true)
}

func TestOnlyDropOwedErasesAThreadThatCannotBeRead(t *testing.T) {
	_, b := college(t)
	broken := threads.Record{Key: b.key, Version: 1, Status: threads.Active, Value: "rubbish"}
	must(0, b.config.Store.Commit(t.Context(), &threads.Change{Record: broken}))
	_, err := b.eng.Erase(t.Context(), b.key, engine.KeepOwed)
	equal(t, fmt.Sprint(errors.Is(err, problem.InvalidState), b.records()), "true 1")
	equal(t, fmt.Sprint(must(b.eng.Erase(t.Context(), b.key, engine.DropOwed)).Erased, b.records()), "1 0")
}

func TestEraseSeesAJobThatWasAskedForMeanwhile(t *testing.T) {
	store := &weighed{Store: threads.NewMemory()}
	a, b, _ := charging(t, load("college"))
	b.config.Store = store
	b.restart()
	a.play("apply")
	store.before.Store(new(func(_ context.Context, method string) error {
		if method == "Commit" {
			store.before.Store(nil)
			a.play("letter")
		}
		return nil
	}))
	b.keeps("undo charge")
}

type scrubbed struct {
	threads.Store
	calls   int
	failure error
}

func (s *scrubbed) Scrub(context.Context) error {
	s.calls++
	return s.failure
}

func TestAScrubThatFailedIsMadeByTheNextCall(t *testing.T) {
	store := &scrubbed{Store: threads.NewMemory(), failure: &problem.Error{Kind: problem.Timeout, Text: "cannot scrub", Err: errDown}}
	a, b := college(t)
	b.config.Store = store
	b.restart()
	a.play("apply")
	done, err := b.eng.Erase(t.Context(), b.key, engine.KeepOwed)
	equal(t, fmt.Sprint(done.Erased, errors.Is(err, errDown), strings.Contains(fmt.Sprint(err), "may still be in")), "1 true true")
	store.failure = nil
	_, err = b.eng.Erase(t.Context(), b.key, engine.KeepOwed)
	equal(t, fmt.Sprint(store.calls, errors.Is(err, threads.ErrNotFound)), "2 true")
}

func TestADeliveryOfAnErasedThreadSettlesNothingOfTheNext(t *testing.T) {
	var b *party
	var delivered []string
	calls := 0
	_, b = pair(t, load("college", unsequenced), configure(func(c *engine.Config) {
		c.Transport = func(_ context.Context, m threads.Outbound) error {
			if calls++; calls == 1 { // While this is under way: erased, and begun again.
				must(b.eng.Erase(t.Context(), b.key, engine.KeepOwed))
				b.raw(alice, messageJSON(thid, "apply"))
				b.raw(alice, messageJSON("s", "submit"))
				b.send("request-payment")
			} else if calls == 2 {
				return errDown
			}
			delivered = append(delivered, m.ID)
			return nil
		}
	}))
	b.raw(alice, messageJSON(thid, "apply"))
	b.raw(alice, messageJSON("s", "submit"))
	b.send("request-payment")
	b.advance(time.Hour)
	if len(delivered) != 2 {
		t.Errorf("delivered %v, pending %d: the new thread's message is lost", delivered, b.stored().Pending)
	}
}

func TestAJobOfAnErasedThreadEndsNoJobOfTheNext(t *testing.T) {
	_, b, k := charging(t, load("college", unsequenced))
	b.raw(alice, messageJSON(thid, "apply"))
	ran := map[string]bool{}
	n := 0
	release, started, over := make(chan struct{}), make(chan struct{}), make(chan struct{})
	k.do = func(_ context.Context, job *engine.Job, _ charge) error {
		switch n++; n {
		case 1:
			must(b.eng.Erase(t.Context(), b.key, engine.DropOwed))
			must(b.receive(alice, messageJSON(thid, "apply")))
			go func() { defer close(over); _, _ = b.receive(alice, messageJSON("m2", "letter")) }()
			<-started
		case 2:
			close(started)
			<-release
			return errDown
		}
		ran[job.Key()] = true
		return nil
	}
	b.raw(alice, messageJSON("m1", "letter"))
	close(release)
	<-over
	b.advance(time.Hour)
	if len(ran) != 2 {
		t.Errorf("%d of 2 jobs done, pending %d, done events %d", len(ran), b.stored().Pending, len(b.heard(threads.EventDone)))
	}
}

func TestAnOpenParentOrChildAndAnAbandonThatWaitsOweWordOfTheirEnd(t *testing.T) {
	a, b := family(t, false, nil)
	kept := func(id string) {
		t.Helper()
		done, err := b.eng.Erase(t.Context(), threads.Key{Self: bob, ID: id}, engine.KeepOwed)
		equal(t, fmt.Sprint(errors.Is(err, engine.ErrOwed), " ", debts(done)), "true signal")
	}
	a.play("letter")
	kept(thid)
	kept(b.stored().Children[0])
	b.raw(alice, messageJSON("alone", "apply", `"body":{}`))
	must(0, b.eng.AbandonLater(t.Context(), threads.Key{Self: bob, ID: "alone"}, "e.p.legal"))
	kept("alone")
}

func TestErasePeerHidesNoFailureBehindWhatIsOwed(t *testing.T) {
	_, b, _ := charging(t, load("college", unsequenced))
	b.raw(alice, messageJSON(thid, "apply"))
	b.raw(alice, messageJSON("m", "letter"))
	broken := threads.Record{Key: threads.Key{Self: bob, ID: "z"}, Peer: alice, Version: 1, Status: threads.Active, Value: "rubbish"}
	must(0, b.config.Store.Commit(t.Context(), &threads.Change{Record: broken}))
	done, err := b.eng.ErasePeer(t.Context(), bob, alice, engine.KeepOwed)
	equal(t, fmt.Sprint(err != nil, errors.Is(err, engine.ErrOwed), len(done.Owed)), "true false 1")
}
