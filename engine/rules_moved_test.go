package engine_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// What goes on working, and what stays bounded, once a thread has moved.

// in passes the party a message with all the identities that a host can give.
func (p *party) in(from, prior, to, text string) engine.Result {
	p.t.Helper()
	return p.ok(p.eng.Receive(p.t.Context(), engine.Inbound{From: from, FromPrior: prior, To: to, Plaintext: []byte(text)}))
}

func TestRule28ThePeerMovesToAnotherKeyOfItsDID(t *testing.T) {
	_, b := college(t, unsequenced)
	b.raw(alice+"#key-1", messageJSON(thid, "apply"))
	res := b.in(alice+"#key-2", alice+"#key-1", bob, messageJSON("m", "submit"))
	equal(t, kinds(res.Events), "rotated received")
	equal(t, b.send("request-payment").To, alice+"#key-2")
}

func TestRule28AThreadThatMovedToAKeyIsFoundByItsDID(t *testing.T) {
	a, b := college(t, unsequenced)
	a.play("apply", "submit")
	from := decode(b.sendFrom(bob2+"#key-1", "request-payment")).From
	equal(t, summary(b.in(alice, "", from, messageJSON("m", "payment"))), "applied:")
}

func TestRule10AChildNamesAPeersOwnThreadAsThatPeerDoes(t *testing.T) {
	_, b := pair(t, load("college", unsequenced), ownThreads, handle("college", "letter", func(step *engine.Step, _ *ledger) error {
		step.Start(engine.Opening{Protocol: reference.Protocol, First: engine.Draft{Name: "ask"}})
		return nil
	}))
	must(0, engine.Register(b.eng, reference, "asker", engine.NoHandlers))
	b.raw(alice, messageJSON(thid, "apply"))
	b.raw(eve, messageJSON(thid, "apply"))
	equal(t, decode(b.raw(eve, messageJSON("m", "letter")).Sent[0]).Pthid, thid)
}

func TestRule10APeersOwnThreadHearsOfThatPeersChild(t *testing.T) {
	_, b := pair(t, load("college", unsequenced), ownThreads)
	for _, peer := range []string{alice, eve} {
		b.raw(peer, messageJSON(thid, "apply"))
		kid := "kid-" + peer
		b.raw(peer, messageJSON(kid, "apply", `"pthid":"t1"`))
		if got := kinds(b.raw(peer, reportJSON("r", "e.p.no", `"pthid":"`+kid+`"`)).Events); !strings.Contains(got, "child-ended") {
			t.Errorf("%s: %s", peer, got)
		}
	}
}

var ownThreads = configure(func(c *engine.Config) { c.ThreadsByPeer = true })

func TestRule28OurFirstIdentityLeadsToAPeersOwnThreadAfterBothMoved(t *testing.T) {
	b, first := twoApplicants(t, true)
	const eve2 = "did:example:e2"
	b.ok(b.eng.Rotate(t.Context(), first.Thread, bob2))
	// Eve has not heard of our move yet, and moves too.
	equal(t, summary(b.in(eve2, eve, bob, messageJSON("1", "letter"))), "applied:")
	equal(t, summary(b.in(eve2, "", bob, messageJSON("2", "letter"))), "applied:")
}

func TestRule28AMoveGivesThePeerNoMoreBytes(t *testing.T) {
	for _, how := range []string{"plain", "moved", "other key"} {
		_, b := pair(t, load("college", unsequenced), configure(func(c *engine.Config) { c.MaxBytesPerPeer = 1 << 20 }))
		taken := 0
		for i := range 10 {
			id, from, to := fmt.Sprint("t", i), alice, bob
			b.raw(alice, messageJSON(id, "apply", `"body":{}`))
			if how == "moved" {
				to = bob2
				b.ok(b.eng.Rotate(t.Context(), threads.Key{Self: bob, ID: id}, bob2))
			} else if how != "plain" {
				from += "#key-2"
			}
			if b.in(from, "", to, messageJSON("m", "letter", `"thid":"`+id+`","body":{"x":"`+strings.Repeat("x", 200<<10)+`"}`)).Outcome == threads.Applied {
				taken++
			}
		}
		if taken < 3 || taken > 6 {
			t.Errorf("%s: took %d letters of 200 KiB under a limit of 1 MiB", how, taken)
		}
	}
}

func TestRule28WhatWaitsInTheOutboxKeepsItsAddress(t *testing.T) {
	var tried []string
	_, b := pair(t, load("college", unsequenced), configure(func(c *engine.Config) {
		c.Transport = func(_ context.Context, m threads.Outbound) error {
			if tried = append(tried, m.To); m.To == alice {
				return engine.ErrPermanent
			}
			return nil
		}
	}))
	b.raw(alice, messageJSON(thid, "apply"))
	b.raw(alice, messageJSON("s", "submit"))
	b.send("request-payment")
	b.ok(b.eng.Rebind(t.Context(), b.key, alice2))
	b.ok(b.eng.Redeliver(t.Context(), b.key))
	b.ok(b.eng.Resend(t.Context(), b.key))
	same(t, tried, alice, alice, alice2, alice2)
}

func TestRule28ASignpostDoesNotLeadToALaterThreadUnderItsKey(t *testing.T) {
	a, b := pair(t, load("college", unsequenced), configure(func(c *engine.Config) { c.Retention.Idle = time.Hour }))
	a.play("apply")
	b.rotate(bob2)
	b.advance(day) // Purged.
	b.in(eve, "", bob, messageJSON(thid, "apply"))
	if th, err := b.eng.Thread(t.Context(), threads.Key{Self: bob2, ID: thid}); err == nil {
		t.Errorf("bob2's key gives the thread of %s with %s, identity %q", th.Key.Self, th.Peer, th.Identity)
	}
	equal(t, kinds(b.in(alice, "", bob2, messageJSON(thid, "apply")).Events), "received")
}

func TestRule28AThreadStartsInThePlaceOfAStaleSignpost(t *testing.T) {
	a, _ := pair(t, load("college"), configure(func(c *engine.Config) { c.Retention.Idle = time.Hour }))
	must(0, engine.Register(a.eng, a.spec, "college", engine.NoHandlers))
	a.play("apply")
	a.rotate(alice2)
	a.advance(day)
	a.in(eve, "", alice, messageJSON("m", "letter", `"thid":"t1","sender_order":2`))
	res := a.ok(a.eng.Start(t.Context(), engine.Opening{Protocol: a.spec.Protocol, Role: "applicant", Self: alice2, Peer: bob, ID: thid, First: engine.Draft{Name: "apply"}}))
	equal(t, res.Sent[0].From(), alice2)
}

func TestRule28ARefusedMessageLeavesTheSignpostOfAThreadAboutToStart(t *testing.T) {
	store := &weighed{Store: threads.NewMemory()}
	a, b := college(t, unsequenced)
	a.config.Store = store
	a.restart()
	commits := 0
	store.before.Store(new(func(_ context.Context, method string) error {
		if method == "Commit" {
			if commits++; commits == 2 { // The signpost stands, and the thread is about to.
				a.in(eve, "", alice2, reportJSON("r", "e.p.no"))
			}
		}
		return nil
	}))
	b.getFrom("", a.sendFrom(alice2, "apply"))
	b.getFrom("", a.send("submit"))
	equal(t, summary(a.getFrom("", b.send("request-payment"))), "applied:")
}

func TestRule28WaitIsWokenUnderTheNewIdentity(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := college(t)
		a.play("apply")
		b.rotate(bob2)
		done := make(chan string)
		go func() { done <- must(b.eng.Wait(t.Context(), threads.Key{Self: bob2, ID: thid}, "checking")).State }()
		synctest.Wait()
		b.get(a.send("submit"))
		equal(t, <-done, "checking")
	})
}

func TestRule28AChildThatTheHostStartsSpeaksAsItsParentDoes(t *testing.T) {
	_, b := family(t, false, nil)
	b.rotate(bob2)
	res := b.ok(b.eng.Start(t.Context(), engine.Opening{Protocol: reference.Protocol, Self: b.key.Self, Peer: alice, Parent: thid, First: engine.Draft{Name: "ask"}}))
	equal(t, res.Sent[0].From(), bob2)
}

func TestRule28AChildMovesWithItsFirstMessage(t *testing.T) {
	_, b := pair(t, load("college", unsequenced), handle("college", "letter", func(step *engine.Step, _ *ledger) error {
		step.Start(engine.Opening{Protocol: reference.Protocol, ID: "kid", First: engine.Draft{Name: "ask", From: bob2}})
		return nil
	}))
	must(0, engine.Register(b.eng, reference, "asker", engine.NoHandlers))
	b.raw(alice, messageJSON(thid, "apply"))
	equal(t, b.raw(alice, messageJSON("m", "letter")).Sent[0].From(), bob2)
	equal(t, kinds(b.in(alice, "", bob2, answerJSON("kid")).Events), "received completed child-ended")
}

func TestRule28AnOutboxIsMendedUnderTheNewIdentity(t *testing.T) {
	down := true
	var from []string
	_, b := pair(t, load("college", unsequenced), configure(func(c *engine.Config) {
		c.Transport = func(_ context.Context, m threads.Outbound) error {
			if down {
				return engine.ErrPermanent
			}
			from = append(from, m.From())
			return nil
		}
	}))
	b.raw(alice, messageJSON(thid, "apply"))
	b.raw(alice, messageJSON("s", "submit"))
	b.sendFrom(bob2, "request-payment")
	b.restart()
	key := threads.Key{Self: bob2, ID: thid}
	equal(t, len(must(b.eng.Pending(t.Context(), key))), 1)
	down = false
	b.ok(b.eng.Redeliver(t.Context(), key))
	same(t, from, bob2)
}

func TestRule28OrderHeadersNameNoKey(t *testing.T) {
	for _, peer := range []string{alice + "#key-1", alice + "#2"} {
		_, b := college(t)
		b.raw(peer, messageJSON(thid, "apply", `"sender_order":1`))
		b.raw(peer, messageJSON("s", "submit", `"thid":"t1","sender_order":2`))
		if text := string(b.send("request-payment").Plaintext); strings.Contains(text, peer) {
			t.Error(text)
		}
	}
}

func TestTheHeadersFunctionSeesThePeerByTheHostsName(t *testing.T) {
	var to []string
	_, b := pair(t, load("college", unsequenced), configure(func(c *engine.Config) {
		c.Headers = func(m *message.Message) map[string]message.JSON { to = m.To; return nil }
	}))
	b.raw("connection-8", messageJSON(thid, "apply"))
	b.raw("connection-8", messageJSON("s", "submit"))
	b.send("request-payment")
	same(t, to, "connection-8")
}
