package engine

import (
	"context"
	"math"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/threads"
)

// Hurry tries the thread's messages, events and job now, if they wait out a backoff. Such an
// attempt is not counted. An engine does this by itself for messages when it hears from their peer.
func (e *Engine) Hurry(ctx context.Context, thread threads.Key) (Result, error) {
	w := work{engine: e}
	return w.finish(ctx, w.mend(ctx, thread, true, hurryAll))
}

// HurryPeer is [Engine.Hurry] for every thread that one of our identities has with a peer.
// The result has the messages and events of them all. A thread that fails stops no other.
func (e *Engine) HurryPeer(ctx context.Context, self, peer string) (Result, error) {
	if err := checkParty(self, peer); err != nil {
		return Result{}, err
	}
	w, d := work{engine: e}, e.desk()
	defer d.release()
	var failures []error
	for rec, err := range e.records(ctx, threads.Filter{Self: self, Peer: peer}) {
		if err == nil {
			err = d.open(&rec)
		}
		if err == nil && d.thread.Pending() > 0 {
			err = skipNotFound(w.mend(ctx, rec.Key, true, hurryAll))
			w.deliverAll(ctx)
		}
		failures = appendError(failures, err)
	}
	return w.total(), summarise(failures)
}

func hurryAll(_ context.Context, d *desk, now time.Time) (bool, error) {
	return d.thread.Hurry(now), nil
}

// Skip sets aside the thread's first message and first event if they have failed, as when they
// run out of attempts, and tries those behind them now. An attempt under way is not called back. A
// job that has failed is set aside too, but only between its attempts.
func (e *Engine) Skip(ctx context.Context, thread threads.Key) (Result, error) {
	const why = "the host skipped it"
	w := work{engine: e}
	return w.finish(ctx, w.mend(ctx, thread, true, func(ctx context.Context, d *desk, now time.Time) (changed bool, err error) {
		t := &d.thread
		for _, lane := range []record.Lane{record.Messages, record.Events} {
			q := &t.Outbox[lane]
			if q.Attempts == 0 {
				continue
			}
			parcels, err := e.read(ctx, t.Key, lane, q)
			if err == nil {
				err = d.setAside(lane, parcels[0], why)
			}
			if err != nil {
				return false, err
			}
			q.Rest(now)
			changed = true
		}
		if jobs := &t.Jobs; jobs.Attempts > 0 && jobs.Failure == "" && !jobs.Leased {
			jobs.Release(time.Time{})
			jobs.Failure, changed = why, true
		}
		return changed, nil
	}))
}

// Redeliver queues again, unchanged and with fresh attempts, the thread's messages, events and
// job that ran out of attempts. Then it tries all that waits, as [Engine.Hurry] does.
func (e *Engine) Redeliver(ctx context.Context, thread threads.Key) (Result, error) {
	return e.clearUndelivered(ctx, thread, true)
}

// Discard drops the thread's messages, events and job that ran out of attempts. Until
// they are redelivered or discarded, the thread is not purged, and no later job of it
// runs. A Do that is dropped keeps its Undo, since it may have done its work.
func (e *Engine) Discard(ctx context.Context, thread threads.Key) (Result, error) {
	return e.clearUndelivered(ctx, thread, false)
}

// clearUndelivered takes a batch of what is set aside in each commit.
func (e *Engine) clearUndelivered(ctx context.Context, key threads.Key, again bool) (Result, error) {
	w := work{engine: e}
	var err error
	end := int64(math.MaxInt64) // What is set aside meanwhile stays so.
	for more := true; more && err == nil; {
		var tail int64
		err = w.mend(ctx, key, false, func(ctx context.Context, d *desk, now time.Time) (bool, error) {
			q := &d.thread.Outbox[record.Undelivered]
			if tail, more = q.Tail, q.Len() > 0 && q.Head < end; !more {
				return false, nil
			}
			return true, d.takeUndelivered(ctx, again, now)
		})
		end = min(end, tail)
	}
	if err == nil {
		err = w.mend(ctx, key, true, func(ctx context.Context, d *desk, now time.Time) (changed bool, err error) {
			if changed = d.thread.Jobs.Failure != ""; changed {
				err = d.unstick(ctx, again, now)
			}
			return again && d.thread.Hurry(now) || changed, err
		})
	}
	return w.finish(ctx, err)
}

func (d *desk) takeUndelivered(ctx context.Context, again bool, now time.Time) error {
	t := &d.thread
	parcels, err := d.engine.read(ctx, t.Key, record.Undelivered, &t.Outbox[record.Undelivered])
	t.Pop(record.Undelivered, parcels, &d.change)
	for i := 0; i < len(parcels) && again && err == nil; i++ {
		if parcels[i].Failure = ""; parcels[i].Readable() {
			err = d.enqueue(parcels[i].Lane(), parcels[i:i+1], now)
		}
	}
	return err
}

// unstick gives the job that ran out of attempts fresh ones, or goes on without it.
func (d *desk) unstick(ctx context.Context, again bool, now time.Time) (err error) {
	var in step.Unstick
	if !again {
		if in.Task, err = d.nextTask(ctx); err != nil {
			return err
		}
	}
	d.change.Remove = append(d.change.Remove, in.Apply(&d.thread, now)...)
	return nil
}

// mend commits a change to a thread's outbox, and then may lease what is due there.
func (w *work) mend(ctx context.Context, key threads.Key, deliver bool, edit func(context.Context, *desk, time.Time) (bool, error)) error {
	e, stored := w.engine, key
	err := e.update(ctx, key, func(d *desk, now time.Time) (bool, error) {
		w.describe(&d.thread)
		stored = d.thread.Key
		return edit(ctx, d, now)
	})
	if err != nil {
		return notFound(err, key)
	}
	if deliver && !e.config.Background {
		err = w.tend(ctx, stored, nil)
	}
	w.result.Outcome = threads.Applied
	return err
}
