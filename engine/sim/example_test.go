package sim_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/engine/sim"
	"github.com/parley-engine/parley/fsmspec"
)

const quote = `
protocol: https://example.com/quote/1.0
roles:
  buyer:
    initial: start
    states:
      start:   {send: {ask: waiting}}
      waiting: {receive: {price: done}, timeout: {after: 30d, resend: 1d}}
      done:    {final: true}
  seller:
    initial: start
    states:
      start:   {receive: {ask: pricing}}
      pricing: {send: {price: done}}
      done:    {final: true}
`

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

// A request is lost, its sender restarts, and the resend a day later saves the thread.
func Example() {
	ctx := context.Background()
	spec := must(fsmspec.Parse("quote.yaml", []byte(quote)))
	net := must(sim.New(sim.Config{Delay: time.Second}))

	buyer := must(net.Join("buyer", engine.Config{}, func(e *engine.Engine) error {
		return engine.Register(e, spec, "buyer", engine.NoHandlers)
	}))
	must(net.Join("seller", engine.Config{}, func(e *engine.Engine) error {
		return engine.Register(e, spec, "seller", engine.Handlers[struct{}]{
			"ask": func(step *engine.Step, _ *struct{}) error {
				step.Reply(engine.Draft{Name: "price"})
				return nil
			},
		})
	}))

	buyer.DropNext()
	must(buyer.Start(ctx, engine.Opening{
		Protocol: spec.Protocol, Self: buyer.ID(), Peer: "seller", ID: "t1", First: engine.Draft{Name: "ask"},
	}))
	if err := buyer.Restart(); err != nil {
		log.Fatal(err)
	}
	if err := net.Advance(ctx, 30*24*time.Hour); err != nil {
		log.Fatal(err)
	}
	for _, entry := range net.Transcript() {
		if entry.Kind == sim.Dropped || entry.Kind == sim.Restarted || entry.Kind == sim.Heard && entry.Party == "buyer" {
			fmt.Println(entry)
		}
	}
	// Output:
	// 0s       buyer      -x seller #1 ask: dropped
	// 0s       buyer         t1: sent ask (start -> waiting)
	// 0s       buyer      restarted
	// 1d       buyer         t1: resent ask
	// 1d2s     buyer         t1: received price (waiting -> done)
	// 1d2s     buyer         t1: completed (waiting -> done)
}
