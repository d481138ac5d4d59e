package engine

import (
	"context"
	"errors"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/threads"
)

// tend does what is due on one thread, which it loads unless it is given its record. If
// its step fails, its outbox is still delivered. It reports whether all that is due was
// left for an engine that has what this one lacks.
func (w *work) tend(ctx context.Context, key threads.Key, claimed *threads.Record) (left bool, err error) {
	e := w.engine
	d := e.desk()
	defer d.release()
	if claimed != nil {
		err = d.open(claimed)
	} else {
		err = d.loadExact(ctx, key)
	}
	var stepFailure error
	for ; err == nil; err = d.loadExact(ctx, key) {
		t, now := &d.thread, e.now()
		effects, stepped := step.Effects{Changed: true}, false
		if in := e.dueInput(t, now); in != nil && stepFailure == nil {
			if effects, stepFailure = d.runner.Run(e.env.Load(), t, nil, in, now); stepFailure != nil {
				continue
			}
			stepped = true
		} else if in == nil && record.Reached(e.config.Retention.purgeTime(t), now) {
			d.change.Delete, stepped = true, true
		}
		leases, err := w.leaseDue(ctx, d, now, !stepped)
		if err != nil {
			return false, err
		}
		if !stepped && len(leases) == 0 && (stepFailure != nil || record.Reached(e.due(t), now)) {
			return stepFailure == nil, stepFailure
		}
		if err := w.commit(ctx, d, effects, now); errors.Is(err, threads.ErrConflict) {
			continue
		} else if err != nil {
			return false, err
		}
		w.leases = append(leases, w.leases...)
		return false, stepFailure
	}
	return false, skipNotFound(err)
}

// dueInput returns what time alone now does to a thread, or nil.
func (e *Engine) dueInput(t *record.Thread, now time.Time) step.Input {
	switch {
	case record.Reached(t.NextTick(), now):
		return step.Tick{}
	case record.Reached(e.config.Retention.purgeTime(t), now) && t.Status.Open() && t.Standing().Jobs > 0:
		return step.Doom{}
	}
	return nil
}

// leaseDue leases what is due in a thread's outbox and is this engine's to do. Events
// and jobs are not if it cannot run the thread, since what answers them would fail.
func (w *work) leaseDue(ctx context.Context, d *desk, now time.Time, jobs bool) (leases []lease, err error) {
	e, t := w.engine, &d.thread
	_, lacking := e.env.Load().Protocols.Of(t)
	heard := lacking == nil && len(e.config.Listeners) > 0 || len(e.config.Listeners) == 0 && !w.unattended
	for _, lane := range record.Lanes {
		if record.Reached(t.Outbox[lane].Due, now) && (lane != record.Events || heard) {
			leases = append(leases, e.takeLease(t, lane, now))
		}
	}
	if !jobs || lacking != nil || !record.Reached(t.Jobs.Due, now) {
		return leases, nil
	}
	l, ok, err := d.leaseJob(ctx, now)
	if ok {
		leases = append(leases, l)
	}
	return leases, err
}

// leave gives back the claim on a thread whose due work is for another engine. It is
// due again no sooner than the given time, unless something else on it is.
func (e *Engine) leave(ctx context.Context, key threads.Key, until time.Time) error {
	return skipNotFound(e.update(ctx, key, func(d *desk) (bool, error) {
		d.notBefore = until
		return true, nil
	}))
}
