package engine

import (
	"context"
	"sync"
	"time"

	"github.com/benbjohnson/clock"
)

// A clockContext is a context that is cancelled at a time on the engine's clock. It has no
// deadline, which a network library would read against the real one. Its timer is set
// only once somebody looks at it.
type clockContext struct {
	parent context.Context
	clock  clock.Clock
	end    time.Time
	cause  error

	mu      sync.Mutex
	inner   context.Context // Nil until then.
	cancel  context.CancelCauseFunc
	timer   *clock.Timer
	stopped bool
}

// until returns a context that ends at the given time, with this cause, or when it is stopped.
func (e *Engine) until(ctx context.Context, end time.Time, cause error) *clockContext {
	return &clockContext{parent: ctx, clock: e.config.Clock, end: end, cause: cause}
}

func (b *clockContext) armed() context.Context {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.inner != nil {
		return b.inner
	}
	b.inner, b.cancel = context.WithCancelCause(b.parent)
	switch left := b.end.Sub(b.clock.Now()); {
	case b.stopped:
		b.cancel(nil)
	case left <= 0:
		b.cancel(b.cause)
	default:
		b.timer = b.clock.AfterFunc(left, func() { b.cancel(b.cause) })
	}
	return b.inner
}

// stop ends the context, and reports whether its time had run out before.
func (b *clockContext) stop() (expired bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.stopped = true; b.inner == nil {
		return false
	}
	if b.timer != nil {
		b.timer.Stop()
	}
	b.cancel(nil)
	return context.Cause(b.inner) == b.cause //nolint:errorlint // It is the very value, if it is ours.
}

func (b *clockContext) Deadline() (time.Time, bool) { return b.parent.Deadline() }
func (b *clockContext) Done() <-chan struct{}       { return b.armed().Done() }
func (b *clockContext) Err() error                  { return b.armed().Err() }

// Value hides a listener's context from the transports and jobs that its calls set off.
func (b *clockContext) Value(key any) any {
	if key == (listenerKey{}) {
		return nil
	}
	return b.armed().Value(key)
}
