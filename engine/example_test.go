package engine_test

import (
	"context"
	"fmt"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

// orderProtocol is the definition that the examples run.
const orderProtocol = `
protocol: https://example.com/order/1.0
sequenced: true
max_errors: {count: 2}
problems:
  - {code: w.*.price-changed, then: ask}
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

// The two sides of the examples' thread.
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

// deliver passes a call's messages to their recipient, and the answers back, where a
// real agent would pack and post them. It returns each result on the way.
func (m market) deliver(res engine.Result, err error) []engine.Result {
	results := []engine.Result{must(res, err)}
	for _, sent := range res.Sent {
		in := engine.Inbound{From: sent.Thread.Self, To: sent.To, Plaintext: sent.Plaintext}
		results = append(results, m.deliver(m.Receive(context.Background(), in))...)
	}
	return results
}

// show is deliver, and prints what happens to whom.
func (m market) show(res engine.Result, err error) {
	for _, res := range m.deliver(res, err) {
		for _, event := range res.Events {
			fmt.Printf("%s: %s\n", event.Role, event)
		}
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

// One whole exchange. The other examples build on this file's market.
func Example() {
	ctx, m := context.Background(), newMarket(engine.Config{}, nil)
	m.show(m.Start(ctx, m.opening))
	m.show(m.Send(ctx, buyer, engine.Draft{Name: "payment"}))
	m.show(m.Fire(ctx, shop, "pack", nil))
	m.show(m.Send(ctx, shop, engine.Draft{Name: "receipt"}))
	// Output:
	// buyer: sent order (start -> choosing)
	// shop: received order (start -> choosing)
	// buyer: sent payment (choosing -> paid)
	// shop: received payment (choosing -> paid)
	// shop: fired pack (paid -> packed)
	// shop: sent receipt (packed -> done)
	// shop: completed (packed -> done)
	// buyer: received receipt (paid -> done)
	// buyer: completed (paid -> done)
}
