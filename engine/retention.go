package engine

import (
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
)

// Retention says how long after its last input a thread is purged, with its seen
// ids. Zero keeps it for good. No thread is purged while it has a deadline, a held
// message or anything in its outbox.
type Retention struct {
	// Ended is for threads that are completed or abandoned.
	Ended time.Duration
	// Idle is for threads that are active or reset. Where it is zero, a record that
	// a peer opened and that never took a step is still purged, after 90 days.
	Idle time.Duration
	// Silenced is for threads that crossed their error limit. Once such a thread is
	// purged, its peer can draw replies under the same id again.
	Silenced time.Duration
}

const neverBegun = 90 * 24 * time.Hour

// purgeTime returns when the thread is to be purged, or zero if it must stay.
func (r Retention) purgeTime(t *record.Thread) time.Time {
	keep := r.Idle
	switch {
	case t.Silent():
		keep = r.Silenced
	case !t.Status.Open():
		keep = r.Ended
	case !t.Begun && keep == 0:
		keep = neverBegun
	}
	if keep == 0 || t.Outbox.Len() > 0 || !t.NextTick().IsZero() {
		return time.Time{}
	}
	return t.Touched.Add(keep)
}
