package engine_test

import (
	"context"
	"fmt"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// An effect is done after its step commits, and undone when either party takes the step back.
func ExampleEffect() {
	type Charge struct{ Cents int }
	charge := engine.Effect[Charge]{
		Name: "charge",
		Do: func(_ context.Context, job *engine.Job, c Charge) error {
			fmt.Println("charge", c.Cents) // Give a real bank job.Key().
			job.Fire("pack", nil)
			return nil
		},
		Undo: func(_ context.Context, _ *engine.Job, c Charge) error {
			fmt.Println("refund", c.Cents)
			return nil
		},
	}
	m := newMarket(engine.Config{}, engine.Handlers[Basket]{
		"payment": func(step *engine.Step, _ *Basket) error { return charge.Ask(step, Charge{Cents: 2500}) },
	})
	must(0, engine.RegisterEffect(m.Engine, charge))
	m.open("payment")
	m.show(m.Report(context.Background(), buyer, problem.New("e.choosing.forgot-something")))
	// Output:
	// charge 2500
	// refund 2500
	// buyer: error e.choosing.forgot-something (paid -> choosing)
	// shop: error e.choosing.forgot-something (packed -> choosing)
	// shop: undone charge
}

func ExampleEngine_Wait() {
	ctx, stop := context.WithTimeout(context.Background(), time.Minute)
	defer stop()
	m := newMarket(engine.Config{}, nil).open("payment")
	go func() {
		for thread, err := range m.List(ctx, threads.Filter{Self: shop.Self, State: "paid"}) {
			m.deliver(m.Fire(ctx, must(thread, err).Key, "pack", nil))
			m.deliver(m.Send(ctx, thread.Key, engine.Draft{Name: "receipt"}))
		}
	}()
	thread, err := m.Wait(ctx, buyer)
	fmt.Println(thread.Status, err)
	// Output: completed <nil>
}
