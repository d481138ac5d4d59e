package recipes_test

import (
	"context"
	"errors"
	"fmt"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

const deliveryDefinition = `
protocol: https://example.com/delivery/1.0
sequenced: true
wins: [shipped] # A cancel that crosses the shipment is taken back on both sides.
roles:
  warehouse:
    initial: start
    states:
      start:      {receive: {order: packing}}
      packing:    {send: {shipped: done}, receive: {cancel: cancelling}}
      cancelling: {send: {called-off: cancelled}}
      done:       {final: true, commits: true}
      cancelled:  {final: true, cancels: true} # Reaching it undoes the earlier effects.
  customer:
    mirror: warehouse
    states:
      packing:    {timeout: 7d}
      cancelling: {timeout: 1d}
accept: [{kind: dispute, reason: The customer may give up just as we ship.}]
`

// A StockFunc reserves or releases goods, once for each key. A released key reserves nothing.
type StockFunc func(ctx context.Context, key string) error

func registerWarehouse(eng *engine.Engine, spec *fsmspec.Spec, reserve, release StockFunc) error {
	stock := engine.Effect[struct{}]{
		Name: "reserve-stock",
		Do:   func(ctx context.Context, job *engine.Job, _ struct{}) error { return reserve(ctx, job.Key()) },
		Undo: func(ctx context.Context, job *engine.Job, _ struct{}) error { return release(ctx, job.Key()) },
	}
	return errors.Join(engine.RegisterEffect(eng, stock), engine.Register(eng, spec, "warehouse", engine.Handlers[struct{}]{
		"order":  func(step *engine.Step, _ *struct{}) error { return stock.Ask(step, struct{}{}) },
		"cancel": func(step *engine.Step, _ *struct{}) error { step.Reply(engine.Draft{Name: "called-off"}); return nil },
	}))
}

func Example_cancel() {
	spec, err := fsmspec.Parse("delivery.yaml", []byte(deliveryDefinition))
	check(err)
	eng, err := engine.New(engine.Config{})
	check(err)
	say := func(text string) StockFunc {
		return func(context.Context, string) error { fmt.Println(text); return nil }
	}
	check(registerWarehouse(eng, spec, say("the goods are reserved"), say("the goods are released")))
	check(engine.Register(eng, spec, "customer", engine.NoHandlers))

	ctx, deliver := context.Background(), network(eng)
	order := func(id string) (warehouse, customer threads.Key) {
		warehouse, customer = threads.Key{Self: "did:example:warehouse", ID: id}, threads.Key{Self: "did:example:customer", ID: id}
		deliver(eng.Start(ctx, engine.Opening{
			Protocol: spec.Protocol, Role: "customer", Self: customer.Self, ID: id, Peer: warehouse.Self,
			First: engine.Draft{Name: "order"},
		}))
		return warehouse, customer
	}

	warehouse, customer := order("in-time")
	deliver(eng.Send(ctx, customer, engine.Draft{Name: "cancel"}))
	show(eng, warehouse, customer)

	// The customer cancels while the news of the shipment is still on its way.
	warehouse, customer = order("too-late")
	shipped, err := eng.Send(ctx, warehouse, engine.Draft{Name: "shipped"})
	deliver(eng.Send(ctx, customer, engine.Draft{Name: "cancel"}))
	deliver(shipped, err)
	show(eng, warehouse, customer)
	// Output:
	// the goods are reserved
	// the goods are released
	// warehouse: completed in cancelled
	// customer: completed in cancelled
	// the goods are reserved
	// warehouse: completed in done
	// customer: completed in done
}
