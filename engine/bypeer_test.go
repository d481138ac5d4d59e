package engine_test

import (
	"fmt"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/threads"
)

// twoApplicants has alice and then eve apply under one id, and returns eve's result.
func twoApplicants(t *testing.T, byPeer bool) (*party, engine.Result) {
	_, b := pair(t, load("college", unsequenced), configure(func(c *engine.Config) { c.ThreadsByPeer = byPeer }))
	b.raw(alice, messageJSON(thid, "apply"))
	return b, b.raw(eve, messageJSON(thid, "apply"))
}

func TestRule2TheSecondPeerToChooseAnIDIsAStrangerByDefault(t *testing.T) {
	b, res := twoApplicants(t, false)
	equal(t, kinds(res.Events), "stranger")
	equal(t, b.count(), 1)
}

func TestRule2EachPeerMayHaveItsOwnThreadUnderOneID(t *testing.T) {
	b, res := twoApplicants(t, true)
	eves := res.Thread
	b.restart()
	equal(t, b.raw(eve, messageJSON(thid, "apply")).Outcome, threads.Duplicate)
	equal(t, b.raw(eve, messageJSON("m", "submit", `"thid":"T1"`)).Thread, eves)
	equal(t, b.raw(alice, messageJSON("m", "letter")).Thread, b.key)
	sent := b.ok(b.eng.Send(t.Context(), eves, engine.Draft{Name: "request-payment"})).Sent[0]
	equal(t, [2]string{sent.To, decode(sent).Thid}, [2]string{eve, thid})
	equal(t, decode(b.raw(eve, messageJSON("n", "letter")).Sent[0]).Pthid, thid)

	equal(t, b.raw(eve, reportJSON("r", "e.m.no", fmt.Sprintf(`"ack":[%q]`, sent.ID))).State, "checking")
	equal(t, b.raw(eve, reportJSON("s", "e.p.no")).Status, threads.Reset)
	equal(t, b.raw("did:example:third", reportJSON("s", "e.p.no")).Outcome, threads.Unmatched)
	b.want("active collecting: apply letter")
	equal(t, must(b.eng.Thread(t.Context(), eves)).Thid, thid)
	equal(t, b.count(), 2)
}

func TestRule2APeersOwnThreadOutlastsTheFirst(t *testing.T) {
	b, res := twoApplicants(t, true)
	b.config.Retention.Idle = 10 * day
	b.restart()
	b.raw(alice, messageJSON("a", "letter"))
	b.advance(9 * day)
	b.raw(eve, messageJSON("m", "letter"))
	b.advance(2 * day)
	equal(t, b.count(), 1)
	equal(t, b.raw(eve, messageJSON("n", "submit")).Thread, res.Thread)
}

func TestRule2NoPeerTakesTheIDThatAnotherWouldGet(t *testing.T) {
	_, first := twoApplicants(t, true)
	_, b := pair(t, load("college", unsequenced), configure(func(c *engine.Config) { c.ThreadsByPeer = true }))
	b.raw(alice, messageJSON(first.Thread.ID, "apply", `"body":{}`))
	b.raw(alice, messageJSON(thid, "apply"))
	res := b.raw(eve, messageJSON(thid, "apply"))
	equal(t, fmt.Sprint(res.Outcome, res.Thread), fmt.Sprint(threads.Applied, first.Thread))
}

func TestRule28APeersOwnThreadMovesToo(t *testing.T) {
	b, first := twoApplicants(t, true)
	const eve2 = "did:example:e2"
	get := func(from, prior, to, id string) threads.Key {
		res := b.ok(b.eng.Receive(t.Context(), engine.Inbound{From: from, FromPrior: prior, To: to, Plaintext: []byte(messageJSON(id, "letter"))}))
		equal(t, res.Outcome, threads.Applied)
		return res.Thread
	}
	equal(t, get(eve2, eve, bob, "1"), first.Thread)
	equal(t, get(eve2, "", bob, "2"), first.Thread)
	b.ok(b.eng.Rotate(t.Context(), first.Thread, bob2))
	b.rotate(bob2)
	equal(t, get(eve2, "", bob2, "3"), first.Thread)
	equal(t, get(alice, "", bob2, "3"), b.key)
	equal(t, b.count(), 2)
}

func TestRule28TheIdentityThatAPeerLeftGetsNoThreadOfItsOwn(t *testing.T) {
	b, _ := twoApplicants(t, true)
	for old, next := range map[string]string{alice: alice2, eve: "did:example:e2"} {
		equal(t, kinds(b.in(next, old, bob, messageJSON("m", "letter")).Events), "rotated received")
		b.advance(40 * day)
		equal(t, kinds(b.raw(old, messageJSON(thid, "apply")).Events), "stranger")
	}
	equal(t, b.count(), 2)
	equal(t, b.stored().Identity+b.stored().Thid, "")
}
