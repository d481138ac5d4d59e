package engine_test

import (
	"context"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

// orderProtocol is the definition that a market runs.
const orderProtocol = `
protocol: https://example.com/order/1.0
sequenced: true
roles:
  buyer:
    initial: start
    states:
      start:    {send: {order: choosing}}
      choosing: {send: {item: choosing, payment: paid}}
      paid:     {receive: {receipt: done}, timeout: 1h}
      done:     {final: true}
  shop:
    initial: start
    states:
      start:    {receive: {order: choosing}}
      choosing: {receive: {item: choosing, payment: paid}}
      paid:     {event: {pack: packed}}
      packed:   {send: {receipt: done}}
      done:     {final: true}
`

// The two sides of a market's thread.
var (
	buyer = threads.Key{Self: "did:example:buyer", ID: "order-1"}
	shop  = threads.Key{Self: "did:example:shop", ID: "order-1"}
)

// Basket is the shop's data for one thread.
type Basket struct{ Items []string }

// A market is one engine that plays both parties.
type market struct {
	*engine.Engine
	opening engine.Opening // Of the buyer's thread.
}

func newMarket(config engine.Config, handlers engine.Handlers[Basket]) market {
	spec := must(fsmspec.Parse("order.yaml", []byte(orderProtocol)))
	eng := must(engine.New(config))
	must(0, engine.Register(eng, spec, "buyer", engine.NoHandlers))
	must(0, engine.Register(eng, spec, "shop", handlers))
	return market{eng, engine.Opening{
		Protocol: spec.Protocol, Role: "buyer", Self: buyer.Self, ID: buyer.ID, Peer: shop.Self, First: engine.Draft{Name: "order"},
	}}
}

// deliver passes a call's messages to their recipient, and the answers back.
func (m market) deliver(res engine.Result, err error) {
	for _, sent := range must(res, err).Sent {
		m.deliver(m.Receive(context.Background(), engine.Inbound{From: sent.Thread.Self, To: sent.To, Plaintext: sent.Plaintext}))
	}
}

// open has the buyer start the thread, and send further messages.
func (m market) open(names ...string) market {
	m.deliver(m.Start(context.Background(), m.opening))
	for _, name := range names {
		m.deliver(m.Send(context.Background(), buyer, engine.Draft{Name: name}))
	}
	return m
}
