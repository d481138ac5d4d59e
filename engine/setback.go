package engine

import (
	"context"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/threads"
)

// Waits are stored as instants, so a clock that is set back would prolong them.

// clockSlack is how far the clock may go back before the engine looks for waits that have grown.
const clockSlack = 2 * time.Second

// noteTime keeps the latest time that the engine has seen, to within half the slack.
func (e *Engine) noteTime(micros int64) {
	if latest := e.latest.Load(); micros-latest > clockSlack.Microseconds()/2 {
		e.latest.CompareAndSwap(latest, micros)
	}
}

func (e *Engine) setBack() bool {
	latest := e.latest.Load() // Read first, so that no other goroutine's later time counts.
	return latest-e.now().UnixMicro() > clockSlack.Microseconds()/2
}

// reviewWaits reads every thread, and cuts each backoff to its length from now. It does the same
// to a lease or claim that is longer than ours by more than slack. Deadlines stay, since peers
// have been told of them, and the clock may be wrong now and not before. On the way it learns
// whose messages wait.
func (e *Engine) reviewWaits(ctx context.Context, slack time.Duration) error {
	ed := e.editor()
	defer ed.release()
	for rec, err := range e.records(ctx, threads.Filter{}) {
		if err != nil {
			return err
		}
		now := e.now()
		if !rec.Due.After(now) || ed.open(&rec) != nil {
			continue
		}
		e.noteWaiting(&ed.thread, now)
		// Retention may have been shortened since, which is for ApplyRetention to apply.
		due := ed.due(now)
		claimed := rec.Due.After(now.Add(e.config.Lease+slack)) && record.Reached(due, rec.Due.Add(-1)) &&
			!due.Equal(e.config.Retention.purgeTime(&ed.thread))
		if !e.shorten(&ed.thread, now, slack) && !claimed {
			continue
		}
		err := e.update(ctx, rec.Key, func(ed *editor, now time.Time) (bool, error) {
			e.shorten(&ed.thread, now, slack)
			return true, nil
		})
		if err = skipNotFound(err); err != nil {
			return err
		}
	}
	return nil
}

func (e *Engine) shorten(t *record.Thread, now time.Time, slack time.Duration) (changed bool) {
	for _, turn := range t.Turns() {
		wait, spare := time.Duration(0), clockSlack // Other engines' clocks may be a little ahead.
		if turn.Leased {
			wait, spare = e.config.Lease, spare+slack
		} else if turn.Attempts > 0 {
			wait, _ = e.config.Backoff.Wait(turn.Attempts)
		}
		if turn.Due.After(now.Add(wait + spare)) {
			turn.Due, changed = now.Add(wait), true
		}
	}
	return changed
}
