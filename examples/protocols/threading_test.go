package protocols_test

import (
	"fmt"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/message"
)

func TestPickupTakesMessagesThatNameNoThread(t *testing.T) {
	mediator := newAgent(t, "messagepickup-3.0.yaml", "mediator", engine.NoHandlers)
	mediator.receive(`{"id": "ask", "type": "https://didcomm.org/messagepickup/3.0/delivery-request",
		"body": {"limit": 3}, "return_route": "all"}`, "ask applied active delivery-requested")
	mediator.send("delivery", "ask applied completed delivered").wrote(`{"type": "https://didcomm.org/messagepickup/3.0/delivery", "thid": "ask"}`)
	mediator.receive(`{"id": "got", "type": "https://didcomm.org/messagepickup/3.0/messages-received",
		"body": {"message_id_list": ["m1"]}}`, "got applied completed confirmed").wroteNothing()
	mediator.send("status", "got applied completed done").wrote(`{"thid": "got"}`)

	recipient := newAgent(t, "messagepickup-2.0.yaml", "recipient", engine.NoHandlers)
	recipient.receive(`{"@id": "count", "@type": "https://didcomm.org/messagepickup/2.0/status", "message_count": 1}`, "count applied completed done")
	recipient.receive(`{"@id": "live", "@type": "https://didcomm.org/messagepickup/2.0/delivery",
		"~attach": [{"@id": "m1", "data": {"base64": "e30="}}]}`, "live applied completed delivered")
	recipient.send("messages-received", "live applied completed confirmed").wrote(`{"~thread": {"thid": "live"}}`)
}

func TestManyPartiesAnswerOneInvitation(t *testing.T) {
	sender := newAgent(t, "out-of-band-1.1.yaml", "sender", engine.Handlers[struct{}]{
		"answered": engine.On(func(step *engine.Step, _ *struct{}, body struct{ Reusable bool }) error {
			if body.Reusable {
				step.Choose("await-response")
			}
			return nil
		}),
	})
	if err := engine.Register(sender.eng, load(t, "connections-1.0.yaml"), "inviter", engine.NoHandlers); err != nil {
		t.Fatal(err)
	}
	sender.start(engine.Opening{Peer: self, First: engine.Draft{Name: "invitation", ID: "poster"}}, "poster applied active await-response").
		wrote(`{"@id": "poster", "@type": "https://didcomm.org/out-of-band/1.1/invitation"}`)

	for _, who := range []string{"carol", "dave"} {
		sender.receiveFrom("did:example:"+who, fmt.Sprintf(`{"@id": %q, "@type": "https://didcomm.org/out-of-band/1.1/handshake-reuse",
			"~thread": {"thid": %[1]q, "pthid": "poster"}}`, who), who+" applied active reuse-requested")
		sender.send("handshake-reuse-accepted", who+" applied completed done").wrote(fmt.Sprintf(`{"~thread": {"thid": %q, "pthid": "poster"}}`, who))
		sender.fire("poster", "answered", message.JSON(`{"Reusable": true}`), "poster applied active await-response")
	}
	// With ourselves as its peer, nobody who has read the invitation can end it.
	sender.receive(`{"@id": "no", "@type": "https://didcomm.org/out-of-band/1.1/problem_report",
		"~thread": {"pthid": "poster"}, "description": {"code": "declined", "en": "No."}}`, "poster unmatched active await-response").wroteNothing()

	sender.receive(`{"@id": "new", "@type": "https://didcomm.org/connections/1.0/request",
		"~thread": {"pthid": "poster"}, "label": "Alice", "connection": {"DID": "a"}}`, "new applied active requested")
	sender.fire("poster", "answered", message.JSON(`{}`), "poster applied completed done")
}

func TestAReuseNamesTheInvitationAsParent(t *testing.T) {
	receiver := newAgent(t, "out-of-band-1.1.yaml", "receiver", engine.NoHandlers)
	receiver.receive(`{"@id": "poster", "@type": "https://didcomm.org/out-of-band/1.1/invitation",
		"handshake_protocols": ["https://didcomm.org/didexchange/1.1"], "services": ["did:example:alice"]}`, "poster applied active prepare-response")
	receiver.start(engine.Opening{Peer: peer, ID: "t", Parent: "poster", Detached: true, First: engine.Draft{Name: "handshake-reuse"}},
		"t applied active reuse-requested").wrote(`{"@id": "t", "~thread": {"thid": "t", "pthid": "poster"}}`)
	receiver.receive(`{"@id": "2", "@type": "https://didcomm.org/out-of-band/1.1/handshake-reuse-accepted",
		"~thread": {"thid": "t", "pthid": "poster"}}`, "t applied completed done")
}

func TestAConnectionRequestBeginsAThreadUnderItsInvitation(t *testing.T) {
	const old = "did:sov:BzCbsNYhMrjHiqZDTUASHg;spec/"
	inviter := newAgent(t, "connections-1.0.yaml", "inviter", engine.NoHandlers)
	inviter.start(engine.Opening{First: engine.Draft{Name: "invitation", ID: "qr"}}, "qr applied completed invited")
	inviter.receive(`{"@id": "t", "@type": "`+old+`connections/1.0/request", "~thread": {"pthid": "qr"}, "connection": {"DID": "a"}}`, "t applied active requested")
	inviter.send("response", "t applied active responded").wrote(`{"~thread": {"thid": "t"}}`)
	ack := `{"@id": %q, "@type": "` + old + `notification/1.0/ack", "~thread": {"thid": "t"}, "status": "OK"}`
	inviter.receive(fmt.Sprintf(ack, "2"), "t applied completed complete")
	inviter.receive(fmt.Sprintf(ack, "3"), "t ignored completed complete").wroteNothing()

	invitee := newAgent(t, "connections-1.0.yaml", "invitee", engine.NoHandlers)
	invitee.start(engine.Opening{Peer: peer, ID: "t", Parent: "qr", Detached: true, First: engine.Draft{Name: "request"}}, "t applied active requested").
		wrote(`{"@id": "t", "~thread": {"pthid": "qr"}}`)
}

func TestPresentProof3AcksWithOnlyAPthid(t *testing.T) {
	const file = "testdata/present-proof-3.0.yaml"
	type promise struct {
		WillConfirm bool `json:"will_confirm"`
	}
	handlers := engine.Handlers[promise]{
		"request-presentation": engine.On(func(_ *engine.Step, data *promise, body promise) error {
			*data = body
			return nil
		}),
		"presentation": func(step *engine.Step, data *promise) error {
			if data.WillConfirm {
				step.Choose("presentation-sent")
			}
			return nil
		},
	}
	for _, c := range []struct{ body, presented, link string }{
		{`{"will_confirm": true}`, "active presentation-sent", "pthid"},
		{`{"will_confirm": true}`, "active presentation-sent", "thid"},
		{`{}`, "completed done", "pthid"},
	} {
		prover := newAgent(t, file, "prover", handlers)
		prover.receive(`{"id": "t", "type": "https://didcomm.org/present-proof/3.0/request-presentation", "body": `+c.body+`}`, "t applied active request-received")
		prover.send("presentation", "t applied "+c.presented)
		prover.receive(`{"id": "2", "type": "https://didcomm.org/present-proof/3.0/ack", "`+c.link+`": "t", "body": {"status": "OK"}}`, "t applied completed acked")
	}

	verifier := newAgent(t, file, "verifier", engine.NoHandlers)
	verifier.receive(`{"id": "t", "type": "https://didcomm.org/present-proof/3.0/propose-presentation", "pthid": "invitation"}`, "t applied active proposal-received")
	verifier.send("request-presentation", "t applied active request-sent")
	verifier.receive(`{"id": "2", "type": "https://didcomm.org/present-proof/3.0/presentation", "thid": "t", "body": {}}`, "t applied completed done")
	verifier.send("ack", "t applied completed acked").wrote(`{"pthid": "t", "thid": null}`)
}

func TestCoprotocolNamesItsBindingInPthid(t *testing.T) {
	called := newAgent(t, "testdata/coprotocol-0.5.yaml", "called", engine.NoHandlers)
	called.receive(`{"@id": "t", "@type": "https://didcomm.org/coprotocol/1.0/bind", "goal_code": "aries.buy", "co_binding_id": null}`, "t applied active binding")
	called.send("attach", "t applied active attached").wrote(`{"~thread": {"pthid": "t", "thid": null}}`)
	called.receive(`{"@id": "2", "@type": "https://didcomm.org/coprotocol/1.0/input", "~thread": {"pthid": "t"}, "interaction_point": "invoke"}`, "t applied active attached")
	called.send("return", "t applied completed done").
		wrote(`{"@type": "https://didcomm.org/coprotocol/0.5/output", "interaction_point": "return", "~thread": {"pthid": "t", "thid": null}}`)
}

func TestAQuestionIsAnsweredInTheDialectThatItCameIn(t *testing.T) {
	const file, question = "questionanswer-1.0.yaml", "https://didcomm.org/questionanswer/1.0/question"
	newAgent(t, file, "responder", engine.NoHandlers).
		receive(`{"@id": "t", "@type": "`+question+`", "question_text": "Tea?", "valid_responses": [{"text": "Yes"}]}`, "t applied active asked").
		send("answer", "t applied completed answered").wrote(`{"~thread": {"thid": "t"}}`)
	newAgent(t, file, "responder", engine.NoHandlers).
		receive(`{"id": "t", "type": "`+question+`", "body": {"question_text": "Tea?"}}`, "t applied active asked").
		send("answer", "t applied completed answered").wrote(`{"thid": "t"}`)
}

func TestAMenuMayFollowAPerform(t *testing.T) {
	requester := newAgent(t, "action-menu-2.0.yaml", "requester", engine.NoHandlers)
	requester.receive(`{"id": "t", "type": "https://didcomm.org/action-menu/2.0/menu", "body": {"options": [{"name": "more"}]}}`, "t applied active preparing-selection")
	requester.send("perform", "t applied completed done").wrote(`{"thid": "t"}`)
	requester.receive(`{"id": "2", "thid": "t", "type": "https://didcomm.org/action-menu/2.0/menu", "body": {"options": []}}`, "t applied completed next-menu")
	requester.send("perform", "t applied completed done").wrote(`{"thid": "t"}`)
}

func TestIden3FetchesEachCredentialOnTheOffersThread(t *testing.T) {
	iden3 := func(id, name, body string) string {
		return fmt.Sprintf(`{"id": %q, "thid": "t", "typ": "application/iden3comm-plain-json",
			"type": "https://iden3-communication.io/credentials/1.0/%s", "body": %s}`, id, name, body)
	}
	holder := newAgent(t, "iden3-credentials-1.0.yaml", "holder", engine.Handlers[int]{
		"offer": engine.On(func(_ *engine.Step, left *int, offer struct {
			Credentials []struct{} `json:"credentials"`
		}) error {
			*left = len(offer.Credentials)
			return nil
		}),
		"issuance-response": func(step *engine.Step, left *int) error {
			if *left--; *left == 0 {
				step.Choose("done")
			}
			return nil
		},
	})
	holder.receive(iden3("t", "offer", `{"url": "https://example.com", "credentials": [{"id": "a"}, {"id": "b"}]}`), "t applied active offered")
	holder.send("fetch-request", "t applied active fetching").wrote(`{"thid": "t", "typ": "application/iden3comm-plain-json"}`)
	holder.receive(iden3("2", "issuance-response", `{"credential": {}}`), "t applied completed issued")
	holder.send("fetch-request", "t applied completed fetching-more").wrote(`{"thid": "t"}`)
	holder.receive(iden3("3", "issuance-response", `{"credential": {}}`), "t applied completed done")

	for _, name := range []string{"status", "status-update"} {
		newAgent(t, "iden3-credentials-1.0.yaml", "holder", engine.NoHandlers).
			receive(iden3("t", name, `{"id": "a", "reason": "revoked"}`), "t applied completed done")
	}
}

func TestAForwardedInvitationEndsItsIntroduction(t *testing.T) {
	receiver := newAgent(t, "out-of-band-1.1.yaml", "receiver", engine.NoHandlers)
	if err := engine.Register(receiver.eng, load(t, "../introduce/introduce.yaml"), "introducee", engine.NoHandlers); err != nil {
		t.Fatal(err)
	}
	invitation := `{"@id": %q, "@type": "https://didcomm.org/out-of-band/1.0/invitation", "~thread": {"pthid": %q}, "label": "Carol"}`
	receiver.receive(`{"@id": "t", "@type": "https://didcomm.org/introduce/1.0/proposal", "to": {"name": "Carol"}}`, "t applied active deciding")
	receiver.send("approval", "t applied active waiting").wrote(`{"@type": "https://didcomm.org/introduce/1.0/response", "approve": true}`)
	receiver.receive(fmt.Sprintf(invitation, "forwarded", "t"), "t applied completed done")
	receiver.receive(fmt.Sprintf(invitation, "other", "elsewhere"), "other applied active prepare-response")
}

func TestAResponderTakesAMenuRequestAtAnyTime(t *testing.T) {
	request := `{"id": %q, "thid": "t", "type": "https://didcomm.org/action-menu/2.0/menu-request"}`
	responder := newAgent(t, "action-menu-2.0.yaml", "responder", engine.NoHandlers)
	responder.receive(fmt.Sprintf(request, "t"), "t applied active preparing-root-menu")
	responder.receive(fmt.Sprintf(request, "2"), "t applied active preparing-root-menu").send("menu", "t applied active awaiting-selection")
	responder.receive(fmt.Sprintf(request, "3"), "t applied active preparing-root-menu").send("menu", "t applied active awaiting-selection")
	responder.receive(`{"id": "4", "thid": "t", "type": "https://didcomm.org/action-menu/2.0/perform", "body": {"name": "a"}}`, "t applied completed done")
	responder.receive(fmt.Sprintf(request, "5"), "t applied completed done").send("menu", "t applied completed next-menu")
}

func TestAnEmptyMessageConfirmsAnInvalidation(t *testing.T) {
	const file = "testdata/shorten-url-1.0.yaml"
	for _, thid := range []string{``, `"thid": "t", `} {
		newAgent(t, file, "long-url-provider", engine.NoHandlers).open("invalidate-shortened-url", "t applied completed invalidate-sent").
			receive(`{"id": "2", "type": "https://didcomm.org/empty/1.0/empty", `+thid+`"ack": ["t"], "body": {}}`, "t applied completed invalidated")
	}
	newAgent(t, file, "url-shortener", engine.NoHandlers).
		receive(`{"id": "t", "type": "https://didcomm.org/shorten-url/1.0/invalidate-shortened-url",
			"body": {"shortened_url": "https://example.com/a"}}`, "t applied completed invalidate-received").
		send("empty", "t applied completed invalidated").wrote(`{"type": "https://didcomm.org/empty/1.0/empty", "ack": ["t"]}`)
}
