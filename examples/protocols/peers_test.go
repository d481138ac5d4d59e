package protocols_test

import (
	"fmt"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/protocols"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// What agents in use send, beyond what the specifications show.

func TestAMessageUnderTheThreadsOwnIDIsKnownByWhatItSays(t *testing.T) {
	proposal := func(n int, more string) string {
		return aries("t", "issue-credential/2.0/propose-credential", fmt.Sprintf(`"comment": "Number %d"%s`, n, more)).receive
	}
	issuer := newAgent(t, "issue-credential-2.0.yaml", "issuer", engine.NoHandlers)
	issuer.open("offer-credential", "t applied active offer-sent").
		receive(proposal(1, ""), "t applied active proposal-received").
		send("offer-credential", "t applied active offer-sent").
		receive(proposal(1, `, "~timing": {"out_time": "2030-01-01T00:00:00Z"}`), "t duplicate active offer-sent").
		receive(proposal(2, ""), "t applied active proposal-received")

	// The first message of all is a copy too, however late it comes.
	issuer = newAgent(t, "issue-credential-2.0.yaml", "issuer", engine.NoHandlers)
	issuer.receive(proposal(1, ""), "t applied active proposal-received").
		send("offer-credential", "t applied active offer-sent").
		receive(proposal(2, ""), "t applied active proposal-received").
		send("offer-credential", "t applied active offer-sent").
		receive(proposal(1, ""), "t duplicate active offer-sent").
		receive(proposal(2, ""), "t duplicate active offer-sent")

	newAgent(t, "did-exchange-1.1.yaml", "requester", engine.NoHandlers).open("request", "t applied active request-sent").
		receive(aries("t", "didexchange/1.1/response", `"did": "did:example:alice"`).receive, "t applied active response-received")
}

func TestADeclineNamesTheInvitation(t *testing.T) {
	const request = `{"@id": "t", "@type": "https://didcomm.org/present-proof/2.0/request-presentation", "~thread": {"pthid": "poster"}}`
	const underIt = `{"~thread": {"thid": "t", "pthid": "poster"}}`
	newAgent(t, "present-proof-2.0.yaml", "prover", engine.NoHandlers).receive(request, "t applied active request-received").
		report("e.p.declined", "t applied abandoned request-received").wrote(underIt)
	newAgent(t, "present-proof-2.0.yaml", "prover", engine.Handlers[struct{}]{
		"request-presentation": func(*engine.Step, *struct{}) error { return problem.New("e.p.declined") },
	}).receive(request, "t refused").wrote(underIt)
}

func TestOnlyAnAckThatSaysOKCompletes(t *testing.T) {
	presented := func() *agent {
		return newAgent(t, "present-proof-2.0.yaml", "prover", engine.NoHandlers).
			receive(aries("t", "present-proof/2.0/request-presentation", `"will_confirm": true`).receive, "t applied active request-received-will-confirm").
			send("presentation", "t applied active presentation-sent")
	}
	for _, ack := range []string{"present-proof/2.0/ack", "notification/1.0/ack"} {
		prover := presented()
		prover.receive(aries("1", ack, `"status": "PENDING"`).receive, "t applied active presentation-sent").wroteNothing()
		prover.receive(aries("2", ack, `"status": "FAIL"`).receive, "t applied active presentation-sent").wroteNothing()
		prover.receive(aries("3", ack, `"status": "OK"`).receive, "t applied completed done")
		presented().receive(aries("1", ack, `"comment": "It has no status."`).receive, "t applied completed done")
	}
}

func TestOurAckSaysOKUnlessTheHostSaysOtherwise(t *testing.T) {
	verifier := newAgent(t, "present-proof-2.0.yaml", "verifier", engine.NoHandlers).open("request-presentation", "t applied active request-sent").
		receive(aries("1", "present-proof/2.0/presentation", `"~please-ack": {"on": ["OUTCOME"]}`).receive, "t applied active presentation-received")
	result, err := verifier.eng.Send(t.Context(), verifier.last.Thread, engine.Draft{Name: "ack", Body: message.JSON(`{"status": "PENDING"}`)})
	verifier.did("t applied active presentation-received", result, err).wrote(`{"status": "PENDING"}`)
	verifier.send("ack", "t applied completed done").wrote(`{"status": "OK"}`)
}

func TestACredentialMayBeAcknowledgedUnasked(t *testing.T) {
	newAgent(t, "issue-credential-3.0.yaml", "holder", engine.NoHandlers).open("request-credential", "t applied active request-sent").
		receive(v2("issued", "issue-credential/3.0/issue-credential", `"body": {}`).receive, "t applied completed done").
		send("ack", "t applied completed done").wrote(`{"ack": ["issued"]}`)
	newAgent(t, "issue-credential-3.0.yaml", "issuer", engine.NoHandlers).
		receive(v2("t", "issue-credential/3.0/request-credential", `"body": {}`).receive, "t applied active request-received").
		send("issue-credential", "t applied completed done").
		receive(v2("1", "issue-credential/3.0/ack", `"body": {}`).receive, "t applied completed done").wroteNothing()
}

func TestAnyAnswerToAPingIsTakenWithoutAReport(t *testing.T) {
	for _, answer := range []move{
		v2("1", "trust-ping/2.0/ping", `"body": {}`),
		v2("1", "trust-ping/2.0/ping", `"body": {"response_requested": false}`),
		v2("1", "trust-ping/2.0/ping-response", `"body": {}`),
	} {
		newAgent(t, "trust-ping-2.0.yaml", "sender", engine.NoHandlers).open("ping", "t applied active ping-sent").
			receive(answer.receive, "t applied completed done").wroteNothing()
		newAgent(t, "trust-ping-2.0.yaml", "sender", engine.NoHandlers).open("ping-no-response", "t applied completed done").
			receive(answer.receive, "t ignored completed done").wroteNothing()
	}
}

func TestAWarningAboutVersionsEndsNothing(t *testing.T) {
	for _, code := range []string{"version-with-degraded-features", "fields-ignored-due-to-version-mismatch"} {
		requester := newAgent(t, "did-exchange-1.1.yaml", "requester", engine.NoHandlers).open("request", "t applied active request-sent").
			receive(aries("1", "notification/1.0/problem-report", `"description": {"code": "`+code+`"}`).receive, "t applied active request-sent")
		if got := requester.last.Events; len(got) != 1 || got[0].Kind != threads.EventWarning {
			t.Errorf("%s: the host hears %v, want a warning", code, got)
		}
	}
}

func TestEveryAriesDefinitionKeepsWarningsFromTheWire(t *testing.T) {
	for _, uri := range protocols.URIs() {
		if spec, err := protocols.Find(uri); err != nil || spec.WithholdWarnings != (spec.Dialect == message.Aries) {
			t.Errorf("%s: it should withhold warnings just if it is Aries; error %v", uri, err)
		}
	}
	issuer := newAgent(t, "issue-credential-2.0.yaml", "issuer", engine.NoHandlers).open("offer-credential", "t applied active offer-sent")
	issuer.report("w.m.slow", "t applied active offer-sent").wroteNothing()
}

func TestAfterAProcessingErrorTheSameResponseMayComeOnceMore(t *testing.T) {
	response := aries("1", "didexchange/1.1/response", `"did": "did:example:alice"`).receive
	requester := func(code problem.Code) *agent {
		return newAgent(t, "did-exchange-1.1.yaml", "requester", engine.NoHandlers).open("request", "t applied active request-sent").
			receive(response, "t applied active response-received").report(code, "t applied active request-sent")
	}
	requester("response_processing_error").receive(response, "t applied active response-received").receive(response, "t duplicate active response-received")
	requester("response_not_accepted").receive(response, "t duplicate active request-sent")
}

func TestAfterAProcessingErrorResendSendsTheSameMessage(t *testing.T) {
	failure := func(id, code string) string {
		return aries(id, "didexchange/1.1/problem_report", `"problem-code": "`+code+`"`).receive
	}
	responder := newAgent(t, "did-exchange-1.1.yaml", "responder", engine.NoHandlers).
		receive(aries("t", "didexchange/1.1/request", `"label": "Alice"`).receive, "t applied active request-received")
	key := responder.last.Thread
	result, err := responder.eng.Send(t.Context(), key, engine.Draft{Name: "response", ID: "ours", Body: message.JSON(`{"did": "did:example:bob"}`)})
	responder.did("t applied active response-sent", result, err)
	for _, id := range []string{"1", "2"} {
		responder.receive(failure(id, "response_processing_error"), "t applied active request-received")
		result, err = responder.eng.Resend(t.Context(), key)
		responder.did("t applied active response-sent", result, err).wrote(`{"@id": "ours", "did": "did:example:bob"}`)
	}
	responder.receive(failure("3", "response_not_accepted"), "t applied active request-received")
	result, err = responder.eng.Resend(t.Context(), key)
	responder.did("t ignored active request-received", result, err).wroteNothing()

	requester := newAgent(t, "did-exchange-1.1.yaml", "requester", engine.NoHandlers).open("request", "t applied active request-sent").
		receive(failure("1", "request_processing_error"), "t applied reset invitation-received")
	result, err = requester.eng.Resend(t.Context(), key)
	requester.did("t applied active request-sent", result, err).wrote(`{"@id": "t"}`)
}
