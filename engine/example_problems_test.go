package engine_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/problem/catalog"
)

// The scope of an error says how much both parties undo.
func ExampleEngine_Report() {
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
      start:     {send: {order: ordered}}
      ordered:   {send: {address: addressed}}
      addressed: {send: {payment: paid}}
      paid:      {receive: {receipt: done}}
      done:      {final: true}
  shop: {mirror: buyer}`))
	check(err)
	eng, err := engine.New(engine.Config{})
	check(err)
	check(engine.Register(eng, spec, "buyer", engine.NoHandlers))
	check(engine.Register(eng, spec, "shop", engine.NoHandlers))

	ctx := context.Background()
	// pass hands a call's message to the other party, where an agent would pack and post it.
	pass := func(ours engine.Result, err error) (engine.Result, engine.Result) {
		check(err)
		sent := ours.Sent[0]
		theirs, err := eng.Receive(ctx, engine.Inbound{From: sent.Thread.Self, To: sent.To, Plaintext: sent.Plaintext})
		check(err)
		return ours, theirs
	}
	for _, code := range []problem.Code{"e.m.wrong-amount", "e.ordered.no-such-street", "e.p.legal"} {
		buyer, shop := pass(eng.Start(ctx, engine.Opening{
			Protocol: spec.Protocol, Role: "buyer", Self: "did:example:buyer", Peer: "did:example:shop", First: engine.Draft{Name: "order"},
		}))
		pass(eng.Send(ctx, buyer.Thread, engine.Draft{Name: "address"}))
		pass(eng.Send(ctx, buyer.Thread, engine.Draft{Name: "payment"}))
		shop, buyer = pass(eng.Report(ctx, shop.Thread, problem.New(code)))
		fmt.Println(code, shop.State, buyer.State)
	}
	// Output:
	// e.m.wrong-amount addressed addressed
	// e.ordered.no-such-street ordered ordered
	// e.p.legal start start
}

// The definition allows two errors. The third silences the thread on both sides.
func ExampleEngine_Report_errorLimit() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	spec, err := fsmspec.Parse("order.yaml", []byte(`
protocol: https://example.com/order/1.0
max_errors: {count: 2}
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
	// pass hands a call's message to the other party, where an agent would pack and post it.
	pass := func(ours engine.Result, err error) (engine.Result, engine.Result) {
		check(err)
		sent := ours.Sent[0]
		theirs, err := eng.Receive(ctx, engine.Inbound{From: sent.Thread.Self, To: sent.To, Plaintext: sent.Plaintext})
		check(err)
		return ours, theirs
	}
	_, opened := pass(eng.Start(ctx, engine.Opening{
		Protocol: spec.Protocol, Role: "buyer", Self: "did:example:buyer", Peer: "did:example:shop", First: engine.Draft{Name: "order"},
	}))
	for range 3 {
		shop, buyer := pass(eng.Report(ctx, opened.Thread, problem.New("e.waiting.try-again")))
		fmt.Println(shop.Events, buyer.Events)
	}
	// Output:
	// [error e.waiting.try-again] [error e.waiting.try-again]
	// [error e.waiting.try-again] [error e.waiting.try-again]
	// [silenced e.p.req.max-errors-exceeded] [silenced e.p.req.max-errors-exceeded]
}

// An abandoned thread takes no further step.
func ExampleEngine_Abandon() {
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
	eng, err := engine.New(engine.Config{})
	check(err)
	check(engine.Register(eng, spec, "shop", engine.NoHandlers))

	ctx := context.Background()
	res, err := eng.Receive(ctx, engine.Inbound{
		From: "did:example:buyer", To: "did:example:shop",
		Plaintext: []byte(`{"id": "order-1", "type": "https://example.com/order/1.0/order", "body": {}}`),
	})
	check(err)
	res, err = eng.Abandon(ctx, res.Thread, problem.New("e.p.legal"))
	check(err)
	fmt.Println(res.Status)

	_, err = eng.Send(ctx, res.Thread, engine.Draft{Name: "receipt"})
	fmt.Println(errors.Is(err, problem.InvalidState), err)
	// Output:
	// abandoned
	// true invalid state: thread "order-1" is abandoned
}

// The definition has the host asked about this warning.
func ExampleEngine_Escalate() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	spec, err := fsmspec.Parse("order.yaml", []byte(`
protocol: https://example.com/order/1.0
problems:
  - {code: w.*.price-changed, then: ask}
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
		Protocol: spec.Protocol, Self: "did:example:buyer", Peer: "did:example:shop", First: engine.Draft{Name: "order", ID: "order-1"},
	})
	check(err)
	res, err := eng.Receive(ctx, engine.Inbound{
		From: "did:example:shop", To: "did:example:buyer",
		Plaintext: []byte(`{"id": "2", "pthid": "order-1", "ack": ["order-1"],
			"type": "https://didcomm.org/report-problem/2.0/problem-report", "body": {"code": "w.m.price-changed"}}`),
	})
	check(err)
	fmt.Println(res.Events)

	thread, err := eng.Thread(ctx, res.Thread)
	check(err)
	for _, warning := range thread.Parked {
		res, err = eng.Escalate(ctx, thread.Key, warning.ID, problem.ScopeProtocol)
		check(err)
		fmt.Println(res.Events)
	}
	// Output:
	// [parked w.m.price-changed]
	// [escalated w.m.price-changed error e.p.price-changed (waiting -> start)]
}

// The host's own policy has the last word on each warning.
func ExampleConfig_onWarning() {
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
	strict := func(w policy.Warning, byRules policy.Decision) policy.Decision {
		if w.Count > 1 {
			return policy.Decision{Action: policy.Escalate, Detail: "again"}
		}
		return byRules
	}
	eng, err := engine.New(engine.Config{OnWarning: strict})
	check(err)
	check(engine.Register(eng, spec, "buyer", engine.NoHandlers))

	ctx := context.Background()
	_, err = eng.Start(ctx, engine.Opening{
		Protocol: spec.Protocol, Self: "did:example:buyer", Peer: "did:example:shop", First: engine.Draft{Name: "order", ID: "order-1"},
	})
	check(err)
	for n := range 2 {
		res, err := eng.Receive(ctx, engine.Inbound{
			From: "did:example:shop", To: "did:example:buyer",
			Plaintext: fmt.Appendf(nil, `{"id": "warning-%d", "pthid": "order-1", "ack": ["order-1"],
				"type": "https://didcomm.org/report-problem/2.0/problem-report", "body": {"code": "w.m.low-stock"}}`, n),
		})
		check(err)
		fmt.Println(res.Events)
	}
	// Output:
	// [warning w.m.low-stock]
	// [escalated w.m.low-stock error e.m.low-stock.again (waiting -> start)]
}

// Reports get their comment in the language that the peer asked for.
func ExampleConfig_catalog() {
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
	german, err := catalog.Parse("de.yaml", []byte(`{lang: de, problems: {sold-out: {comment: "{1} ist ausverkauft.", args: [item]}}}`))
	check(err)
	eng, err := engine.New(engine.Config{Catalog: german})
	check(err)
	check(engine.Register(eng, spec, "shop", engine.NoHandlers))

	ctx := context.Background()
	res, err := eng.Receive(ctx, engine.Inbound{
		From: "did:example:buyer", To: "did:example:shop",
		Plaintext: []byte(`{"id": "1", "accept-lang": ["de"], "type": "https://example.com/order/1.0/order", "body": {}}`),
	})
	check(err)
	res, err = eng.Report(ctx, res.Thread, problem.New("e.m.sold-out", "Tee"))
	check(err)

	var sent struct{ Body json.RawMessage }
	check(json.Unmarshal(res.Sent[0].Plaintext, &sent))
	fmt.Printf("%s\n", sent.Body)
	// Output:
	// {"code":"e.m.sold-out","comment":"{1} ist ausverkauft.","args":["Tee"]}
}

// A third party is told of a problem, and the thread goes on.
func ExampleEngine_Notify() {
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
	res, err := eng.Start(ctx, engine.Opening{
		Protocol: spec.Protocol, Self: "did:example:buyer", Peer: "did:example:shop", First: engine.Draft{Name: "order"},
	})
	check(err)
	res, err = eng.Notify(ctx, res.Thread, "did:example:monitor", message.V2, problem.New("w.p.me.res.disk"))
	check(err)
	fmt.Println(res.Sent[0].To, res.Sent[0].Type.Name(), res.Status)
	// Output:
	// did:example:monitor problem-report active
}
