package engine

import (
	"cmp"
	"context"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/threads"
)

// Retention says how long after its last input a thread is purged, with its seen
// ids. Zero keeps it for good. No thread is purged while it has a deadline of ours, a held
// message, a job to run or anything in its outbox. One that is purged unfinished is
// abandoned first, and its effects undone. To remove a thread now, use [Engine.Erase].
//
// A record that a peer opened and that never took a step is purged after 90 days where
// its setting is zero, however it ended, and with what could not be delivered to that peer.
type Retention struct {
	// Ended is for threads that are completed or abandoned.
	Ended time.Duration
	// Idle is for threads that are active or reset.
	Idle time.Duration
	// Silenced is for threads that crossed their error limit. Once such a thread is
	// purged, its peer can draw replies under the same id again.
	Silenced time.Duration
}

const neverBegun = 90 * 24 * time.Hour

// shortest returns the least of the settings that are not zero, and of a time.
func (r Retention) shortest(most time.Duration) time.Duration {
	return min(most, cmp.Or(r.Ended, most), cmp.Or(r.Idle, most), cmp.Or(r.Silenced, most))
}

// purgeTime returns when the thread is to be purged, or zero if it must stay.
func (r Retention) purgeTime(t *record.Thread) time.Time {
	if t.IsSignpost() {
		return t.Touched.Add(signpostCheck)
	}
	keep := r.Idle
	switch {
	case t.Silent():
		keep = r.Silenced
	case !t.Status.Open():
		keep = r.Ended
	}
	if !t.Begun && keep == 0 {
		keep = neverBegun
	}
	pending := t.Pending()
	if !t.Begun { // A stranger who cannot be reached must not keep its record by that.
		pending -= t.Outbox[record.Undelivered].Len()
	}
	if keep == 0 && !t.PurgeAfterUndo || pending > 0 || !t.NextWait().IsZero() {
		return time.Time{}
	}
	if t.PurgeAfterUndo {
		return t.Touched
	}
	return t.Touched.Add(keep)
}

// ApplyRetention makes the engine's [Retention] hold for threads that were stored
// under a longer one, or none. A thread is given its purge time when it is
// committed, so those would otherwise stay. It reads every thread; the next sweep
// does the purging. A thread that fails stops no other.
func (e *Engine) ApplyRetention(ctx context.Context) error {
	var failed failures
	for rec, err := range e.records(ctx, threads.Filter{}) {
		if err == nil {
			err = skipNotFound(e.update(ctx, rec.Key, func(ed *editor, _ time.Time) (bool, error) {
				purge := e.config.Retention.purgeTime(&ed.thread)
				return !purge.IsZero() && (rec.Due.IsZero() || purge.Before(rec.Due)), nil
			}))
		}
		failed.add(err)
	}
	return failed.sum()
}
