package peers

import (
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/problem"
)

func TestCredoReadsOurThreadAndTiming(t *testing.T) {
	x := ariesExchange(t, "sequenced: true")
	proposal := x.open(threadID, engine.Draft{})
	x.issuer.receive(proposal...)
	x.clock.Add(time.Minute)
	later, expires := x.clock.Now().UTC(), epoch.Add(24*time.Hour)
	offer := x.issuer.send(engine.Draft{Name: "offer", Expires: expires})
	x.holder.receive(offer...)
	report := x.holder.report(problem.New("e.p.req.declined"))

	const childID = "0b9e4c77-1a2d-4f60-8e35-6c7d8e9fa0b1"
	plain := proposed(t)
	child := plain.holder.sent(plain.holder.engine.Start(t.Context(), engine.Opening{
		Protocol: plain.protocol, Self: holderDID, Peer: issuerDID, ID: childID, Parent: threadID,
		First: engine.Draft{Name: "propose"},
	}))

	cases := []struct {
		name    string
		reading reading
		want    view
	}{
		{"opening", as(t, anyMessage, proposal), view{
			ThreadID: threadID, SenderOrder: new(0), ReceivedOrders: map[string]int{issuerDID: -1},
			OutTime: epoch, ExpiresTime: epoch.Add(time.Hour),
		}},
		{"reply", as(t, anyMessage, offer), view{
			ThreadID: threadID, SenderOrder: new(0), ReceivedOrders: map[string]int{holderDID: 0},
			OutTime: later, ExpiresTime: expires,
		}},
		{"report", as(t, genericReport, report), view{
			ThreadID: threadID, SenderOrder: new(1), ReceivedOrders: map[string]int{issuerDID: 0},
			OutTime: later, Description: known("e.p.req.declined"),
		}},
		{"child thread", as(t, anyMessage, child), view{
			ThreadID: childID, ParentThreadID: threadID, OutTime: epoch, ExpiresTime: epoch.Add(time.Hour),
		}},
	}
	var readings []reading
	for _, c := range cases {
		readings = append(readings, c.reading)
	}
	for i, seen := range credoReads(t, readings...) {
		t.Run(cases[i].name, func(t *testing.T) {
			seen.mustBeValid(t, readings[i])
			equal(t, "Credo's view", seen, cases[i].want)
		})
	}
}
