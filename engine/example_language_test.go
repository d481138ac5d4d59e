package engine_test

import (
	"context"
	"fmt"
	"log"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
)

// Where a transition lists several states, each party's handler chooses by the message.
func ExampleStep_Choose() {
	spec, err := fsmspec.Parse("auction.yaml", []byte(`
protocol: https://example.com/auction/1.0
roles:
  bidder:
    initial: bidding
    states:
      bidding: {send: {bid: [bidding, sold]}}
      sold:    {final: true}
  seller: {mirror: bidder}`))
	if err != nil {
		log.Fatal(err)
	}
	type Bid struct{ Cents int }
	handlers := engine.Handlers[struct{}]{"bid": engine.On(func(step *engine.Step, _ *struct{}, bid Bid) error {
		if bid.Cents >= 1000 {
			step.Choose("sold")
		}
		return nil
	})}
	eng, err := engine.New(engine.Config{})
	if err != nil {
		log.Fatal(err)
	}
	for role := range spec.Roles {
		if err := engine.Register(eng, spec, role, handlers); err != nil {
			log.Fatal(err)
		}
	}

	ctx := context.Background()
	for _, cents := range []int{500, 1200} {
		sent, err := eng.Start(ctx, engine.Opening{
			Protocol: spec.Protocol, Role: "bidder", Self: "did:example:bidder", Peer: "did:example:seller",
			First: engine.Draft{Name: "bid", Body: Bid{Cents: cents}},
		})
		if err != nil {
			log.Fatal(err)
		}
		got, err := eng.Receive(ctx, engine.Inbound{From: sent.Thread.Self, To: sent.Sent[0].To, Plaintext: sent.Sent[0].Plaintext})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(cents, sent.State, got.State)
	}
	// Output:
	// 500 bidding bidding
	// 1200 sold sold
}
