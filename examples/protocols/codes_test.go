package protocols_test

import (
	"fmt"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/problem"
)

func TestDIDRotateSendsAndReadsItsCodes(t *testing.T) {
	const file, report = "did-rotate-1.0.yaml", "https://didcomm.org/did-rotate/1.0/problem-report"
	for _, code := range []problem.Code{"e.did.unresolvable", "e.did.method_unsupported", "e.did.doc_unsupported"} {
		newAgent(t, file, "observing_party", engine.NoHandlers).
			receive(`{"@id": "t", "@type": "https://didcomm.org/did-rotate/1.0/rotate", "to_did": "did:example:new"}`, "t applied active rotating").
			report(code, "t applied abandoned rotating").wrote(fmt.Sprintf(`{"@type": %q, "description": {"code": %q}}`, report, code))
		newAgent(t, file, "rotating_party", engine.NoHandlers).open("rotate", "t applied active rotating").
			receive(fmt.Sprintf(`{"@id": "2", "@type": %q, "~thread": {"pthid": "t"}, "description": {"en": "No.", "code": %q},
				"problem_items": [{"did": "did:example:new"}]}`, report, code), "t applied abandoned rotating").wroteNothing()
	}
}

func TestAConnectionsCodeTakesBackOneMessage(t *testing.T) {
	const file, report = "connections-1.0.yaml", "https://didcomm.org/connections/1.0/problem_report"
	const request = `{"@id": "t", "@type": "https://didcomm.org/connections/1.0/request", "connection": {"DID": "a"}}`
	for _, code := range []problem.Code{"request_not_accepted", "request_rejected", "request_processing_error"} {
		newAgent(t, file, "inviter", engine.NoHandlers).receive(request, "t applied active requested").
			report(code, "t applied reset start").wrote(fmt.Sprintf(`{"@type": %q, "description": {"code": %q}}`, report, code))
	}
	for _, code := range []string{"response_not_accepted", "response_rejected", "response_processing_error"} {
		inviter := newAgent(t, file, "inviter", engine.NoHandlers).receive(request, "t applied active requested").send("response", "t applied active responded")
		// This report names the message at fault, and not the thread.
		inviter.receive(fmt.Sprintf(`{"@id": "2", "@type": %q, "~thread": {"thid": %q}, "problem-code": %q, "explain": "Bad key."}`,
			report, inviter.last.Sent[0].ID, code), "t applied active requested")
	}
}

func TestAMediatorRefusesLiveMode(t *testing.T) {
	newAgent(t, "messagepickup-2.0.yaml", "recipient", engine.NoHandlers).open("live-delivery-change", "t applied active status-requested").
		receive(`{"@id": "2", "@type": "https://didcomm.org/notification/1.0/problem-report", "~thread": {"pthid": "t"},
			"description": "Not on this transport."}`, "t applied abandoned status-requested")
	newAgent(t, "messagepickup-3.0.yaml", "mediator", engine.NoHandlers).
		receive(`{"id": "t", "type": "https://didcomm.org/messagepickup/3.0/live-delivery-change", "body": {"live_delivery": true}}`, "t applied active status-requested").
		report("e.m.live-mode-not-supported", "t applied reset start").
		wrote(`{"type": "https://didcomm.org/report-problem/2.0/problem-report", "pthid": "t", "body": {"code": "e.m.live-mode-not-supported"}}`)
}

func TestAWrongMoveDoesNotEndTicTacToe(t *testing.T) {
	move := func(id, cell string) string {
		return fmt.Sprintf(`{"@id": %q, "@type": "did:sov:SLfEi9esrjzybysFxQZbfq;spec/tictactoe/1.0/move",
			"~thread": {"thid": "t"}, "me": "X", "moves": [%q]}`, id, cell)
	}
	player := newAgent(t, "tictactoe-1.0.yaml", "player", engine.NoHandlers).receive(move("t", "X:A1"), "t applied active my-move")
	player.receive(move("out-of-turn", "X:A2"), "t refused active my-move").wrote(`{"description": {"code": "e.m.req.unexpected-message"}}`)
	player.send("move", "t applied active their-move").wrote(`{"@type": "did:sov:SLfEi9esrjzybysFxQZbfq;spec/tictactoe/1.0/move"}`)
	player.receive(move("taken", "X:A1"), "t applied active my-move")
	player.report("already-occupied", "t applied active their-move").wrote(`{"description": {"code": "already-occupied"}}`)
}

func TestShortenURLWritesItsCodesInBothDialects(t *testing.T) {
	const file, request = "testdata/shorten-url-1.0.yaml", "https://didcomm.org/shorten-url/1.0/request-shortened-url"
	newAgent(t, file, "url-shortener", engine.NoHandlers).
		receive(`{"id": "t", "type": "`+request+`", "body": {"url": "wss://example.com"}}`, "t applied active request-received").
		report("invalid_protocol_scheme", "t applied reset start").wrote(`{"pthid": "t", "body": {"code": "invalid_protocol_scheme"}}`)
	newAgent(t, file, "url-shortener", engine.NoHandlers).
		receive(`{"@id": "t", "@type": "`+request+`", "url": "wss://example.com"}`, "t applied active request-received").
		report("invalid_protocol_scheme", "t applied reset start").wrote(`{"description": {"code": "invalid_protocol_scheme"}}`)
}
