package main

import (
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// These play an exchange to its end, from the moment that the other side's turn has come.

func (p pair) credoTakesTheCard(thread string) {
	p.credo.t.Helper()
	p.credo.answer(thread, "offer-received", "acceptOffer", "")
	p.credo.answer(thread, "credential-received", "acceptCredential", "")
	p.bothDone(thread)
}

func (p pair) credoIssuesTheCard(thread string) {
	p.credo.t.Helper()
	p.credo.answer(thread, "request-received", "acceptRequest", "")
	p.bothDone(thread)
}

func (p pair) credoShowsTheCard(thread string) {
	p.credo.t.Helper()
	p.credo.answer(thread, "request-received", "acceptRequest", "")
	p.bothDone(thread)
}

func (p pair) credoChecksTheCard(thread string) {
	p.credo.t.Helper()
	p.credo.answer(thread, "presentation-received", "acceptPresentation", "")
	if !p.bothDone(thread).Verified {
		p.credo.t.Error("Credo has not verified the card")
	}
}

func (p pair) bothDone(thread string) record {
	t := p.credo.t
	t.Helper()
	d, err := engine.Data[deal](p.parley.completed(thread))
	if must(t, err); d.Card != readersCard && d.Card != (card{}) {
		t.Errorf("our card is %+v", d.Card)
	}
	return p.credo.reaches(thread, "done", "reader")
}

// weDeclined checks that both sides have abandoned with our code.
func (p pair) weDeclined(thread string, code problem.Code) {
	t := p.credo.t
	t.Helper()
	if p.parley.ended(thread, threads.Abandoned, code).Cause.Remote {
		t.Error("the error is Credo's")
	}
	p.credoAbandoned(thread, code)
}

// weRefused is for an opening message, whose refusal leaves no thread on our side.
func (p pair) weRefused(thread string, code problem.Code) {
	t := p.credo.t
	t.Helper()
	p.credoAbandoned(thread, code)
	awaitLog(t, thread+`": refused`)
	for stored, err := range p.parley.Engine.List(t.Context(), threads.Filter{}) {
		if must(t, err); stored.Key.ID == thread {
			t.Errorf("we keep %+v", stored)
		}
	}
}

func (p pair) credoAbandoned(thread string, code problem.Code) {
	p.credo.t.Helper()
	if text := p.credo.reaches(thread, "abandoned", "").Text; !strings.HasPrefix(text, string(code)+": We ") {
		p.credo.t.Errorf("Credo has the error %q", text)
	}
}

// credoDeclines has Credo answer with a report, and checks the state that it is then in.
func (p pair) credoDeclines(thread, state, method, after string, code problem.Code) {
	t := p.credo.t
	t.Helper()
	p.credo.answer(thread, state, method, "")
	if !p.parley.ended(thread, threads.Abandoned, code).Cause.Remote {
		t.Error("the error is ours")
	}
	p.credo.reaches(thread, after, "")
}

func (p pair) credoBegins(api, method, card string) string {
	p.credo.t.Helper()
	return p.credo.do(order{Op: "begin", API: api, Method: method, ID: p.theirs.ID, Card: card}).Thread
}

func (p pair) weBegin(protocol message.Protocol, role, first string) string {
	p.credo.t.Helper()
	return p.parley.start(p.ours, protocol, role, draftCard(first, readersCard))
}

const (
	noIssuance problem.Code = "issuance-abandoned"
	noProof    problem.Code = "abandoned"
	notACard                = "" // Credo then attaches an object with no kind.
)

func play(t *testing.T, setUp func(*testing.T) pair, stories map[string]func(pair)) {
	for name, story := range stories {
		t.Run(name, func(t *testing.T) { story(setUp(t)) })
	}
}

func TestWeIssueToCredo(t *testing.T) {
	offer := func(p pair) string { return p.weBegin(issueCredential, "issuer", "offer-credential") }
	play(t, connect, map[string]func(pair){
		"we offer":       func(p pair) { p.credoTakesTheCard(offer(p)) },
		"Credo proposes": func(p pair) { p.credoTakesTheCard(p.credoBegins("credential", "proposeCredential", "reader")) },
		"both counter": func(p pair) {
			thread := p.credoBegins("credential", "proposeCredential", "gold")
			p.credo.answer(thread, "offer-received", "negotiateOffer", "silver")
			p.credo.answer(thread, "offer-received", "negotiateOffer", "silver")
			p.credoTakesTheCard(thread)
		},
		"we tire of counters": func(p pair) {
			thread := offer(p)
			for range maxCounters + 1 {
				p.credo.answer(thread, "offer-received", "negotiateOffer", "gold")
			}
			p.weDeclined(thread, noIssuance)
		},
		"we decline":     func(p pair) { p.weRefused(p.credoBegins("credential", "proposeCredential", notACard), noIssuance) },
		"Credo declines": func(p pair) { p.credoDeclines(offer(p), "offer-received", "declineOffer", "declined", noIssuance) },
	})
}

func TestCredoIssuesToUs(t *testing.T) {
	propose := func(p pair) string { return p.weBegin(issueCredential, "holder", "propose-credential") }
	play(t, connect, map[string]func(pair){
		"Credo offers": func(p pair) { p.credoIssuesTheCard(p.credoBegins("credential", "offerCredential", "reader")) },
		"we propose": func(p pair) {
			thread := propose(p)
			p.credo.answer(thread, "proposal-received", "acceptProposal", "")
			p.credoIssuesTheCard(thread)
		},
		"both counter": func(p pair) {
			thread := p.credoBegins("credential", "offerCredential", "gold")
			p.credo.answer(thread, "proposal-received", "negotiateProposal", "silver")
			p.credo.answer(thread, "proposal-received", "acceptProposal", "")
			p.credoIssuesTheCard(thread)
		},
		"we decline": func(p pair) { p.weRefused(p.credoBegins("credential", "offerCredential", notACard), noIssuance) },
		"Credo declines": func(p pair) {
			p.credoDeclines(propose(p), "proposal-received", "sendProblemReport", "proposal-received", noIssuance)
		},
	})
}

func TestCredoProvesToUs(t *testing.T) {
	request := func(p pair) string { return p.weBegin(presentProof, "verifier", requestPresentation) }
	play(t, connect, map[string]func(pair){
		"we request":     func(p pair) { p.credoShowsTheCard(request(p)) },
		"Credo proposes": func(p pair) { p.credoShowsTheCard(p.credoBegins("proof", "proposeProof", "reader")) },
		"we promise no ack": func(p pair) {
			thread := p.weBegin(presentProof, "verifier", "request-presentation")
			p.credoShowsTheCard(thread)
			awaitLog(p.credo.t, thread+`": received presentation-please-ack`) // Credo always asks.
		},
		"both counter": func(p pair) {
			thread := p.credoBegins("proof", "proposeProof", "gold")
			p.credo.answer(thread, "request-received", "negotiateRequest", "silver")
			p.credo.answer(thread, "request-received", "negotiateRequest", "silver")
			p.credoShowsTheCard(thread)
		},
		"we decline":     func(p pair) { p.weRefused(p.credoBegins("proof", "proposeProof", notACard), noProof) },
		"Credo declines": func(p pair) { p.credoDeclines(request(p), "request-received", "declineRequest", "declined", noProof) },
	})
}

func TestWeProveToCredo(t *testing.T) {
	propose := func(p pair) string { return p.weBegin(presentProof, "prover", "propose-presentation") }
	play(t, connect, map[string]func(pair){
		"Credo requests": func(p pair) { p.credoChecksTheCard(p.credoBegins("proof", "requestProof", "reader")) },
		"we propose": func(p pair) {
			thread := propose(p)
			p.credo.answer(thread, "proposal-received", "acceptProposal", "")
			p.credoChecksTheCard(thread)
		},
		"Credo promises no ack": func(p pair) {
			thread := propose(p)
			p.credo.reaches(thread, "proposal-received", "reader")
			p.credo.do(order{Op: "answer", Thread: thread, Method: "acceptProposal", Unconfirmed: true})
			p.credoChecksTheCard(thread)
		},
		"both counter": func(p pair) {
			thread := p.credoBegins("proof", "requestProof", "gold")
			p.credo.answer(thread, "proposal-received", "negotiateProposal", "silver")
			p.credo.answer(thread, "proposal-received", "acceptProposal", "")
			p.credoChecksTheCard(thread)
		},
		"we decline": func(p pair) { p.weRefused(p.credoBegins("proof", "requestProof", notACard), noProof) },
		"Credo declines": func(p pair) {
			p.credoDeclines(propose(p), "proposal-received", "sendProblemReport", "proposal-received", noProof)
		},
	})
}

// weInviteTo has Credo read an invitation that holds the first message of a thread.
func (p pair) weInviteTo(protocol message.Protocol, role, first string) string {
	t := p.credo.t
	t.Helper()
	link, key, err := p.parley.InviteTo(t.Context(), engine.Opening{Protocol: protocol, Role: role, First: draftCard(first, readersCard)})
	must(t, err)
	p.credo.do(order{Op: "accept", URL: link})
	return key.ID
}

// credoInvitesTo is the reverse.
func (p pair) credoInvitesTo(api, method, card string, handshake bool) string {
	t := p.credo.t
	t.Helper()
	invitation := p.credo.do(order{Op: "invite", API: api, Method: method, Card: card, Handshake: handshake})
	c, err := p.parley.Accept(t.Context(), invitation.URL)
	if must(t, err); handshake {
		p.shakenHands(c.ID)
	}
	return invitation.Thread
}

func TestCardsWithCredoWithoutAConnection(t *testing.T) {
	offer := func(p pair) string { return p.weInviteTo(issueCredential, "issuer", "offer-credential") }
	request := func(p pair) string { return p.weInviteTo(presentProof, "verifier", requestPresentation) }
	play(t, meet, map[string]func(pair){
		"we issue":  func(p pair) { p.credoTakesTheCard(offer(p)) },
		"we verify": func(p pair) { p.credoShowsTheCard(request(p)) },
		"we hold":   func(p pair) { p.credoIssuesTheCard(p.credoInvitesTo("credential", "createOffer", "reader", false)) },
		"we prove":  func(p pair) { p.credoChecksTheCard(p.credoInvitesTo("proof", "createRequest", "reader", false)) },

		"Credo declines an offer":  func(p pair) { p.credoDeclines(offer(p), "offer-received", "declineOffer", "declined", noIssuance) },
		"Credo declines a request": func(p pair) { p.credoDeclines(request(p), "request-received", "declineRequest", "declined", noProof) },
		"we decline an offer":      func(p pair) { p.weRefused(p.credoInvitesTo("credential", "createOffer", notACard, false), noIssuance) },
		"we decline a request":     func(p pair) { p.weRefused(p.credoInvitesTo("proof", "createRequest", notACard, false), noProof) },
	})
}

func TestCredosInvitationWithAHandshakeAndARequest(t *testing.T) {
	play(t, meet, map[string]func(pair){
		"we hold":    func(p pair) { p.credoIssuesTheCard(p.credoInvitesTo("credential", "createOffer", "reader", true)) },
		"we prove":   func(p pair) { p.credoChecksTheCard(p.credoInvitesTo("proof", "createRequest", "reader", true)) },
		"we decline": func(p pair) { p.weRefused(p.credoInvitesTo("proof", "createRequest", notACard, true), noProof) },
	})
}
