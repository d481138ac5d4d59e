package engine_test

import (
	"context"
	"errors"
	"fmt"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// Handlers keep typed data, and refuse a message by returning a problem.
func ExampleHandlers() {
	ctx, m := context.Background(), newMarket(engine.Config{}, engine.Handlers[Basket]{
		"item": engine.OnReceive(func(_ *engine.Step, basket *Basket, item struct{ Name string }) error {
			if item.Name == "unicorn" {
				return problem.New("e.m.sold-out", item.Name).WithComment("We have no {1}.")
			}
			basket.Items = append(basket.Items, item.Name)
			return nil
		}),
	}).open()
	for _, name := range []string{"tea", "unicorn"} {
		m.show(m.Send(ctx, buyer, engine.Draft{Name: "item", Body: map[string]string{"name": name}}))
	}
	fmt.Println(must(m.Thread(ctx, shop)).Data)
	fmt.Println(must(m.Thread(ctx, buyer)).Cause.Text)
	// Output:
	// buyer: sent item
	// shop: received item
	// buyer: sent item
	// shop: error item e.m.sold-out
	// buyer: error e.m.sold-out
	// {"Items":["tea"]}
	// We have no unicorn.
}

// What a handler asks for is done after its step, in the same commit.
func ExampleStep_Reply() {
	m := newMarket(engine.Config{}, engine.Handlers[Basket]{
		"payment": func(step *engine.Step, basket *Basket) error {
			step.Fire("pack", nil)
			step.Reply(engine.Draft{Name: "receipt", Body: basket})
			return nil
		},
	}).open()
	m.show(m.Send(context.Background(), buyer, engine.Draft{Name: "payment"}))
	// Output:
	// buyer: sent payment (choosing -> paid)
	// shop: received payment (choosing -> paid)
	// shop: fired pack (paid -> packed)
	// shop: sent receipt (packed -> done)
	// shop: completed (packed -> done)
	// buyer: received receipt (paid -> done)
	// buyer: completed (paid -> done)
}

// A child thread is abandoned when the step that started it is undone.
func ExampleStep_Start() {
	shipping := must(fsmspec.Parse("shipping.yaml", []byte(`
protocol: https://example.com/shipping/1.0
roles:
  sender:
    initial: start
    states:
      start:  {send: {book: booked}}
      booked: {receive: {delivered: done}}
      done:   {final: true}
`)))
	ctx, m := context.Background(), newMarket(engine.Config{}, engine.Handlers[Basket]{
		"payment": func(step *engine.Step, _ *Basket) error {
			step.Start(engine.Opening{ID: "parcel-1", Protocol: shipping.Protocol, Peer: "did:example:courier", First: engine.Draft{Name: "book"}})
			return nil
		},
	}).open()
	must(0, engine.Register(m.Engine, shipping, "sender", engine.NoHandlers))
	payment := must(m.Send(ctx, buyer, engine.Draft{Name: "payment"})).Sent[0]

	fmt.Println(must(m.Receive(ctx, engine.Inbound{From: buyer.Self, To: shop.Self, Plaintext: payment.Plaintext})).Events)
	fmt.Println(must(m.Report(ctx, shop, problem.New("e.choosing.card-declined"))).Events)
	// Output:
	// [received payment (choosing -> paid) sent book (start -> booked)]
	// [error e.choosing.card-declined (paid -> choosing) error e.p.req.parent-undone child-ended parcel-1 abandoned e.p.req.parent-undone]
}

// A listener runs after the commit, and may call the engine.
func ExampleListener() {
	var m market
	screen := func(ctx context.Context, event threads.Event) error {
		if event.Kind != threads.EventReceived || event.Name != "payment" {
			return nil
		}
		fmt.Println("the card is on our list of stolen ones for", event.Thread.ID)
		res, err := m.Answering(event).Report(ctx, event.Thread, problem.New("e.choosing.card-declined"))
		if errors.Is(err, threads.ErrMovedOn) {
			return nil // The payment was taken back meanwhile.
		}
		m.show(res, err)
		return err
	}
	m = newMarket(engine.Config{Listeners: []engine.Listener{screen}}, nil)
	m.open("payment")
	// Output:
	// the card is on our list of stolen ones for order-1
	// shop: error e.choosing.card-declined (paid -> choosing)
	// buyer: error e.choosing.card-declined (paid -> choosing)
}
