package engine_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A sequenced thread takes messages in their sender's order, and each once.
func ExampleEngine_Receive() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	spec, err := fsmspec.Parse("order.yaml", []byte(`
protocol: https://example.com/order/1.0
sequenced: true
roles:
  buyer:
    initial: start
    states:
      start:   {send: {order: ordered}}
      ordered: {send: {payment: done}}
      done:    {final: true}
  shop: {mirror: buyer}`))
	check(err)
	eng, err := engine.New(engine.Config{})
	check(err)
	check(engine.Register(eng, spec, "buyer", engine.NoHandlers))
	check(engine.Register(eng, spec, "shop", engine.NoHandlers))

	ctx := context.Background()
	order, err := eng.Start(ctx, engine.Opening{
		Protocol: spec.Protocol, Role: "buyer", Self: "did:example:buyer", Peer: "did:example:shop", First: engine.Draft{Name: "order"},
	})
	check(err)
	payment, err := eng.Send(ctx, order.Thread, engine.Draft{Name: "payment"})
	check(err)

	for _, sent := range []threads.Outbound{payment.Sent[0], order.Sent[0], order.Sent[0]} {
		// In an agent, From is the sender that the envelope proves, never the message's own header.
		res, err := eng.Receive(ctx, engine.Inbound{From: "did:example:buyer", To: sent.To, Plaintext: sent.Plaintext})
		check(err)
		fmt.Println(res.Outcome, res.State)
	}
	// Output:
	// held start
	// applied done
	// duplicate done
}

// A thread is answered in the dialect that it was opened in.
func ExampleEngine_Start_aries() {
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
      start:   {send: {order: waiting}}
      waiting: {receive: {receipt: done}}
      done:    {final: true}
  shop: {mirror: buyer}`))
	check(err)
	eng, err := engine.New(engine.Config{})
	check(err)
	check(engine.Register(eng, spec, "buyer", engine.NoHandlers))
	check(engine.Register(eng, spec, "shop", engine.NoHandlers))

	ctx := context.Background()
	res, err := eng.Start(ctx, engine.Opening{
		Protocol: spec.Protocol, Role: "buyer", Dialect: message.Aries,
		Self: "did:example:buyer", Peer: "did:example:shop", First: engine.Draft{Name: "order"},
	})
	check(err)
	res, err = eng.Receive(ctx, engine.Inbound{From: "did:example:buyer", To: "did:example:shop", Plaintext: res.Sent[0].Plaintext})
	check(err)
	res, err = eng.Report(ctx, res.Thread, problem.New("e.p.legal"))
	check(err)

	var answer map[string]json.RawMessage
	check(json.Unmarshal(res.Sent[0].Plaintext, &answer))
	fmt.Printf("%s\n%s\n", answer["@type"], answer["description"])
	// Output:
	// "https://didcomm.org/notification/1.0/problem-report"
	// {"code":"e.p.legal","en":"Failed for legal reasons."}
}

// The peer's engine answers a request for an acknowledgement by itself.
func ExampleDraft_pleaseAck() {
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
      start:   {send: {order: waiting}}
      waiting: {receive: {receipt: done}}
      done:    {final: true}
  shop: {mirror: buyer}`))
	check(err)
	eng, err := engine.New(engine.Config{})
	check(err)
	check(engine.Register(eng, spec, "buyer", engine.NoHandlers))
	check(engine.Register(eng, spec, "shop", engine.NoHandlers))

	ctx := context.Background()
	res, err := eng.Start(ctx, engine.Opening{
		Protocol: spec.Protocol, Role: "buyer", Self: "did:example:buyer", Peer: "did:example:shop",
		First: engine.Draft{Name: "order", ID: "order-1", PleaseAck: []string{""}},
	})
	check(err)
	for range 2 { // The order goes to the shop, and its acknowledgement comes back.
		sent := res.Sent[0]
		res, err = eng.Receive(ctx, engine.Inbound{From: sent.Thread.Self, To: sent.To, Plaintext: sent.Plaintext})
		check(err)
		fmt.Println(sent.To, res.Events)
	}
	// Output:
	// did:example:shop [received order (start -> waiting)]
	// did:example:buyer [acked order-1]
}

// A message that may be lost is sent again under its id, so the peer takes it once.
func ExampleEngine_Resend() {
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
      start:   {send: {order: waiting}}
      waiting: {receive: {receipt: done}}
      done:    {final: true}`))
	check(err)
	eng, err := engine.New(engine.Config{})
	check(err)
	check(engine.Register(eng, spec, "buyer", engine.NoHandlers))

	ctx := context.Background()
	lost, err := eng.Start(ctx, engine.Opening{
		Protocol: spec.Protocol, Self: "did:example:buyer", Peer: "did:example:shop", First: engine.Draft{Name: "order"},
	})
	check(err)
	again, err := eng.Resend(ctx, lost.Thread)
	check(err)
	fmt.Println(again.Events, again.Sent[0].ID == lost.Sent[0].ID)
	// Output:
	// [resent order] true
}

// With a transport, the engine delivers each message until it is taken.
func ExampleTransport() {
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
      start: {send: {order: done}}
      done:  {final: true}`))
	check(err)
	mock, up := clock.NewMock(), false
	post := func(_ context.Context, m threads.Outbound) error {
		if !up {
			return errors.New("connection refused")
		}
		fmt.Println("posted", m.Type.Name(), "to", m.To)
		return nil
	}
	eng, err := engine.New(engine.Config{Clock: mock, Transport: post})
	check(err)
	check(engine.Register(eng, spec, "buyer", engine.NoHandlers))

	ctx := context.Background()
	res, err := eng.Start(ctx, engine.Opening{
		Protocol: spec.Protocol, Self: "did:example:buyer", Peer: "did:example:shop", First: engine.Draft{Name: "order"},
	})
	check(err)
	pending, err := eng.Pending(ctx, res.Thread)
	check(err)
	fmt.Println("failed attempts:", pending[0].Attempts)

	up = true
	mock.Add(time.Second)
	_, err = eng.Sweep(ctx) // In an agent, Run does this.
	check(err)
	// Output:
	// failed attempts: 1
	// posted order to did:example:shop
}

// What cannot be delivered is set aside until the host asks.
func ExampleEngine_Redeliver() {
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
      start: {send: {order: done}}
      done:  {final: true}`))
	check(err)
	known := false
	post := func(_ context.Context, m threads.Outbound) error {
		if !known {
			return fmt.Errorf("no endpoint is known: %w", engine.ErrPermanent)
		}
		fmt.Println("posted", m.Type.Name())
		return nil
	}
	eng, err := engine.New(engine.Config{Transport: post})
	check(err)
	check(engine.Register(eng, spec, "buyer", engine.NoHandlers))

	ctx := context.Background()
	_, err = eng.Start(ctx, engine.Opening{
		Protocol: spec.Protocol, Self: "did:example:buyer", Peer: "did:example:shop", First: engine.Draft{Name: "order"},
	})
	check(err)

	known = true
	for thread, err := range eng.List(ctx, threads.Filter{Undelivered: true}) {
		check(err)
		fmt.Println("waiting:", thread.Pending)
		_, err = eng.Redeliver(ctx, thread.Key)
		check(err)
	}
	// Output:
	// waiting: 1
	// posted order
}

// In an agent, Run does what falls due for as long as its context lasts.
func ExampleEngine_Run() {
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
      start: {send: {order: done}}
      done:  {final: true}`))
	check(err)
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	post := func(_ context.Context, m threads.Outbound) error {
		fmt.Println("posted", m.Type.Name())
		stop() // This ends the example. An agent stops on a signal.
		return nil
	}
	eng, err := engine.New(engine.Config{Transport: post, Background: true})
	check(err)
	check(engine.Register(eng, spec, "buyer", engine.NoHandlers))

	_, err = eng.Start(ctx, engine.Opening{
		Protocol: spec.Protocol, Self: "did:example:buyer", Peer: "did:example:shop", First: engine.Draft{Name: "order"},
	})
	check(err)
	fmt.Println("committed")
	check(eng.Run(ctx))
	// Output:
	// committed
	// posted order
}

// A filter picks the threads to list.
func ExampleEngine_List() {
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
      start:   {send: {order: waiting}}
      waiting: {receive: {receipt: done}}
      done:    {final: true}`))
	check(err)
	eng, err := engine.New(engine.Config{})
	check(err)
	check(engine.Register(eng, spec, "buyer", engine.NoHandlers))

	ctx := context.Background()
	_, err = eng.Start(ctx, engine.Opening{
		Protocol: spec.Protocol, Self: "did:example:buyer", Peer: "did:example:shop", First: engine.Draft{Name: "order"},
	})
	check(err)
	for thread, err := range eng.List(ctx, threads.Filter{Status: threads.Active}) {
		if err != nil {
			log.Print(err) // A thread that cannot be read does not end the list.
			continue
		}
		fmt.Println(thread.Role, thread.State, thread.Peer)
	}
	// Output:
	// buyer waiting did:example:shop
}

// A peer's new identity is a stranger to the thread until the host rebinds it.
func ExampleEngine_Rebind() {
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
      start:   {send: {order: waiting}}
      waiting: {receive: {receipt: done}}
      done:    {final: true}`))
	check(err)
	eng, err := engine.New(engine.Config{})
	check(err)
	check(engine.Register(eng, spec, "buyer", engine.NoHandlers))

	ctx := context.Background()
	order, err := eng.Start(ctx, engine.Opening{
		Protocol: spec.Protocol, Self: "did:example:buyer", Peer: "did:example:shop", First: engine.Draft{Name: "order", ID: "order-1"},
	})
	check(err)
	receipt := engine.Inbound{
		From: "did:example:shop-2", To: "did:example:buyer",
		Plaintext: []byte(`{"id": "2", "thid": "order-1", "type": "https://example.com/order/1.0/receipt", "body": {}}`),
	}
	res, err := eng.Receive(ctx, receipt)
	check(err)
	fmt.Println(res.Events)

	// Rebind only on proof that the old identity named the new one. It hands over the thread.
	_, err = eng.Rebind(ctx, order.Thread, "did:example:shop-2")
	check(err)
	res, err = eng.Receive(ctx, receipt)
	check(err)
	fmt.Println(res.Events)
	// Output:
	// [stranger receipt]
	// [received receipt (waiting -> done) completed (waiting -> done)]
}
