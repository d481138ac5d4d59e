package engine_test

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// running starts Run, and returns a function that stops it and waits.
func running(t *testing.T, eng *engine.Engine) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	stopped := make(chan error)
	go func() { stopped <- eng.Run(ctx) }()
	return func() {
		cancel()
		if err := <-stopped; err != nil {
			t.Error(err)
		}
	}
}

func TestRunFiresDeadlinesAndStopsCleanly(t *testing.T) {
	mock, reports := clock.NewMock(), make(chan problem.Code)
	a, b := pair(t, load("college"), configure(func(c *engine.Config) { c.Clock, c.Poll = mock, 365*day }))
	failed(t, problem.InvalidConfiguration, "Transport")(engine.Result{}, b.eng.Run(t.Context()))
	b.config.Transport = func(_ context.Context, m threads.Outbound) error {
		if report := decode(m).Report; report != nil {
			reports <- report.Code
		}
		return nil
	}
	b.restart()
	defer running(t, b.eng)()

	a.play("apply", "submit", "request-payment")
	mock.Add(14 * day)
	equal(t, <-reports, problem.NoResponse)
	failed(t, problem.InvalidState, "already")(engine.Result{}, b.eng.Run(t.Context()))
}

// drained is a store that says when a claim finds nothing due.
type drained struct {
	threads.Store
	signal func()
}

func (s drained) Claim(ctx context.Context, now, until time.Time, limit int) ([]threads.Record, time.Time, error) {
	claimed, next, err := s.Store.Claim(ctx, now, until, limit)
	if len(claimed) == 0 {
		s.signal()
	}
	return claimed, next, err
}

func TestRunIsNotHeldUpByAPeerThatHangs(t *testing.T) {
	_, b := college(t)
	for i := range 20 {
		peer := eve
		if i == 19 {
			peer = alice
		}
		thread := fmt.Sprintf(`"thid":"%02d"`, i)
		b.raw(peer, messageJSON("m1", "apply", thread))
		b.raw(peer, messageJSON("m2", "submit", thread, `"body":{"reply":"request-payment"}`))
	}
	reached := make(chan string, 1)
	b.config.Transport = func(ctx context.Context, m threads.Outbound) error {
		if m.To == eve {
			<-ctx.Done()
			return ctx.Err()
		}
		reached <- m.To
		return nil
	}
	swept := make(chan struct{})
	b.config.Store = drained{b.config.Store, sync.OnceFunc(func() { close(swept) })}
	b.restart()
	b.clock().Add(14 * day)
	stop := running(t, b.eng)
	equal(t, <-reached, alice)
	<-swept // A claim still under way at the stop would put off what it took by a lease.
	stop()

	// What was cut off by the stop is due at once, and has lost no attempt.
	b.config.Transport = nil
	b.restart()
	equal(t, must(b.eng.Pending(t.Context(), threads.Key{Self: bob, ID: "00"}))[0].Attempts, 0)
	equal(t, len(b.advance(0).Sent), 19)
}
