package main

import (
	"errors"
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/host"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// pingBothWays shows that a connection works.
func (p pair) pingBothWays() {
	p.credo.t.Helper()
	thread := p.parley.start(p.ours, trustPing1, "sender", engine.Draft{Name: "ping"})
	p.credo.do(order{Op: "heard", Thread: thread, Name: "ping"})
	p.parley.completed(thread)
	thread = p.credo.do(order{Op: "ping", ID: p.theirs.ID}).Thread
	p.credo.do(order{Op: "heard", Thread: thread, Name: "ping_response"})
	p.parley.completed(thread)
}

func TestCredoAcceptsOurSingleUseInvitationOnce(t *testing.T) {
	p := meet(t)
	link, err := p.parley.Invite(t.Context())
	must(t, err)
	p.credoAccepts(link).pingBothWays()

	second := p.credo.do(order{Op: "accept", URL: link})
	awaitLog(t, "the invitation is unknown, used or expired")
	if second.State != "request-sent" {
		t.Errorf("Credo's second connection is in %s", second.State)
	}
	p.parley.wantConnections(1)
}

func TestCredoAcceptsOurMultiUseInvitationTwice(t *testing.T) {
	p := meet(t)
	link, err := p.parley.StandingInvitation()
	must(t, err)
	first, second := p.credoAccepts(link), p.credoAccepts(link)
	if first.ours.Ours == second.ours.Ours {
		t.Error("two connections share a DID of ours")
	}
	first.pingBothWays()
	second.pingBothWays()
}

func TestWeAcceptCredosSingleUseInvitation(t *testing.T) {
	p := meet(t)
	invitation := p.credo.do(order{Op: "invite"})
	p = p.parleyAccepts(invitation.URL)
	p.credo.do(order{Op: "invitation", ID: invitation.ID, State: "done"})
	p.pingBothWays()
	if again := p.parleyAccepts(invitation.URL); again.ours.ID != p.ours.ID {
		t.Error("accepting again made a second connection")
	}
}

func TestTwoOfUsAcceptCredosMultiUseInvitation(t *testing.T) {
	first := meet(t)
	second := pair{credo: first.credo, parley: startAgent(t)}
	invitation := first.credo.do(order{Op: "invite", Many: true})
	first, second = first.parleyAccepts(invitation.URL), second.parleyAccepts(invitation.URL)
	first.credo.do(order{Op: "invitation", ID: invitation.ID, State: "await-response"})
	first.pingBothWays()
	second.pingBothWays()
}

func TestCredoReusesItsConnection(t *testing.T) {
	p := connect(t)
	link, err := p.parley.Invite(t.Context())
	must(t, err)
	reused := p.credo.do(order{Op: "accept", URL: link, Reuse: true})
	if reused.ID != p.theirs.ID {
		t.Error("Credo made a second connection")
	}
	p.credo.do(order{Op: "invitation", ID: reused.Invitation, State: "done"})
	p.parley.completed(reused.Invitation)
	p.parley.await("the reuse", func(thread engine.Thread) bool {
		return thread.Protocol == host.OutOfBand && thread.Peer == p.ours.Peer && thread.Status == threads.Completed
	})
	p.parley.wantConnections(1)
}

func TestWeReuseOurConnectionToCredo(t *testing.T) {
	p := meet(t)
	public := p.credo.do(order{Op: "publicDid"}).DID
	p = p.parleyAccepts(p.credo.do(order{Op: "invite", DID: public}).URL)
	second := p.credo.do(order{Op: "invite", DID: public})
	if reused := p.parleyAccepts(second.URL); reused.ours.ID != p.ours.ID {
		t.Error("we made a second connection")
	}
	p.credo.do(order{Op: "invitation", ID: second.ID, State: "done"})
	p.parley.completedOne(host.OutOfBand, "receiver")
	p.parley.wantConnections(1)
}

// offerAcross rotates between an offer and its request.
func (p pair) offerAcross(rotate func()) {
	p.credo.t.Helper()
	thread := p.parley.start(p.ours, issueCredential, "issuer", draftCard("offer-credential", readersCard))
	p.credo.reaches(thread, "offer-received", "reader")
	rotate()
	p.credoTakesTheCard(thread)
	p.pingBothWays()
}

func TestCredoRotatesItsDIDWhileAThreadIsUnderWay(t *testing.T) {
	p := connect(t)
	p.offerAcross(func() {
		next := p.credo.do(order{Op: "rotate", ID: p.theirs.ID}).DID
		p.credo.do(order{Op: "connection", Thread: p.theirs.Thread, DID: next})
		p.parley.completedOne(host.DIDRotate, "observing_party")
		p.parley.connectedTo(next)
	})
}

func TestWeRotateOurDIDWhileAThreadIsUnderWay(t *testing.T) {
	p := connect(t)
	p.offerAcross(func() {
		key, err := p.parley.Rotate(t.Context(), p.ours.ID)
		must(t, err)
		p.parley.completed(key.ID)
		next := p.parley.connectedTo(p.theirs.DID).Ours
		if next == p.ours.Ours {
			t.Fatal("our DID is the same")
		}
		p.credo.do(order{Op: "connection", Thread: p.theirs.Thread, TheirDID: next})
	})
}

func TestEitherOfUsAndCredoHangsUp(t *testing.T) {
	wantClosed := func(p pair) {
		t.Helper()
		_, err := p.parley.Start(t.Context(), p.ours.ID, engine.Opening{Protocol: trustPing1, Role: "sender"})
		if !errors.Is(err, host.ErrClosed) {
			t.Errorf("starting a thread gave %v", err)
		}
	}
	p := connect(t)
	p.credo.do(order{Op: "hangup", ID: p.theirs.ID})
	p.parley.completedOne(host.DIDRotate, "observing_party")
	p.credo.do(order{Op: "connection", Thread: p.theirs.Thread, DID: "none"})
	wantClosed(p)

	p = p.parleyAccepts(p.credo.do(order{Op: "invite"}).URL)
	key, err := p.parley.HangUp(t.Context(), p.ours.ID)
	must(t, err)
	p.parley.completed(key.ID)
	p.credo.do(order{Op: "connection", Thread: p.theirs.Thread, TheirDID: "none"})
	wantClosed(p)
}

func TestCredoRefusesARotationThatItCannotResolve(t *testing.T) {
	p := connect(t)
	first := engine.Draft{Name: "rotate", Body: map[string]string{"to_did": "did:example:nobody"}}
	thread := p.parley.start(p.ours, host.DIDRotate, "rotating_party", first)
	p.credo.do(order{Op: "errors", Text: "Unable to resolve"})
	// Credo's report names no thread, so ours waits on. We keep our DID, as we should.
	awaitLog(t, "unmatched e.did.unresolvable")
	p.parley.await("the rotation", func(th engine.Thread) bool { return th.Key.ID == thread && th.State == "rotating" })
	if c := p.parley.connectedTo(p.theirs.DID); c.Ours != p.ours.Ours {
		t.Errorf("our DID is now %s", c.Ours)
	}
	p.pingBothWays()
}

func TestPingsThatWantNoAnswerWithCredo(t *testing.T) {
	p := connect(t)
	thread := p.parley.start(p.ours, trustPing1, "sender", engine.Draft{Name: "ping-no-response"})
	p.credo.do(order{Op: "heard", Thread: thread, Name: "ping"})
	for _, thread := range []string{thread, p.credo.do(order{Op: "ping", ID: p.theirs.ID, Quiet: true}).Thread} {
		if trail := p.parley.completed(thread).Trail; len(trail) != 1 {
			t.Errorf("the steps are %v", trail)
		}
	}
}

func TestBasicMessagesWithCredo(t *testing.T) {
	p := connect(t) // Credo has our greeting.
	p.parley.completed("hello-" + p.ours.ID)
	p.parley.completed(p.credo.do(order{Op: "say", ID: p.theirs.ID, Text: "Grüße\n\x1b[2J"}).Thread)
	awaitLog(t, `says "Grüße\n\x1b[2J"`)
}

func TestDiscoverFeaturesWithCredo(t *testing.T) {
	const pattern = "https://didcomm.org/did*"
	for version, c := range map[string]struct {
		protocol message.Protocol
		first    engine.Draft
	}{
		"v1": {discoverFeatures1, engine.Draft{Name: "query", Body: query1{pattern}}},
		"v2": {discoverFeatures2, engine.Draft{Name: "queries", Body: queries2{[]query2{{"protocol", pattern}}}}},
	} {
		t.Run(version, func(t *testing.T) {
			p := connect(t)
			got := p.credo.do(order{Op: "discover", ID: p.theirs.ID, Version: version, Text: pattern}).Features
			if strings.Join(got, " ") != string(host.DIDExchange+" "+host.DIDRotate) {
				t.Errorf("Credo discovered %q", got)
			}
			p.parley.completedOne(c.protocol, "responder")

			thread := p.parley.start(p.ours, c.protocol, "requester", c.first)
			p.credo.do(order{Op: "heard", Thread: thread, Name: c.first.Name})
			p.parley.completed(thread)
			awaitLog(t, `id\":\"`+string(host.DIDRotate))
		})
	}
}
