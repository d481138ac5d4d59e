package veramotest

import (
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/message"
)

const otherDID = "did:example:other"

// request starts a thread with a mediator, which is to answer in the HTTP response.
func (p *parley) request(protocol message.Protocol, mediator veramo, name string, body any) string {
	p.t.Helper()
	return p.start(protocol, mediator.did, returning(engine.Draft{Name: name, Body: body}))
}

func TestVeramoGrantsUsMediation(t *testing.T) {
	v := newVeramo(t, settings{Mediates: true})
	p := newParley(t, v.did)

	thread := p.request(mediation, v, "mediate-request", nil)
	p.wantThread(thread, "completed granted", "sent mediate-request", "got mediate-grant")
	granted := p.received(thread)
	wantBody(t, granted.Body, grant{[]string{v.did}})
	var written struct {
		Created time.Time `json:"created_time"` // Only text decodes to this.
	}
	check(t, granted.Plaintext.Decode(&written))
	if granted.Created.IsZero() || granted.Created.Unix() != written.Created.Unix() {
		t.Errorf("read %v as %v", written.Created, granted.Created)
	}
	v.wantHoldings(p.did, holdings{Mediation: "GRANTED"})

	thread = p.request(mediation, v, "recipient-update", updates{[]update{{DID: p.did, Action: "add"}, {DID: otherDID, Action: "add"}}})
	p.wantThread(thread, "completed done", "sent recipient-update", "got recipient-update-response")
	v.wantHoldings(p.did, holdings{Mediation: "GRANTED", Recipients: []string{p.did, otherDID}})

	thread = p.request(mediation, v, "recipient-update", updates{[]update{{DID: otherDID, Action: "remove"}}})
	// The specification calls this field "updated".
	wantBody(t, p.received(thread).Body, updates{[]update{{otherDID, "remove", "success"}}})

	thread = p.request(mediation, v, "recipient-query", nil)
	p.wantThread(thread, "completed done", "sent recipient-query", "got recipient")
	wantBody(t, p.received(thread).Body, recipients{[]update{{DID: p.did}}})
	v.wantHoldings(p.did, holdings{Mediation: "GRANTED", Recipients: []string{p.did}})
}

func TestVeramoDeniesUsMediation(t *testing.T) {
	v := newVeramo(t, settings{Mediates: true, Denies: true})
	p := newParley(t, v.did)
	thread := p.request(mediation, v, "mediate-request", nil)
	p.wantThread(thread, "completed denied", "sent mediate-request", "got mediate-deny")
	var written map[string]message.JSON
	check(t, p.received(thread).Plaintext.Decode(&written))
	wantEqual(t, "the denial's body is", written["body"], "null")
	v.wantHoldings(p.did, holdings{Mediation: "DENIED"})
}

func TestWeGrantVeramoMediation(t *testing.T) {
	p := newMediator(t, &mediator{})
	v := newVeramo(t, settings{Mediator: p.did})

	thread := v.send(p.did, "mediate-request")
	p.wantThread(thread, "completed granted", "got mediate-request", "sent mediate-grant")
	wantEqual(t, "return_route is", p.received(thread).Headers["return_route"], "")
	v.wantHandled(thread, "mediate-grant DIDCommMessagingServiceAdded")
	v.wantHoldings(p.did, holdings{Routes: []string{p.did}})

	v.send(p.did, "recipient-update", update{DID: v.did, Action: "add"}, update{DID: otherDID, Action: "add"})
	p.mediator.wantHoldings(t, 0, v.did, otherDID)

	thread = v.send(p.did, "recipient-update", update{DID: otherDID, Action: "remove"})
	p.wantThread(thread, "completed done", "got recipient-update", "sent recipient-update-response")
	v.wantHandled(thread, "recipient-update-response")
	wantLast(v, updated{[]update{{otherDID, "remove", "success"}}})

	thread = v.send(p.did, "recipient-query")
	p.wantThread(thread, "completed done", "got recipient-query", "sent recipient")
	wantEqual(t, "return_route is", p.received(thread).Headers["return_route"], "")
	v.wantHandled(thread, "recipient")
	wantLast(v, recipients{[]update{{DID: v.did}}})
	p.mediator.wantHoldings(t, 0, v.did)
}

func TestWeDenyVeramoMediation(t *testing.T) {
	p := newMediator(t, &mediator{denies: true})
	v := newVeramo(t, settings{Mediator: p.did})
	thread := v.send(p.did, "mediate-request")
	p.wantThread(thread, "completed denied", "got mediate-request", "sent mediate-deny")
	v.wantHandled(thread, "mediate-deny")
	v.wantHoldings(p.did, holdings{})
}
