// Package breaker limits the errors of one thread, so that two parties cannot
// report problems to each other for ever.
//
// The decision is made by github.com/sony/gobreaker. A gobreaker reads the wall
// clock, cannot be stored, and closes again by itself, so none is kept: a thread
// keeps a [Window] of plain data, and each error is judged by a fresh breaker
// that is fed from it.
package breaker

import (
	"errors"
	"math"
	"slices"
	"time"

	"github.com/sony/gobreaker/v2"
)

// DefaultCount is the number of errors that the zero [Limit] allows.
const DefaultCount = 10

// Counts is what [Limit.ReadyToTrip] sees. Failures are the errors inside the
// window, and successes the messages that the thread has accepted in its life.
type Counts = gobreaker.Counts

// A Limit says how many errors a thread may have. Crossing any part of it trips
// the breaker, which then stays tripped.
type Limit struct {
	// Count is the number of errors allowed. Default [DefaultCount].
	Count int
	// Per is the time in which Count errors are allowed. Default: the thread's
	// life. Timeouts with no accepted message between them are held to Count
	// however far apart they are.
	Per time.Duration
	// InARow is the number of errors allowed with no accepted message between
	// them. Default: no such limit.
	InARow int
	// ReadyToTrip, if set, is asked once on each error. It must be a pure function.
	ReadyToTrip func(Counts) bool
}

// A Window is all that a thread remembers of its errors. The zero value has none.
type Window struct {
	Errors   int         // Over the thread's life.
	Accepted int         // Messages accepted over the thread's life.
	Row      int         // Errors since the last accepted message.
	Timeouts int         // Those of Row that were timeouts.
	Recent   []time.Time // When the errors inside [Limit.Per] happened.
	Tripped  bool
}

// Accept notes an accepted message, which ends a row.
func (w *Window) Accept() {
	w.Accepted++
	w.Row, w.Timeouts = 0, 0
}

// Fail counts an error at the given time, and reports whether the breaker is tripped.
func (w *Window) Fail(limit Limit, now time.Time, timeout bool) bool {
	w.Errors++
	w.Row++
	if timeout {
		w.Timeouts++
	}
	inside := w.Errors
	if limit.Per > 0 {
		w.Recent = append(slices.DeleteFunc(w.Recent, func(at time.Time) bool { return now.Sub(at) >= limit.Per }), now)
		inside = len(w.Recent)
	}
	count := limit.Count
	if count <= 0 {
		count = DefaultCount
	}
	w.Tripped = w.Tripped ||
		w.opens(max(inside, w.Timeouts), func(c Counts) bool { return c.TotalFailures > clamp(count) }) ||
		limit.InARow > 0 && w.opens(w.Row, func(c Counts) bool { return c.ConsecutiveFailures > clamp(limit.InARow) }) ||
		limit.ReadyToTrip != nil && w.opens(inside, limit.ReadyToTrip)
	return w.Tripped
}

// maxFed bounds the work per error. Older errors reach the breaker as a sum.
const maxFed = 32

var errFed = errors.New("thread error")

// opens feeds the thread's newest n errors to a fresh breaker, with the accepted
// message that began the current row, and reports whether the last one opened it.
func (w *Window) opens(n int, ready func(Counts) bool) bool {
	fed, row := min(n, maxFed), min(n, w.Row)
	cb := gobreaker.NewTwoStepCircuitBreaker[struct{}](gobreaker.Settings{
		Timeout: math.MaxInt64 / 2, // It must not half-open while we look.
		ReadyToTrip: func(c Counts) bool {
			if c.TotalFailures < clamp(fed) {
				return false // The earlier errors were judged when they happened.
			}
			c.TotalFailures += clamp(n - fed)
			c.ConsecutiveFailures += clamp(row - min(row, fed))
			c.TotalSuccesses = clamp(w.Accepted)
			c.Requests = clamp(n + w.Accepted)
			return ready(c)
		},
	})
	feed := func(outcome error) {
		if done, err := cb.Allow(); err == nil {
			done(outcome)
		}
	}
	for left := fed; left > 0; left-- {
		if left == row {
			feed(nil)
		}
		feed(errFed)
	}
	return cb.State() == gobreaker.StateOpen
}

func clamp(n int) uint32 {
	return uint32(min(max(n, 0), math.MaxInt32))
}
