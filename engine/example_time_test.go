package engine_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/threads"
)

// A deadline is tested by advancing a mock clock and sweeping.
func ExampleEngine_Sweep() {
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
      waiting: {receive: {receipt: done}, timeout: 1h}
      done:    {final: true}`))
	check(err)
	mock := clock.NewMock()
	eng, err := engine.New(engine.Config{Clock: mock})
	check(err)
	check(engine.Register(eng, spec, "buyer", engine.NoHandlers))

	ctx := context.Background()
	_, err = eng.Start(ctx, engine.Opening{
		Protocol: spec.Protocol, Self: "did:example:buyer", Peer: "did:example:shop", First: engine.Draft{Name: "order"},
	})
	check(err)

	mock.Add(time.Hour)
	res, err := eng.Sweep(ctx)
	check(err)
	fmt.Println(res.Events)
	fmt.Println(res.Sent[0].Type.Name(), "for", res.Sent[0].To)
	// Output:
	// [error e.p.req.time.no-response (waiting -> start)]
	// problem-report for did:example:shop
}

// The host gives a slow peer more time.
func ExampleEngine_Extend() {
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
      waiting: {receive: {receipt: done}, timeout: 1h}
      done:    {final: true}`))
	check(err)
	mock := clock.NewMock()
	eng, err := engine.New(engine.Config{Clock: mock})
	check(err)
	check(engine.Register(eng, spec, "buyer", engine.NoHandlers))

	ctx := context.Background()
	res, err := eng.Start(ctx, engine.Opening{
		Protocol: spec.Protocol, Self: "did:example:buyer", Peer: "did:example:shop", First: engine.Draft{Name: "order"},
	})
	check(err)
	_, err = eng.Extend(ctx, res.Thread, 30*time.Minute)
	check(err)
	thread, err := eng.Thread(ctx, res.Thread)
	check(err)
	fmt.Println(thread.Deadline.Sub(mock.Now()))
	// Output:
	// 1h30m0s
}

// The host's own policy has the last word on each wait that runs out.
func ExampleConfig_onTimeout() {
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
      waiting: {receive: {receipt: done}, timeout: 1h}
      done:    {final: true}`))
	check(err)
	patient := func(o policy.Overdue, byDefinition policy.Plan) policy.Plan {
		if o.Count == 1 {
			return policy.Plan{Remedy: policy.Retry, Wait: time.Hour}
		}
		return byDefinition
	}
	mock := clock.NewMock()
	eng, err := engine.New(engine.Config{Clock: mock, OnTimeout: patient})
	check(err)
	check(engine.Register(eng, spec, "buyer", engine.NoHandlers))

	ctx := context.Background()
	_, err = eng.Start(ctx, engine.Opening{
		Protocol: spec.Protocol, Self: "did:example:buyer", Peer: "did:example:shop", First: engine.Draft{Name: "order"},
	})
	check(err)
	for range 2 {
		mock.Add(time.Hour)
		res, err := eng.Sweep(ctx)
		check(err)
		fmt.Println(res.Events)
	}
	// Output:
	// [extended resent order]
	// [error e.p.req.time.no-response (waiting -> start)]
}

// A thread that has had no input for a day is purged.
func ExampleRetention() {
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
	mock := clock.NewMock()
	eng, err := engine.New(engine.Config{Clock: mock, Retention: engine.Retention{Idle: 24 * time.Hour}})
	check(err)
	check(engine.Register(eng, spec, "buyer", engine.NoHandlers))

	ctx := context.Background()
	res, err := eng.Start(ctx, engine.Opening{
		Protocol: spec.Protocol, Self: "did:example:buyer", Peer: "did:example:shop", First: engine.Draft{Name: "order"},
	})
	check(err)

	mock.Add(24 * time.Hour)
	_, err = eng.Sweep(ctx)
	check(err)
	_, err = eng.Thread(ctx, res.Thread)
	fmt.Println(errors.Is(err, threads.ErrNotFound))
	// Output:
	// true
}
