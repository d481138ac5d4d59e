// Package breaker limits the errors of one thread, so that two parties cannot
// report problems to each other for ever.
//
// The decision is made by github.com/sony/gobreaker. A gobreaker reads the wall
// clock, cannot be stored, and closes again by itself, so none is kept: a thread
// keeps a [Tally] of its errors, and each is judged by a fresh breaker that is fed
// from that.
package breaker

import (
	"errors"
	"math"
	"time"

	"github.com/sony/gobreaker/v2"
)

const defaultCount = 10

// Counts is what [Limit.ReadyToTrip] sees. Failures are the errors inside the
// window, and successes the messages that the thread has accepted in its life.
type Counts = gobreaker.Counts

// A Limit says how many errors a thread may have. Crossing any part of it trips
// the breaker, which then stays tripped.
type Limit struct {
	// Count is the number of errors allowed. Default 10.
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

// A Tally counts a thread's errors, the newest among them.
type Tally struct {
	Recent   int // Those inside [Limit.Per].
	Row      int // Those since the last accepted message.
	Timeouts int // Those of Row that were timeouts.
	Accepted int // The messages accepted in the thread's life.
}

// Crossed reports whether the newest error of a tally is one too many.
func (l Limit) Crossed(t Tally) bool {
	if l.Count <= 0 {
		l.Count = defaultCount
	}
	return t.opens(max(t.Recent, t.Timeouts), func(c Counts) bool { return c.TotalFailures > clamp(l.Count) }) ||
		l.InARow > 0 && t.opens(t.Row, func(c Counts) bool { return c.ConsecutiveFailures > clamp(l.InARow) }) ||
		l.ReadyToTrip != nil && t.opens(t.Recent, l.ReadyToTrip)
}

// maxFed bounds the work per error. Older errors reach the breaker as a sum.
const maxFed = 32

var errFed = errors.New("thread error")

// opens feeds the thread's newest n errors to a fresh breaker, with the accepted
// message that began the current row, and reports whether the last one opened it.
func (t Tally) opens(n int, ready func(Counts) bool) bool {
	fed, row := min(n, maxFed), min(n, t.Row)
	cb := gobreaker.NewTwoStepCircuitBreaker[struct{}](gobreaker.Settings{
		Timeout: math.MaxInt64 / 2, // It must not half-open while we look.
		ReadyToTrip: func(c Counts) bool {
			if c.TotalFailures < clamp(fed) {
				return false // The earlier errors were judged when they happened.
			}
			c.TotalFailures += clamp(n - fed)
			c.ConsecutiveFailures += clamp(row - min(row, fed))
			c.TotalSuccesses = clamp(t.Accepted)
			c.Requests = clamp(n + t.Accepted)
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
