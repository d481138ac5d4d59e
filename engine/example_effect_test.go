package engine_test

import (
	"context"
	"fmt"
	"log"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
)

// An effect is done after its step commits, and undone when either party takes the step back.
func ExampleEffect() {
	spec, err := fsmspec.Parse("sale.yaml", []byte(`
protocol: https://example.com/sale/1.0
roles:
  shop:
    initial: start
    states:
      start: {receive: {payment: paid}}
      paid:  {send: {shipped: done}}
      done:  {final: true}
  buyer: {mirror: shop}`))
	if err != nil {
		log.Fatal(err)
	}
	type Bill struct{ Cents int }
	// Both may run more than once, so give a real bank job.Key() as its idempotency key.
	charge := engine.Effect[Bill]{
		Name: "charge",
		Do: func(_ context.Context, _ *engine.Job, bill Bill) error {
			fmt.Println("charge", bill.Cents)
			return nil
		},
		Undo: func(_ context.Context, _ *engine.Job, bill Bill) error {
			fmt.Println("refund", bill.Cents)
			return nil
		},
	}
	eng, err := engine.New(engine.Config{})
	if err != nil {
		log.Fatal(err)
	}
	if err := engine.RegisterEffect(eng, charge); err != nil {
		log.Fatal(err)
	}
	if err := engine.Register(eng, spec, "shop", engine.Handlers[struct{}]{
		"payment": func(step *engine.Step, _ *struct{}) error { return charge.Ask(step, Bill{Cents: 2500}) },
	}); err != nil {
		log.Fatal(err)
	}

	ctx := context.Background()
	res, err := eng.Receive(ctx, engine.Inbound{
		From: "did:example:buyer", To: "did:example:shop",
		Plaintext: []byte(`{"id": "1", "type": "https://example.com/sale/1.0/payment", "body": {}}`),
	})
	if err != nil {
		log.Fatal(err)
	}
	if res, err = eng.Report(ctx, res.Thread, problem.New("e.p.sold-out")); err != nil {
		log.Fatal(err)
	}
	fmt.Println(res.Events)
	// Output:
	// charge 2500
	// refund 2500
	// [error e.p.sold-out (paid -> start) undone charge]
}
