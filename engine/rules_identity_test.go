package engine_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

const alice2, bob2 = "did:example:a2", "did:example:b2"

// getFrom delivers a message between the identities that it was packed for, and vouches for a prior one.
func (p *party) getFrom(prior string, m threads.Outbound) engine.Result {
	p.t.Helper()
	p.peer.lose(m)
	return p.ok(p.eng.Receive(p.t.Context(), engine.Inbound{From: m.From(), FromPrior: prior, To: m.To, Plaintext: m.Plaintext}))
}

func (p *party) sendFrom(identity, name string) threads.Outbound {
	p.t.Helper()
	return p.ok(p.try(engine.Draft{Name: name, From: identity})).Sent[0]
}

func (p *party) rotate(identity string) {
	p.t.Helper()
	p.ok(p.eng.Rotate(p.t.Context(), p.key, identity))
}

// records counts all that the party's store holds, signposts too.
func (p *party) records() int {
	return len(must(p.config.Store.List(p.t.Context(), threads.Filter{}, threads.Key{}, 100)))
}

func TestRule28BothPartiesMoveWithTheMessagesThatShowIt(t *testing.T) {
	a, b := college(t)
	a.play("apply")
	submit := a.sendFrom(alice2, "submit")
	equal(t, [2]string{submit.From(), decode(submit).From}, [2]string{alice2, alice2})
	res := b.getFrom(alice, submit)
	equal(t, kinds(res.Events), "rotated received")
	equal(t, [2]string{res.Events[0].Name, res.Events[0].Peer}, [2]string{alice2, alice2})

	request := b.sendFrom(bob2, "request-payment")
	equal(t, request.To, alice2)
	equal(t, a.getFrom(bob, request).Thread, a.key)
	a.restart()
	b.restart()
	equal(t, b.getFrom("", a.send("payment")).Thread, b.key)
	a.getFrom("", b.report("e.get-pay-details.card"))
	a.inStep("active pay: apply submit request-payment", "active get-pay-details: apply submit request-payment")
	equal(t, [4]string{a.stored().Identity, a.stored().Peer, b.stored().Identity, b.stored().Peer}, [4]string{alice2, bob2, bob2, alice2})
	equal(t, a.count(), 1)
}

func TestRule28NobodyElseMovesAThread(t *testing.T) {
	_, b := college(t, unsequenced)
	b.raw(alice, messageJSON(thid, "apply"))
	for i, in := range []engine.Inbound{
		{From: eve, Plaintext: []byte(messageJSON("m", "letter", `"thid":"t1","from":"did:example:a","from_prior":"e30.e30.AA"`))},
		{From: eve, FromPrior: "did:example:someone", Plaintext: []byte(messageJSON("m", "letter"))},
		{From: eve, FromPrior: "did:example:someone", Plaintext: []byte(reportJSON("m", "e.p.no"))},
		{FromPrior: alice, Plaintext: []byte(messageJSON("m", "letter"))},
	} {
		in.To = bob
		if res := b.ok(b.eng.Receive(t.Context(), in)); len(res.Sent) > 0 || b.stored().Peer != alice {
			t.Errorf("input %d: %s, and the peer is %s", i, summary(res), b.stored().Peer)
		}
	}
	b.want("active collecting: apply")
}

func TestRule28TheIdentityThatThePeerLeftIsAStranger(t *testing.T) {
	a, b := college(t, unsequenced)
	a.play("apply")
	b.getFrom(alice, a.sendFrom(alice2, "letter"))
	equal(t, kinds(b.raw(alice, messageJSON("m", "submit")).Events), "stranger")
	// The proof may come with each message until we have answered.
	equal(t, kinds(b.getFrom(alice, a.send("letter")).Events), "received")
	b.want("active collecting: apply letter letter")
}

func TestRule28AReportMovesTheThreadToo(t *testing.T) {
	for _, headers := range []string{`"pthid":"t1"`, `"ack":["b1"]`} {
		a, b := college(t, unsequenced)
		a.play("apply", "submit", "request-payment")
		b.ok(b.eng.Receive(t.Context(), engine.Inbound{From: alice2, FromPrior: alice, To: bob, Plaintext: []byte(reportJSON("r", "e.m.no", headers))}))
		b.want("active checking: apply submit")
		equal(t, b.stored().Peer, alice2)
	}
}

func TestRule28AResentMessageGoesBetweenThePresentIdentities(t *testing.T) {
	a, b := college(t)
	a.lose(a.send("apply"))
	a.rotate(alice2)
	a.ok(a.eng.Rebind(t.Context(), a.key, bob2))
	again := a.ok(a.eng.Resend(t.Context(), a.key)).Sent[0]
	equal(t, [4]string{again.From(), again.To, decode(again).From, decode(again).To[0]}, [4]string{alice2, bob2, alice2, bob2})
	equal(t, b.getFrom("", again).Outcome, threads.Applied)
}

func TestRule28ACallThatFailsMovesNothing(t *testing.T) {
	a, b := pair(t, load("college"), handle("college", "submit", func(*engine.Step, *ledger) error { return errDown }))
	a.play("apply")
	failed(t, problem.InvalidState, "payment")(a.try(engine.Draft{Name: "payment", From: alice2}))
	failed(t, problem.InvalidConfiguration, "identity")(a.try(engine.Draft{Name: "submit", From: "a\x00b"}))
	failed(t, problem.InvalidConfiguration, "identity")(a.eng.Rotate(t.Context(), a.key, ""))
	equal(t, a.stored().Identity, "")
	equal(t, a.records(), 1)

	in := engine.Inbound{From: alice2, FromPrior: alice, To: bob, Plaintext: a.send("submit").Plaintext}
	if _, err := b.eng.Receive(t.Context(), in); !errors.Is(err, errDown) {
		t.Errorf("got %v, want the handler's error", err)
	}
	equal(t, b.stored().Peer, alice)
	in.FromPrior = "a\x00b"
	failed(t, problem.InvalidConfiguration, "FromPrior")(b.eng.Receive(t.Context(), in))
}

func TestRule28ACrashAtEitherCommitOfAMoveLosesNothing(t *testing.T) {
	for crashAt := range 2 {
		store := &weighed{Store: threads.NewMemory()}
		a, b := college(t)
		a.config.Store = store
		a.restart()
		a.play("apply")
		commits := 0
		store.before.Store(new(func(_ context.Context, method string) error {
			if method == "Commit" {
				if commits++; commits > crashAt {
					return errDown
				}
			}
			return nil
		}))
		if res, err := a.try(engine.Draft{Name: "submit", From: alice2}); !errors.Is(err, errDown) || len(res.Sent) > 0 {
			t.Fatalf("got %s and %v, want nothing but the store's error", summary(res), err)
		}
		store.before.Store(nil)
		a.restart()
		equal(t, a.stored().Identity, "")
		b.getFrom(alice, a.sendFrom(alice2, "submit"))
		a.getFrom("", b.send("request-payment"))
		a.inStep("active pay: apply submit request-payment", "active get-pay-details: apply submit request-payment")
		equal(t, a.records(), 2)
	}
}

func TestRule28AReplicaFollowsAMoveThatItDidNotMake(t *testing.T) {
	a, b := college(t)
	a.play("apply")
	stale := a.eng // It still remembers the thread as it was.
	a.restart()
	b.getFrom(alice, a.sendFrom(alice2, "letter"))
	a.eng = stale
	submit := a.send("submit")
	equal(t, submit.From(), alice2)
	b.getFrom("", submit)
	a.restart()
	equal(t, a.getFrom("", b.send("request-payment")).Outcome, threads.Applied)
}

func TestRule28OfTwoMovesAtOnceTheLaterStands(t *testing.T) {
	store := &weighed{Store: threads.NewMemory()}
	a, _ := college(t)
	a.config.Store = store
	a.restart()
	a.play("apply")
	other := a.eng
	a.restart()
	store.once("Commit", func(ctx context.Context) error {
		_, err := other.Rotate(ctx, a.key, "did:example:a3")
		return err
	})
	a.rotate(alice2)
	for _, self := range []string{alice, alice2, "did:example:a3"} {
		thread := must(a.eng.Thread(t.Context(), threads.Key{Self: self, ID: thid}))
		equal(t, [2]string{thread.Key.Self, thread.Identity}, [2]string{alice, alice2})
	}
	a.rotate(alice)
	equal(t, a.stored().Identity, "")
}

func TestRule28AMoveTakesNoOtherThreadsPlace(t *testing.T) {
	a, _ := college(t)
	a.play("apply")
	open := func(self string) (engine.Result, error) {
		return a.eng.Start(t.Context(), engine.Opening{Protocol: a.spec.Protocol, Self: self, Peer: eve, ID: thid, First: engine.Draft{Name: "apply"}})
	}
	a.ok(open(alice2))
	if _, err := a.eng.Rotate(t.Context(), a.key, alice2); !errors.Is(err, threads.ErrIDTaken) {
		t.Errorf("got %v, want that the id is taken", err)
	}
	equal(t, a.stored().Identity, "")

	a.rotate("did:example:a3")
	if _, err := open("did:example:a3"); !errors.Is(err, threads.ErrIDTaken) {
		t.Errorf("got %v, want that the id is taken", err)
	}
}

func TestRule28AStrangersRecordGivesWayToAMove(t *testing.T) {
	a, b := college(t)
	a.play("apply", "submit")
	squat := engine.Inbound{From: eve, To: bob2, Plaintext: []byte(messageJSON("m", "letter", `"thid":"t1","sender_order":2`))}
	equal(t, b.ok(b.eng.Receive(t.Context(), squat)).Outcome, threads.Held)
	a.getFrom(bob, b.sendFrom(bob2, "request-payment"))
	equal(t, b.getFrom("", a.send("payment")).Outcome, threads.Applied)
}

func TestRule28ASignpostLastsAsLongAsItsThread(t *testing.T) {
	a, _ := pair(t, load("college"), configure(func(c *engine.Config) { c.Retention.Idle = 100 * day }))
	a.play("apply")
	a.rotate(alice2)
	a.advance(99 * day)
	equal(t, must(a.eng.Thread(t.Context(), threads.Key{Self: alice2, ID: thid})).Key, a.key)
	a.advance(2 * day)
	equal(t, a.records(), 1)
	a.advance(30 * day)
	equal(t, a.records(), 0)
}

func TestRule28ASignpostThatLeadsNowhereGivesWay(t *testing.T) {
	a, b := pair(t, load("college", unsequenced), configure(func(c *engine.Config) { c.Retention.Idle = time.Hour }))
	a.play("apply")
	b.rotate(bob2)
	b.advance(day)
	res := b.ok(b.eng.Receive(t.Context(), engine.Inbound{From: eve, To: bob2, Plaintext: []byte(messageJSON(thid, "apply"))}))
	equal(t, fmt.Sprint(res.Outcome, " ", res.Thread.Self), "applied "+bob2)
}

func TestRule28AChildSpeaksAsItsParentDoes(t *testing.T) {
	a, b := family(t, false, nil)
	b.rotate(bob2)
	ask := b.get(a.send("letter")).Sent[0]
	equal(t, ask.From(), bob2)
	res := b.ok(b.eng.Receive(t.Context(), engine.Inbound{From: eve, To: bob2, Plaintext: []byte(answerJSON(ask.Thread.ID))}))
	equal(t, kinds(res.Events), "received completed child-ended")

	b.ok(b.eng.Start(t.Context(), engine.Opening{
		Protocol: reference.Protocol, Self: bob2, Peer: eve, ID: "kid", Parent: thid, First: engine.Draft{Name: "ask"},
	}))
	same(t, b.stored().Children, "kid")
	b.report("e.p.no")
	equal(t, must(b.eng.Thread(t.Context(), threads.Key{Self: bob2, ID: "kid"})).Status, threads.Abandoned)
}

func TestRule28ADIDsKeysAreOnePartyAndOnlyDIDsAreWritten(t *testing.T) {
	_, b := college(t, unsequenced)
	b.raw(alice+"#key-1", messageJSON(thid, "apply"))
	res := b.ok(b.eng.Receive(t.Context(), engine.Inbound{From: alice, To: bob + "#key-2", Plaintext: []byte(messageJSON("m", "submit"))}))
	equal(t, kinds(res.Events), "received")
	sent := b.send("request-payment")
	equal(t, [2]string{sent.To, decode(sent).To[0]}, [2]string{alice + "#key-1", alice})

	for self, want := range map[string]string{"did:example:c#key-1": "did:example:c", "connection-7": ""} {
		sent := b.ok(b.eng.Receive(t.Context(), engine.Inbound{From: "connection-8#a", To: self, Plaintext: []byte(messageJSON("m", "submit"))})).Sent[0]
		equal(t, [3]string{sent.From(), sent.To, decode(sent).From}, [3]string{self, "connection-8#a", want})
		same(t, decode(sent).To)
	}
}

func TestRule10TheHostNamesTheParentOfAnAttachedRequest(t *testing.T) {
	for headers, want := range map[string]string{`"thid":"t1"`: "invitation", `"pthid":"its-own"`: "its-own"} {
		_, b := college(t, unsequenced)
		in := engine.Inbound{From: alice, To: bob, Parent: "invitation", Plaintext: []byte(messageJSON(thid, "apply", headers))}
		b.ok(b.eng.Receive(t.Context(), in))
		in.Parent, in.Plaintext = "too-late", []byte(messageJSON("m", "submit"))
		b.ok(b.eng.Receive(t.Context(), in))
		equal(t, decode(b.send("request-payment")).Pthid, want)
		in.Parent = "a\x00b"
		failed(t, problem.InvalidConfiguration, "Parent")(b.eng.Receive(t.Context(), in))
	}
}
