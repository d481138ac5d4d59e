package engine

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/threads"
)

// Run sweeps whenever something is due, until ctx is done. It then waits for its
// deliveries to return, and returns nil. Unlike [Engine.Sweep] it delivers to each
// peer on goroutines of their own, so one that hangs holds up no other. Failures
// go to [Config.Logger] and are tried again. What it had claimed but not yet dealt
// with when it stopped waits for [Config.Lease].
//
// Run needs a [Config.Transport], since it has no caller to hand messages to.
func (e *Engine) Run(ctx context.Context) error {
	if err := e.outsideTx("Run"); err != nil {
		return err
	}
	if e.config.Transport == nil {
		return fail.Argument("Transport", "", "Run needs a Transport; without one, call Sweep and deliver its result")
	}
	if !e.alarm.running.CompareAndSwap(false, true) {
		return fail.State("the engine is running already")
	}
	defer e.alarm.running.Store(false)
	defer e.alarm.at.Store(0)
	couriers := newCouriers(e)
	defer couriers.wait()

	for ctx.Err() == nil {
		started := e.now()
		e.alarm.at.Store(started.Add(e.config.Poll).UnixMicro())
		w := work{engine: e, unattended: true}
		next, err := w.sweep(ctx, func() {
			for _, l := range w.leases {
				couriers.dispatch(ctx, l)
			}
			w.leases, w.result = nil, Result{}
		})
		if err != nil && ctx.Err() == nil {
			e.logFailure(ctx, slog.LevelError, "sweep failed", threads.Key{}, err)
		}
		// What is due but could not be claimed is being committed by another engine.
		if !next.IsZero() {
			e.alarm.advance(later(next, started.Add(shortestNap)))
		}
		e.sleep(ctx)
	}
	return nil
}

const shortestNap = time.Millisecond

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// An alarm is when Run next wakes. A commit brings it forward if its thread is due sooner.
type alarm struct {
	running atomic.Bool
	at      atomic.Int64 // In Unix microseconds; 0 while Run is not running.
	moved   chan struct{}
}

func (a *alarm) advance(due time.Time) {
	for !due.IsZero() {
		at := a.at.Load()
		if at == 0 || at <= due.UnixMicro() {
			return
		}
		if a.at.CompareAndSwap(at, due.UnixMicro()) {
			nudge(a.moved)
			return
		}
	}
}

// sleep waits for the alarm, on one timer at a time.
func (e *Engine) sleep(ctx context.Context) {
	left := func() time.Duration { return time.UnixMicro(e.alarm.at.Load()).Sub(e.now()) }
	for wait := left(); wait > 0 && ctx.Err() == nil; wait = left() {
		timer := e.config.Clock.Timer(wait)
		// A mock clock may have jumped while the timer was being set.
		if left() > max(wait-shortestNap, 0) {
			select {
			case <-ctx.Done():
			case <-timer.C:
			case <-e.alarm.moved:
			}
		}
		timer.Stop()
	}
}
