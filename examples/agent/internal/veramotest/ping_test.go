package veramotest

import (
	"testing"

	"github.com/parley-engine/parley/engine"
)

var ping = engine.Draft{Name: "ping"}

func TestVeramoAnswersOurPing(t *testing.T) {
	p, v := newParley(t, ""), newVeramo(t, settings{})
	thread := p.start(trustPing, v.did, ping)
	p.wantThread(thread, "completed done", "sent ping", "got ping-response")
	v.wantHandled(thread, "ping TrustPingResponseSent")
}

func TestWeAnswerVeramosPing(t *testing.T) {
	p, v := newParley(t, ""), newVeramo(t, settings{})
	thread := v.send(p.did, "ping")
	p.wantThread(thread, "completed done", "got ping", "sent ping-response")
	wantEqual(t, "the ping's body is", p.received(thread).Body, `{"responseRequested":true}`)
	v.wantHandled(thread, "ping-response TrustPingResponseReceived")
}

func TestVeramoAnswersAPingThatWantsNoAnswer(t *testing.T) {
	p, v := newParley(t, ""), newVeramo(t, settings{})
	thread := p.start(trustPing, v.did, engine.Draft{Name: "ping-no-response"})
	p.wantThread(thread, "completed done", "sent ping", "got ping-response", "ignored")
	v.wantHandled(thread, "ping TrustPingResponseSent")
	wantEqual(t, "the number of messages that Veramo got is", len(v.handled()), 1)
	wantLast(v, map[string]bool{"response_requested": false})
}

func TestVeramoAnswersTwiceOnAReturnRoute(t *testing.T) {
	p, v := newParley(t, ""), newVeramo(t, settings{})
	thread := p.start(trustPing, v.did, returning(ping))
	p.wantThread(thread, "completed done", "sent ping", "got ping-response", "got ping-response", "duplicate")
	v.wantHandled(thread, "ping TrustPingResponseSent ReturnRouteResponse")
}
