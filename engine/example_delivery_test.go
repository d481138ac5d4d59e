package engine_test

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A sequenced thread takes messages in their sender's order, and each once.
func ExampleEngine_Receive() {
	ctx, m := context.Background(), newMarket(engine.Config{}, nil).open()
	item := must(m.Send(ctx, buyer, engine.Draft{Name: "item"})).Sent[0]
	payment := must(m.Send(ctx, buyer, engine.Draft{Name: "payment"})).Sent[0]

	for _, sent := range []threads.Outbound{payment, item, item} {
		res := must(m.Receive(ctx, engine.Inbound{From: buyer.Self, To: shop.Self, Plaintext: sent.Plaintext}))
		fmt.Println(res.Outcome, res.Events)
	}
	// Output:
	// held [held payment]
	// applied [received item received payment (choosing -> paid)]
	// duplicate []
}

// A thread is answered in the dialect that it was opened in.
func ExampleEngine_Start_aries() {
	ctx, m := context.Background(), newMarket(engine.Config{Clock: clock.NewMock(), NewID: counter("id-")}, nil)
	m.opening.Dialect = message.Aries
	m.open()
	fmt.Printf("%s\n", must(m.Report(ctx, shop, problem.New("e.p.legal"))).Sent[0].Plaintext)
	// Output:
	// {"@type":"https://didcomm.org/notification/1.0/problem-report","@id":"id-1","~thread":{"thid":"order-1","sender_order":0,"received_orders":{"did:example:buyer":0}},"~timing":{"out_time":"1970-01-01T00:00:00Z"},"description":{"code":"e.p.legal","en":"Failed for legal reasons."}}
}

func ExampleDraft_pleaseAck() {
	m := newMarket(engine.Config{}, nil).open()
	m.show(m.Send(context.Background(), buyer, engine.Draft{Name: "item", ID: "item-1", PleaseAck: []string{""}}))
	// Output:
	// buyer: sent item
	// shop: received item
	// buyer: acked item-1
}

func ExampleEngine_Resend() {
	ctx, m := context.Background(), newMarket(engine.Config{NewID: counter("id-")}, nil).open()
	must(m.Send(ctx, buyer, engine.Draft{Name: "payment", ID: "payment-1"})) // It is lost.
	m.show(m.Resend(ctx, buyer))
	// Output:
	// buyer: resent order
	// buyer: resent payment
	// shop: received payment (choosing -> paid)
	// buyer: acked payment-1 id-1
}

// With a transport, the engine delivers each message until it is taken.
func ExampleTransport() {
	ctx, mock, up := context.Background(), clock.NewMock(), false
	post := func(_ context.Context, m threads.Outbound) error {
		if !up {
			return errors.New("connection refused")
		}
		fmt.Println("posted", m.Type.Name(), "to", m.To)
		return nil
	}
	m := newMarket(engine.Config{Clock: mock, Transport: post}, nil)
	must(m.Start(ctx, m.opening))
	fmt.Println("failed attempts:", must(m.Pending(ctx, buyer))[0].Attempts)

	up = true
	mock.Add(time.Second)
	must(m.Sweep(ctx))
	// Output:
	// failed attempts: 1
	// posted order to did:example:shop
}

// What cannot be delivered is set aside until the host asks.
func ExampleEngine_Redeliver() {
	ctx, failure := context.Background(), fmt.Errorf("no endpoint is known: %w", engine.ErrPermanent)
	m := newMarket(engine.Config{Transport: func(context.Context, threads.Outbound) error { return failure }}, nil)
	must(m.Start(ctx, m.opening))

	failure = nil
	for thread, err := range m.List(ctx, threads.Filter{Undelivered: true}) {
		fmt.Println(must(thread, err).Key.ID, "has", thread.Pending)
		must(m.Redeliver(ctx, thread.Key))
	}
	fmt.Println("now it has", must(m.Thread(ctx, buyer)).Pending)
	// Output:
	// order-1 has 1
	// now it has 0
}

// In an agent, Run does what falls due for as long as its context lasts.
func ExampleEngine_Run() {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	post := func(_ context.Context, m threads.Outbound) error {
		fmt.Println("posted", m.Type.Name())
		stop()
		return nil
	}
	m := newMarket(engine.Config{Transport: post, Background: true}, nil)
	must(m.Start(ctx, m.opening))
	fmt.Println(m.Run(ctx))
	// Output:
	// posted order
	// <nil>
}

func ExampleEngine_List() {
	m := newMarket(engine.Config{}, nil).open("item", "payment")
	for thread, err := range m.List(context.Background(), threads.Filter{Status: threads.Active}) {
		fmt.Println(thread.Role, thread.State, len(thread.Trail), err)
	}
	// Output:
	// buyer paid 3 <nil>
	// shop paid 3 <nil>
}

func ExampleEngine_Rebind() {
	ctx, m := context.Background(), newMarket(engine.Config{}, nil).open()
	item := must(m.Send(ctx, buyer, engine.Draft{Name: "item"})).Sent[0]
	rotated := engine.Inbound{From: "did:example:buyer-2", To: shop.Self, Plaintext: item.Plaintext}

	fmt.Println(must(m.Receive(ctx, rotated)).Events)
	must(m.Rebind(ctx, shop, rotated.From))
	fmt.Println(must(m.Receive(ctx, rotated)).Events)
	// Output:
	// [stranger item]
	// [received item]
}
