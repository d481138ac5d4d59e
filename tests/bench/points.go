package main

import (
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

// points times whole bookings between two engines, under a definition with points and the same without.
// Short rounds, and many of them, keep the machine's other work from deciding.
func points() {
	times := mediansOf(101, bookings(withPoints), bookings(withoutPoints))
	row("Time for a message on a thread with points, against one without", "at most 1.05", times[0]/times[1], "%.1f µs against %.1f", times[0], times[1])
}

// Each role commits once, and learns of the other's point from its next message.
const bookingDefinition = `
protocol: https://example.com/booking/1.0
sequenced: true
roles:
  shipper:
    initial: start
    states:
      start:    {send: {request: listing}}
      listing:  {send: {submit: asked}}
      asked:    {receive: {quote: quoted}}
      quoted:   {send: {payment: paid}}
      paid:     {receive: {receipt: booked}}
      booked:   {send: {label: labelled}, commits: true}
      labelled: {send: {hand-over: handed}}
      handed:   {receive: {position: handed, arrival: arrived}}
      arrived:  {send: {thanks: done}}
      done:     {final: true}
  carrier:
    mirror: shipper
    states:
      handed: {commits: true}
`

var (
	withPoints    = must(fsmspec.Parse("booking.yaml", []byte(bookingDefinition)))
	withoutPoints = must(fsmspec.Parse("booking.yaml", []byte(strings.ReplaceAll(bookingDefinition, "commits: true", "commits: false"))))
)

const shipper, carrier = "did:example:shipper", "did:example:carrier"

// booking is what follows the shipper's request.
var booking = []struct{ from, name string }{
	{shipper, "submit"}, {carrier, "quote"}, {shipper, "payment"}, {carrier, "receipt"},
	{shipper, "label"}, {shipper, "hand-over"}, {carrier, "position"}, {carrier, "arrival"}, {shipper, "thanks"},
}

// A trade is the engine of each party, by identity.
type trade map[string]*engine.Engine

func newTrade(spec *fsmspec.Spec) trade {
	t := trade{}
	for role, self := range map[string]string{"shipper": shipper, "carrier": carrier} {
		t[self] = must(engine.New(engine.Config{MaxThreadsPerPeer: math.MaxInt}))
		check(engine.Register(t[self], spec, role, engine.NoHandlers))
	}
	return t
}

// book plays a request and so many of the messages after it, and returns the thread's id.
func (t trade) book(ctx context.Context, messages int) string {
	opened := must(t[shipper].Start(ctx, engine.Opening{Protocol: withPoints.Protocol, Self: shipper, Peer: carrier, First: engine.Draft{Name: "request"}}))
	t.carry(ctx, opened.Sent[0])
	for _, m := range booking[:messages] {
		t.carry(ctx, must(t[m.from].Send(ctx, threads.Key{Self: m.from, ID: opened.Thread.ID}, engine.Draft{Name: m.name})).Sent[0])
	}
	return opened.Thread.ID
}

func (t trade) carry(ctx context.Context, m threads.Outbound) {
	if res := must(t[m.To].Receive(ctx, engine.Inbound{From: m.From(), To: m.To, Plaintext: m.Plaintext})); res.Outcome != threads.Applied {
		panic(fmt.Sprintf("the message was %s: %v", res.Outcome, res.Events))
	}
}

// bookings is a trial that returns the microseconds to send and receive each message.
func bookings(spec *fsmspec.Spec) func() float64 {
	return func() float64 {
		const n = 300
		t := newTrade(spec)
		whole := func(ctx context.Context, _ []byte) ([]byte, error) { t.book(ctx, len(booking)); return nil, nil }
		return perMessage(whole, make([][]byte, n), 1) / float64(len(booking)+1)
	}
}
