package engine_test

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/threads"
)

// A deadline is tested by advancing a mock clock and sweeping.
func ExampleEngine_Sweep() {
	mock := clock.NewMock()
	m := newMarket(engine.Config{Clock: mock}, nil).open("payment")

	mock.Add(time.Hour)
	m.show(m.Sweep(context.Background()))
	// Output:
	// buyer: error e.p.req.time.no-response (paid -> start)
	// shop: peer-timeout
	// shop: error e.p.req.time.no-response (paid -> start)
}

func ExampleEngine_Extend() {
	ctx, mock := context.Background(), clock.NewMock()
	m := newMarket(engine.Config{Clock: mock}, nil).open("payment")
	must(m.Extend(ctx, buyer, 30*time.Minute))
	fmt.Println(must(m.Thread(ctx, buyer)).Deadline.Sub(mock.Now()))
	// Output:
	// 1h30m0s
}

// The host's own policy has the last word on each wait that runs out.
func ExampleConfig_onTimeout() {
	patient := func(o policy.Overdue, byDefinition policy.Plan) policy.Plan {
		if o.Count == 1 {
			return policy.Plan{Remedy: policy.Retry, Wait: time.Hour}
		}
		return byDefinition
	}
	mock := clock.NewMock()
	m := newMarket(engine.Config{Clock: mock, NewID: counter("id-"), OnTimeout: patient}, nil).open("payment")
	for range 2 {
		mock.Add(time.Hour)
		m.show(m.Sweep(context.Background()))
	}
	// Output:
	// buyer: extended
	// buyer: resent payment
	// shop: peer-timeout
	// buyer: acked id-1 id-2
	// buyer: error e.p.req.time.no-response (paid -> start)
	// shop: error e.p.req.time.no-response (paid -> start)
}

func ExampleRetention() {
	ctx, mock := context.Background(), clock.NewMock()
	m := newMarket(engine.Config{Clock: mock, Retention: engine.Retention{Idle: 24 * time.Hour}}, nil).open()

	mock.Add(24 * time.Hour)
	must(m.Sweep(ctx))
	_, err := m.Thread(ctx, shop)
	fmt.Println(errors.Is(err, threads.ErrNotFound))
	// Output:
	// true
}
