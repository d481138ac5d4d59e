package remote

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/tests/release/internal/parcel"
	"github.com/parley-engine/parley/threads"
)

// An Agent is an engine with both roles of package parcel.
type Agent struct {
	eng   *engine.Engine
	clock *parcel.Clock
	log   lines

	mu     sync.Mutex
	outage Outage
	posted []threads.Outbound
	heard  []threads.Event
}

// lines passes a log's line on if somebody waits for one.
type lines chan string

func (l lines) Write(line []byte) (int, error) {
	select {
	case l <- string(line):
	default:
	}
	return len(line), nil
}

// NewAgent returns one on a store.
func NewAgent(store threads.Store) (*Agent, error) {
	a := &Agent{clock: parcel.NewClock(), log: make(lines)}
	var err error
	a.eng, err = engine.New(engine.Config{
		Store: store, Clock: a.clock, Poll: 20 * time.Millisecond, Backoff: policy.Backoff{First: Backoff, Max: Backoff},
		Logger:    slog.New(slog.NewTextHandler(a.log, &slog.HandlerOptions{Level: slog.LevelWarn})),
		Transport: func(_ context.Context, m threads.Outbound) error { return deliver(a, &a.posted, m) },
		Listeners: []engine.Listener{func(_ context.Context, e threads.Event) error { return deliver(a, &a.heard, e) }},
	})
	if err != nil {
		return nil, err
	}
	return a, parcel.Register(a.eng, nil)
}

func deliver[T any](a *Agent, to *[]T, item T) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	switch a.outage {
	case Passing:
		return errors.New("out of order")
	case Lasting:
		return engine.ErrPermanent
	}
	*to = append(*to, item)
	return nil
}

// Obey carries out an order.
func (a *Agent) Obey(ctx context.Context, o Order) Answer {
	a.mu.Lock()
	a.outage = o.Outage
	a.mu.Unlock()
	a.clock.Skip(o.Skip)

	var answer Answer
	switch o.Call {
	case List:
		answer = a.list(ctx)
	case Run:
		go func() { _ = a.eng.Run(ctx) }() // It refuses only an engine that has no transport or runs already.
	case Complaint:
		answer.Logged = <-a.log
	default:
		result, err := a.call(ctx, o)
		answer = Failure(err)
		answer.Outcome, answer.Sent, answer.Events = result.Outcome, result.Sent, result.Events
	}

	a.mu.Lock()
	defer a.mu.Unlock()
	answer.Posted, answer.Heard, a.posted, a.heard = a.posted, a.heard, nil, nil
	return answer
}

func (a *Agent) list(ctx context.Context) (answer Answer) {
	for thread, err := range a.eng.List(ctx, threads.Filter{}) {
		if err != nil {
			return Failure(err)
		}
		answer.Threads = append(answer.Threads, thread)
	}
	return answer
}

func (a *Agent) call(ctx context.Context, o Order) (engine.Result, error) {
	switch o.Call {
	case Start:
		return a.eng.Start(ctx, parcel.Opening(o.Thread.ID))
	case Send:
		draft := engine.Draft{Name: o.Name}
		if o.Part > 0 {
			draft.Body = parcel.NewPart(o.Part)
		}
		return a.eng.Send(ctx, o.Thread, draft)
	case Receive:
		return a.eng.Receive(ctx, parcel.Arrival(o.Message))
	case Reject:
		return a.eng.Report(ctx, o.Thread, problem.New("e.m.unwanted"))
	case Resend:
		return a.eng.Resend(ctx, o.Thread)
	case Redeliver:
		return a.eng.Redeliver(ctx, o.Thread)
	case Sweep:
		return a.eng.Sweep(ctx)
	}
	return engine.Result{}, errors.New("no such call: " + string(o.Call))
}
