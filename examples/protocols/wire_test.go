package protocols_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/protocols"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A move is a message from the peer, or one that we send or report.
type move struct {
	receive, send string
	report        problem.Code
	wrote         string // Part of what we put on the wire.
}

func aries(id, messageType, fields string) move {
	return move{receive: fmt.Sprintf(`{"@id": %q, "@type": "https://didcomm.org/%s", "~thread": {"thid": "t"}, %s}`, id, messageType, fields)}
}

func v2(id, messageType, fields string) move {
	return move{receive: fmt.Sprintf(`{"id": %q, "type": "https://didcomm.org/%s", "thid": "t", %s}`, id, messageType, fields)}
}

func attached(field string) string {
	return `"formats": [{"attach_id": "a", "format": "example@v1.0"}],
		"` + field + `~attach": [{"@id": "a", "mime-type": "application/json", "data": {"base64": "e30="}}]`
}

func TestMessagesAsAgentsSendThem(t *testing.T) {
	const attachments = `"body": {}, "attachments": [{"id": "a", "media_type": "application/json", "data": {"json": {}}}]`
	request2 := aries("t", "issue-credential/2.0/request-credential", attached("requests"))
	issue2 := move{send: "issue-credential", wrote: `"@type":"https://didcomm.org/issue-credential/2.0/issue-credential"`}
	offer3, request3 := v2("t", "issue-credential/3.0/offer-credential", attachments), move{send: "request-credential"}
	askProof := func(fields string) move {
		return aries("t", "present-proof/2.0/request-presentation", fields+attached("request_presentations"))
	}
	proposeProof := aries("t", "present-proof/2.0/propose-presentation", attached("proposals"))
	connect := move{receive: `{"@id": "t", "@type": "https://didcomm.org/didexchange/1.1/request",
		"~thread": {"thid": "t", "pthid": "invitation"}, "label": "Alice", "did": "did:example:alice"}`}
	ping := func(body string) []move { return []move{v2("t", "trust-ping/2.0/ping", `"body": `+body)} }

	for _, c := range []struct {
		name       string
		spec       *fsmspec.Spec
		role, want string
		moves      []move
	}{
		{"adopted ack", protocols.IssueCredential2(), "issuer", "completed done",
			[]move{request2, issue2, aries("2", "issue-credential/2.0/ack", `"status": "OK"`)}},
		{"generic ack", protocols.IssueCredential2(), "issuer", "completed done",
			[]move{request2, issue2, aries("2", "notification/1.0/ack", `"status": "OK"`)}},
		{"adopted report in", protocols.IssueCredential2(), "issuer", "abandoned request-received",
			[]move{request2, aries("2", "issue-credential/2.0/problem-report", `"description": {"code": "issuance-abandoned", "en": "No."}`)}},
		{"adopted report out", protocols.IssueCredential2(), "issuer", "abandoned request-received",
			[]move{request2, {report: "issuance-abandoned", wrote: "/issue-credential/2.0/problem-report"}}},
		{"credential", protocols.IssueCredential3(), "holder", "completed done",
			[]move{offer3, request3, v2("2", "issue-credential/3.0/issue-credential", attachments)}},
		{"credential with please_ack", protocols.IssueCredential3(), "holder", "completed done",
			[]move{offer3, request3, v2("2", "issue-credential/3.0/issue-credential", `"please_ack": [""], `+attachments),
				{send: "ack", wrote: "/issue-credential/3.0/ack"}}},
		{"ack with an ack header", protocols.IssueCredential3(), "issuer", "completed done",
			[]move{v2("t", "issue-credential/3.0/request-credential", attachments), {send: "issue-credential-please-ack", wrote: `"please_ack":[""]`},
				v2("2", "issue-credential/3.0/ack", `"ack": ["t"], "body": {"status": "OK"}`)}},
		{"will_confirm absent", protocols.PresentProof2(), "prover", "completed done",
			[]move{askProof(""), {send: "presentation"}}},
		{"will_confirm false", protocols.PresentProof2(), "prover", "completed done",
			[]move{askProof(`"will_confirm": false, `), {send: "presentation"}}},
		{"will_confirm true", protocols.PresentProof2(), "prover", "completed done",
			[]move{askProof(`"will_confirm": true, `), {send: "presentation"}, aries("2", "present-proof/2.0/ack", `"status": "OK"`)}},
		{"will_confirm out", protocols.PresentProof2(), "verifier", "active request-sent-will-confirm",
			[]move{proposeProof, {send: "request-presentation-will-confirm", wrote: `"will_confirm":true`}}},
		{"presentation with please_ack", protocols.PresentProof2(), "verifier", "active presentation-received",
			[]move{proposeProof, {send: "request-presentation"},
				aries("2", "present-proof/2.0/presentation", `"~please_ack": {"on": ["OUTCOME"]}, `+attached("presentations"))}},
		{"exchange", protocols.DIDExchange1(), "responder", "completed completed",
			[]move{connect, {send: "response"}, {receive: `{"@id": "2", "@type": "https://didcomm.org/didexchange/1.1/complete",
				"~thread": {"thid": "t", "pthid": "invitation"}}`}}},
		{"response not accepted", protocols.DIDExchange1(), "responder", "active request-received",
			[]move{connect, {send: "response"}, aries("2", "didexchange/1.1/problem_report", `"problem-code": "response_not_accepted", "explain": "Bad key."`)}},
		{"response_requested absent", protocols.TrustPing2(), "receiver", "active ping-received", ping(`{}`)},
		{"response_requested true", protocols.TrustPing2(), "receiver", "active ping-received", ping(`{"response_requested": true}`)},
		{"response_requested false", protocols.TrustPing2(), "receiver", "completed done", ping(`{"response_requested": false}`)},
	} {
		t.Run(c.name, func(t *testing.T) {
			eng, err := engine.New(engine.Config{})
			if err != nil {
				t.Fatal(err)
			}
			if err := engine.Register(eng, c.spec, c.role, engine.NoHandlers); err != nil {
				t.Fatal(err)
			}
			var last engine.Result
			for _, m := range c.moves {
				last = play(t, eng, last.Thread, m)
			}
			if got := fmt.Sprint(last.Status, " ", last.State); got != c.want {
				t.Errorf("the thread is %s, want %s", got, c.want)
			}
		})
	}
}

func play(t *testing.T, eng *engine.Engine, thread threads.Key, m move) (result engine.Result) {
	t.Helper()
	var err error
	switch {
	case m.receive != "":
		result, err = eng.Receive(t.Context(), engine.Inbound{From: "did:example:alice", To: "did:example:bob", Plaintext: []byte(m.receive)})
	case m.send != "":
		result, err = eng.Send(t.Context(), thread, engine.Draft{Name: m.send})
	default:
		result, err = eng.Report(t.Context(), thread, problem.New(m.report))
	}
	if err != nil || result.Outcome != threads.Applied {
		t.Fatalf("%+v: outcome %q, events %v, error %v", m, result.Outcome, result.Events, err)
	}
	for _, sent := range result.Sent {
		t.Logf("sent %s", sent.Plaintext)
	}
	if m.wrote != "" && (len(result.Sent) != 1 || !strings.Contains(string(result.Sent[0].Plaintext), m.wrote)) {
		t.Errorf("want one message with %s", m.wrote)
	}
	return result
}
