package engine_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/threads"
)

// What a stranger cannot do to a thread by writing under its id to another identity of ours.

var squat = messageJSON("m", "letter", `"thid":"t1","sender_order":2`)

func TestRule28AStrangerCannotTakeTheNewIdentityWhileTheMoveIsUnderWay(t *testing.T) {
	for _, triedBefore := range []bool{false, true} {
		store := &weighed{Store: threads.NewMemory()}
		a, b := college(t)
		b.config.Store = store
		b.restart()
		a.play("apply", "submit")
		// atSecondCommit acts when the signpost stands, and the thread is about to move.
		atSecondCommit := func(act func(context.Context) error) {
			commits := 0
			store.before.Store(new(func(ctx context.Context, method string) error {
				if method == "Commit" {
					if commits++; commits == 2 {
						return act(ctx)
					}
				}
				return nil
			}))
		}
		if triedBefore {
			atSecondCommit(func(context.Context) error { return errDown })
			_, err := b.eng.Rotate(t.Context(), b.key, bob2)
			equal(t, errors.Is(err, errDown), true)
			b.advance(time.Hour)
		}
		var refused error
		atSecondCommit(func(ctx context.Context) error {
			_, refused = b.eng.Receive(ctx, engine.Inbound{From: eve, To: bob2, Plaintext: []byte(squat)})
			return nil
		})
		a.getFrom(bob, b.sendFrom(bob2, "request-payment"))
		equal(t, b.getFrom("", a.send("payment")).Outcome, threads.Applied)
		equal(t, errors.Is(refused, threads.ErrIDTaken), true)
	}
}

func TestRule28AStrangersRecordUnderAKeyOfOursHidesNoThread(t *testing.T) {
	a, b := college(t, unsequenced)
	must(0, engine.Register(a.eng, a.spec, "college", engine.NoHandlers))
	equal(t, a.in(eve, "", alice+"#key", messageJSON(thid, "apply")).Outcome, threads.Applied)
	a.play("apply", "submit")
	equal(t, a.in(bob, "", alice+"#key", string(b.send("request-payment").Plaintext)).Thread, a.key)
	equal(t, a.in(eve, "", alice+"#key", messageJSON("m", "letter")).Thread.Self, alice+"#key")

	aries := func(id, name, thread string) string {
		return `{"@type":"https://example.com/college-application/1.0/` + name + `","@id":"` + id + `","~thread":{"thid":"` + thread + `"}}`
	}
	b.in(alice, "", bob, aries("ABC", "apply", "ABC"))
	b.in(eve, "", bob+"#key", aries("abc", "apply", "abc"))
	equal(t, summary(b.in(alice, "", bob+"#key", aries("m", "submit", "ABC"))), "applied:")
}

func TestRule28AChildWhoseIDIsTakenAtTheNewIdentityFailsToStart(t *testing.T) {
	_, b := pair(t, load("college", unsequenced), handle("college", "letter", func(step *engine.Step, _ *ledger) error {
		step.Start(engine.Opening{Protocol: reference.Protocol, ID: "kid", First: engine.Draft{Name: "ask"}})
		return nil
	}))
	must(0, engine.Register(b.eng, reference, "asker", engine.NoHandlers))
	b.raw(alice, messageJSON(thid, "apply"))
	b.rotate(bob2)
	b.in(alice, "", bob2, messageJSON("kid", "apply", `"body":{}`))
	equal(t, kinds(b.raw(alice, messageJSON("m", "letter")).Events), "received child-ended")
	equal(t, b.stored().Pending, 0)
}

func TestRule28AStrangersRecordThatGivesWayKeepsNoMessage(t *testing.T) {
	a, b := college(t)
	a.play("apply")
	b.in(eve, "", bob2, messageJSON("m", "letter", `"thid":"t1","sender_order":2,"body":{"x":"`+strings.Repeat("x", 8<<10)+`"}`))
	key := threads.Key{Self: bob2, ID: thid}
	equal(t, outboxBytes(b.config.Store, key) > 8<<10, true)
	b.rotate(bob2)
	equal(t, outboxBytes(b.config.Store, key), 0)
}
