package engine_test

import (
	"context"
	"fmt"
	"log"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

// One whole exchange, with one engine that plays both parties.
func Example() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	spec, err := fsmspec.Parse("order.yaml", []byte(`
protocol: https://example.com/order/1.0
roles:
  buyer:
    initial: start
    states:
      start:    {send: {order: choosing}}
      choosing: {send: {payment: paid}}
      paid:     {receive: {receipt: done}, timeout: 1h}
      done:     {final: true}
  shop:
    initial: start
    states:
      start:    {receive: {order: choosing}}
      choosing: {receive: {payment: paid}}
      paid:     {event: {pack: packed}}
      packed:   {send: {receipt: done}}
      done:     {final: true}`))
	check(err)
	eng, err := engine.New(engine.Config{})
	check(err)
	check(engine.Register(eng, spec, "buyer", engine.NoHandlers))
	check(engine.Register(eng, spec, "shop", engine.NoHandlers))

	// show prints what a call did, and hands its messages to their recipient. An agent packs
	// and posts them, and fills From with the sender that the envelope proves.
	ctx := context.Background()
	var show func(engine.Result, error)
	show = func(res engine.Result, err error) {
		check(err)
		for _, event := range res.Events {
			fmt.Printf("%s: %s\n", event.Role, event)
		}
		for _, sent := range res.Sent {
			show(eng.Receive(ctx, engine.Inbound{From: sent.Thread.Self, To: sent.To, Plaintext: sent.Plaintext}))
		}
	}

	buyer := threads.Key{Self: "did:example:buyer", ID: "order-1"}
	shop := threads.Key{Self: "did:example:shop", ID: "order-1"}
	show(eng.Start(ctx, engine.Opening{
		Protocol: spec.Protocol, Role: "buyer", Self: buyer.Self, ID: buyer.ID, Peer: shop.Self, First: engine.Draft{Name: "order"},
	}))
	show(eng.Send(ctx, buyer, engine.Draft{Name: "payment"}))
	show(eng.Fire(ctx, shop, "pack", nil))
	show(eng.Send(ctx, shop, engine.Draft{Name: "receipt"}))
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
