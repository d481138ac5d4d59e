package record

import (
	"slices"
	"time"

	"github.com/parley-engine/parley/breaker"
)

// ErrorCounts is all that a thread remembers of its errors. The zero value has none.
type ErrorCounts struct {
	Errors   int         // Over the thread's life.
	Accepted int         // Messages accepted over the thread's life.
	Row      int         // Errors since the last accepted message.
	Timeouts int         // Those of Row that were timeouts.
	Recent   []time.Time // When the errors inside [breaker.Limit.Per] happened.
	Tripped  bool
}

// Accept notes an accepted message, which ends a row.
func (w *ErrorCounts) Accept() {
	w.Accepted++
	w.Row, w.Timeouts = 0, 0
}

// Fail counts an error at the given time, and reports whether the breaker is tripped.
func (w *ErrorCounts) Fail(limit breaker.Limit, now time.Time, timeout bool) bool {
	w.Errors++
	w.Row++
	if timeout {
		w.Timeouts++
	}
	tally := breaker.Tally{Recent: w.Errors, Row: w.Row, Timeouts: w.Timeouts, Accepted: w.Accepted}
	if limit.Per > 0 {
		w.Recent = append(slices.DeleteFunc(w.Recent, func(at time.Time) bool { return now.Sub(at) >= limit.Per }), now)
		tally.Recent = len(w.Recent)
	}
	w.Tripped = w.Tripped || limit.Crossed(tally)
	return w.Tripped
}
