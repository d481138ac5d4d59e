package veramotest

import (
	"encoding/base64"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
)

// mediatedByVeramo returns a recipient of ours that can be reached only through its mediator.
func mediatedByVeramo(t *testing.T) (*parley, veramo) {
	v := newVeramo(t, settings{Mediates: true})
	p := newParley(t, v.did)
	p.request(mediation, v, "mediate-request", nil)
	p.request(mediation, v, "recipient-update", updates{[]update{{DID: p.did, Action: "add"}}})
	return p, v
}

// mediatingForVeramo is the same with the parts changed.
func mediatingForVeramo(t *testing.T, m *mediator) (*parley, veramo) {
	p := newMediator(t, m)
	v := newVeramo(t, settings{Mediator: p.did})
	v.send(p.did, "mediate-request")
	v.send(p.did, "recipient-update", update{DID: v.did, Action: "add"})
	return p, v
}

// unload takes each message of a thread's delivery, and returns the receipt for them.
func (p *parley) unload(thread string) receipt {
	p.t.Helper()
	var attached []attachment
	check(p.t, p.received(thread).Headers["attachments"].Decode(&attached))
	var r receipt
	for _, a := range attached {
		check(p.t, p.take(p.t.Context(), []byte(a.Data.JSON), nil))
		r.IDs = append(r.IDs, a.ID)
	}
	return r
}

func TestWePickUpFromVeramo(t *testing.T) {
	p, v := mediatedByVeramo(t)
	holding := func(queued int) holdings {
		return holdings{Mediation: "GRANTED", Recipients: []string{p.did}, Queued: queued}
	}
	ours, theirs := newParley(t, ""), newVeramo(t, settings{})
	ourPing, theirPing := ours.start(trustPing, p.did, ping), theirs.send(p.did, "ping")
	ours.wantThread(ourPing, "active ping-sent", "sent ping")

	thread := p.request(pickup, v, "status-request", nil)
	p.wantThread(thread, "completed done", "sent status-request", "got status")
	wantBody(t, p.received(thread).Body, status{2})

	// The first receipt goes on its delivery's thread.
	thread = p.request(pickup, v, "delivery-request", wanted{Limit: 1})
	got := p.unload(thread)
	v.wantHoldings(p.did, holding(2))
	_, err := p.eng.Send(t.Context(), p.key(thread), returning(engine.Draft{Name: "messages-received", Body: got}))
	check(t, err)
	p.wantThread(thread, "completed done", "sent delivery-request", "got delivery", "sent messages-received", "got status")
	wantBody(t, p.received(thread).Body, status{1})
	v.wantHandled(thread, "delivery-request ReturnRouteResponse", "messages-received ReturnRouteResponse")

	// The second begins a thread, as in the specification's sample.
	thread = p.request(pickup, v, "delivery-request", wanted{Limit: 10})
	p.wantThread(thread, "completed delivered", "sent delivery-request", "got delivery")
	thread = p.request(pickup, v, "messages-received", p.unload(thread))
	p.wantThread(thread, "completed done", "sent messages-received", "got status")
	v.wantHoldings(p.did, holding(0))

	thread = p.request(pickup, v, "delivery-request", wanted{Limit: 10})
	p.wantThread(thread, "completed done", "sent delivery-request", "got status")
	wantBody(t, p.received(thread).Body, status{0})

	p.wantThread(ourPing, "completed done", "got ping", "sent ping-response")
	p.wantThread(theirPing, "completed done", "got ping", "sent ping-response")
	ours.wantThread(ourPing, "completed done", "sent ping", "got ping-response")
	theirs.wantHandled(theirPing, "ping-response TrustPingResponseReceived")
}

func TestVeramoPicksUpFromUs(t *testing.T) {
	p, v := mediatingForVeramo(t, &mediator{})
	ours, theirs := newParley(t, ""), newVeramo(t, settings{})
	ourPing, theirPing := ours.start(trustPing, v.did, ping), theirs.send(v.did, "ping")
	v.wantHandled(ourPing)

	thread := v.send(p.did, "status-request")
	p.wantThread(thread, "completed done", "got status-request", "sent status")
	v.wantHandled(thread, "status")
	wantLast(v, status{2})

	thread = v.send(p.did, "delivery-request")
	p.wantThread(thread, "completed done", "got delivery-request", "sent delivery", "got messages-received", "sent status")
	v.wantHandled(thread, "status", "delivery") // It is done with a delivery once its receipt is answered.
	p.mediator.wantHoldings(t, 0, v.did)

	thread = v.send(p.did, "delivery-request")
	p.wantThread(thread, "completed done", "got delivery-request", "sent status")
	wantLast(v, status{0})

	v.wantHandled(ourPing, "ping didCommMsgFromMediator TrustPingResponseSent")
	v.wantHandled(theirPing, "ping didCommMsgFromMediator TrustPingResponseSent")
	ours.wantThread(ourPing, "completed done", "sent ping", "got ping-response")
	theirs.wantHandled(theirPing, "ping-response TrustPingResponseReceived")
}

func TestVeramoDropsADeliveryInBase64(t *testing.T) {
	p, v := mediatingForVeramo(t, &mediator{encode: func(a *attachment) {
		a.Data.JSON, a.Data.Base64 = "", base64.RawURLEncoding.EncodeToString([]byte(a.Data.JSON))
	}})
	pinged := newParley(t, "").start(trustPing, v.did, ping)
	thread := v.send(p.did, "delivery-request")
	p.wantThread(thread, "completed delivered", "got delivery-request", "sent delivery")
	p.mediator.wantHoldings(t, 1, v.did)
	v.wantHandled(thread, "delivery")
	v.wantHandled(pinged)
}

func TestVeramoDeliversOnlyWhatIsForTheDIDThatAsks(t *testing.T) {
	p, v := mediatedByVeramo(t)
	second := newParley(t, v.did)
	p.request(mediation, v, "recipient-update", updates{[]update{{DID: second.did, Action: "add"}}})
	newParley(t, "").start(trustPing, second.did, ping)

	thread := p.request(pickup, v, "delivery-request", wanted{Limit: 10, DID: second.did})
	p.wantThread(thread, "completed done", "sent delivery-request", "got status")
	wantBody(t, p.received(thread).Body, status{0})
	v.wantHoldings(p.did, holdings{Mediation: "GRANTED", Recipients: []string{p.did, second.did}, Queued: 1})

	thread = second.request(pickup, v, "delivery-request", wanted{Limit: 10})
	second.wantThread(thread, "completed delivered", "sent delivery-request", "got delivery")
}

func TestWeGiveUpOnWhatVeramoLeavesUnanswered(t *testing.T) {
	for _, request := range []engine.Draft{
		{Name: "status-request"}, // It lacks return_route.
		returning(engine.Draft{Name: "live-delivery-change", Body: map[string]bool{"live_delivery": true}}),
	} {
		t.Run(request.Name, func(t *testing.T) {
			p, v := mediatedByVeramo(t)
			request.Expires = p.clock.Now().Add(time.Minute)
			thread := p.start(pickup, v.did, request)
			p.wantThread(thread, "active status-requested", "sent "+request.Name)
			v.wantHandled(thread, request.Name)

			p.clock.Add(2 * time.Minute)
			_, err := p.eng.Sweep(t.Context())
			check(t, err)
			p.wantThread(thread, "reset start", "sent "+request.Name, "sent problem-report")
			wantLast(v, struct{ Code string }{"e.p.req.time.no-response"})
		})
	}
}
