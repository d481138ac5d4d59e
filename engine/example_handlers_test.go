package engine_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// Handlers keep typed data, and refuse a message by returning a problem.
func ExampleHandlers() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	spec, err := fsmspec.Parse("order.yaml", []byte(`
protocol: https://example.com/order/1.0
roles:
  shop:
    initial: choosing
    states:
      choosing: {receive: {item: choosing, payment: done}}
      done:     {final: true}`))
	check(err)
	type Basket struct{ Cents int }
	prices := map[string]int{"tea": 350}
	eng, err := engine.New(engine.Config{})
	check(err)
	check(engine.Register(eng, spec, "shop", engine.Handlers[Basket]{
		"item": engine.OnReceive(func(_ *engine.Step, basket *Basket, item struct{ Name string }) error {
			price, ok := prices[item.Name]
			if !ok {
				return problem.New("e.m.sold-out")
			}
			basket.Cents += price
			return nil
		}),
	}))

	ctx := context.Background()
	for _, text := range []string{
		`{"id": "1", "type": "https://example.com/order/1.0/item", "body": {"name": "tea"}}`,
		`{"id": "2", "thid": "1", "type": "https://example.com/order/1.0/item", "body": {"name": "unicorn"}}`,
	} {
		res, err := eng.Receive(ctx, engine.Inbound{From: "did:example:buyer", To: "did:example:shop", Plaintext: []byte(text)})
		check(err)
		thread, err := eng.Thread(ctx, res.Thread)
		check(err)
		basket, err := engine.Data[Basket](thread)
		check(err)
		fmt.Println(res.Events, basket.Cents)
	}
	// Output:
	// [received item] 350
	// [error item e.m.sold-out] 350
}

// What a handler asks for is done after its step, in the same commit.
func ExampleStep_Reply() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	spec, err := fsmspec.Parse("order.yaml", []byte(`
protocol: https://example.com/order/1.0
roles:
  shop:
    initial: start
    states:
      start:   {receive: {order: ordered}}
      ordered: {event: {pack: packed}}
      packed:  {send: {receipt: done}}
      done:    {final: true}`))
	check(err)
	eng, err := engine.New(engine.Config{})
	check(err)
	check(engine.Register(eng, spec, "shop", engine.Handlers[struct{}]{
		"order": func(step *engine.Step, _ *struct{}) error {
			step.Fire("pack", nil)
			step.Reply(engine.Draft{Name: "receipt", Body: map[string]int{"boxes": 1}})
			return nil
		},
	}))

	ctx := context.Background()
	res, err := eng.Receive(ctx, engine.Inbound{
		From: "did:example:buyer", To: "did:example:shop",
		Plaintext: []byte(`{"id": "1", "type": "https://example.com/order/1.0/order", "body": {}}`),
	})
	check(err)
	for _, event := range res.Events {
		fmt.Println(event)
	}
	// Output:
	// received order (start -> ordered)
	// fired pack (ordered -> packed)
	// sent receipt (packed -> done)
	// completed (packed -> done)
}

// A child thread is abandoned when the step that started it is undone.
func ExampleStep_Start() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	spec, err := fsmspec.Parse("order.yaml", []byte(`
protocol: https://example.com/order/1.0
roles:
  shop:
    initial: start
    states:
      start:   {receive: {order: ordered}}
      ordered: {send: {receipt: done}}
      done:    {final: true}`))
	check(err)
	shipping, err := fsmspec.Parse("shipping.yaml", []byte(`
protocol: https://example.com/shipping/1.0
roles:
  sender:
    initial: start
    states:
      start:  {send: {book: booked}}
      booked: {receive: {delivered: done}}
      done:   {final: true}`))
	check(err)
	eng, err := engine.New(engine.Config{})
	check(err)
	check(engine.Register(eng, shipping, "sender", engine.NoHandlers))
	check(engine.Register(eng, spec, "shop", engine.Handlers[struct{}]{
		"order": func(step *engine.Step, _ *struct{}) error {
			step.Start(engine.Opening{Protocol: shipping.Protocol, Peer: "did:example:courier", First: engine.Draft{Name: "book"}})
			return nil
		},
	}))

	ctx := context.Background()
	res, err := eng.Receive(ctx, engine.Inbound{
		From: "did:example:buyer", To: "did:example:shop",
		Plaintext: []byte(`{"id": "1", "type": "https://example.com/order/1.0/order", "body": {}}`),
	})
	check(err)
	fmt.Println(res.Events)

	_, err = eng.Report(ctx, res.Thread, problem.New("e.m.sold-out"))
	check(err)
	child, err := eng.Thread(ctx, res.Sent[0].Thread)
	check(err)
	fmt.Println(child.Status, child.Cause.Code)
	// Output:
	// [received order (start -> ordered) sent book (start -> booked)]
	// abandoned e.p.req.parent-undone
}

// A listener runs after the commit, and may call the engine.
func ExampleListener() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	spec, err := fsmspec.Parse("order.yaml", []byte(`
protocol: https://example.com/order/1.0
roles:
  shop:
    initial: start
    states:
      start: {receive: {payment: paid}}
      paid:  {send: {receipt: done}}
      done:  {final: true}`))
	check(err)
	var eng *engine.Engine
	screen := func(ctx context.Context, event threads.Event) error {
		if event.Kind != threads.EventReceived || event.Name != "payment" {
			return nil
		}
		// Suppose that the card is on our list of stolen ones.
		res, err := eng.Answering(event).Report(ctx, event.Thread, problem.New("e.m.card-declined"))
		if errors.Is(err, threads.ErrMovedOn) {
			return nil // The payment was taken back meanwhile.
		}
		fmt.Println(res.Events)
		return err // After an error, the listener hears of the event again.
	}
	post := func(_ context.Context, m threads.Outbound) error {
		fmt.Println("posted", m.Type.Name())
		return nil
	}
	eng, err = engine.New(engine.Config{Listeners: []engine.Listener{screen}, Transport: post})
	check(err)
	check(engine.Register(eng, spec, "shop", engine.NoHandlers))

	ctx := context.Background()
	_, err = eng.Receive(ctx, engine.Inbound{
		From: "did:example:buyer", To: "did:example:shop",
		Plaintext: []byte(`{"id": "1", "type": "https://example.com/order/1.0/payment", "body": {}}`),
	})
	check(err)
	// Output:
	// posted problem-report
	// [error e.m.card-declined (paid -> start)]
}
