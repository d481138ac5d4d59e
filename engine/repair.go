package engine

import (
	"context"
	"math"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// Hurry tries the thread's messages, events and job now, if they wait out a backoff. Such an
// attempt is not counted. An engine does this by itself for messages when it hears from their peer.
func (e *Engine) Hurry(ctx context.Context, thread threads.Key) (Result, error) {
	ctx, span := e.beginCall(ctx, "Hurry", thread)
	op := operation{engine: e}
	return span.endCall(op.finish(ctx, op.mend(ctx, thread, true, hurryAll)))
}

// HurryPeer is [Engine.Hurry] for every thread that one of our identities has with a peer.
// The result has the messages and events of them all. A thread that fails stops no other.
func (e *Engine) HurryPeer(ctx context.Context, self, peer string) (Result, error) {
	if err := checkParty(self, peer); err != nil {
		return Result{}, err
	}
	ctx, span := e.beginCall(ctx, "HurryPeer", threads.Key{})
	op, ed := operation{engine: e}, e.editor()
	defer ed.release()
	var failed failures
	for rec, err := range e.records(ctx, threads.Filter{Self: self, Peer: peer}) {
		if err == nil {
			err = ed.open(&rec)
		}
		if err == nil && ed.thread.Pending() > 0 {
			err = skipNotFound(op.mend(ctx, rec.Key, true, hurryAll))
			op.deliverAll(ctx)
		}
		failed.add(err)
	}
	return span.endCall(op.total(), failed.sum())
}

func hurryAll(_ context.Context, ed *editor, now time.Time) (bool, error) {
	return ed.thread.Hurry(now), nil
}

// Skip sets aside the thread's first message and first event if they have failed, as when they
// run out of attempts, and tries those behind them now. An attempt under way is not called back. A
// job that has failed is set aside too, but only between its attempts.
func (e *Engine) Skip(ctx context.Context, thread threads.Key) (Result, error) {
	const why = "the host skipped it"
	ctx, span := e.beginCall(ctx, "Skip", thread)
	op := operation{engine: e}
	return span.endCall(op.finish(ctx, op.mend(ctx, thread, true, func(ctx context.Context, ed *editor, now time.Time) (changed bool, err error) {
		t := &ed.thread
		for _, lane := range []record.Lane{record.Messages, record.Events} {
			q := &t.Outbox[lane]
			if q.Attempts == 0 {
				continue
			}
			parcels, err := e.read(ctx, t.Key, lane, q)
			if err == nil {
				err = ed.setAside(lane, parcels[0], why)
			}
			if err != nil {
				return false, err
			}
			q.EndLease(now)
			changed = true
		}
		if jobs := &t.Jobs; jobs.Attempts > 0 && jobs.Failure == "" && !jobs.Leased {
			jobs.Release(time.Time{})
			jobs.Failure, changed = why, true
		}
		return changed, nil
	})))
}

// Redeliver queues again, unchanged and with fresh attempts, the thread's messages, events and
// job that ran out of attempts. Then it tries all that waits, as [Engine.Hurry] does.
func (e *Engine) Redeliver(ctx context.Context, thread threads.Key) (Result, error) {
	ctx, span := e.beginCall(ctx, "Redeliver", thread)
	return span.endCall(e.clearUndelivered(ctx, thread, true))
}

// Discard drops the thread's messages, events and job that ran out of attempts. Until
// they are redelivered or discarded, the thread is not purged, and no later job of it
// runs. A Do that is dropped keeps its Undo, since it may have done its work.
func (e *Engine) Discard(ctx context.Context, thread threads.Key) (Result, error) {
	ctx, span := e.beginCall(ctx, "Discard", thread)
	return span.endCall(e.clearUndelivered(ctx, thread, false))
}

// AbandonLater has the thread abandoned as by [Engine.Abandon], but by whichever engine next
// sweeps it or is called on it. So this one need not have the thread's protocol. The code is
// that of an error of scope p.
func (e *Engine) AbandonLater(ctx context.Context, thread threads.Key, code problem.Code) error {
	ctx, span := e.beginCall(ctx, "AbandonLater", thread)
	op := operation{engine: e}
	return span.end(op.mend(ctx, thread, false, func(_ context.Context, ed *editor, now time.Time) (bool, error) {
		return true, step.AskToAbandon(e.env.Load(), &ed.thread, code, now)
	}))
}

// clearUndelivered takes a batch of what is set aside in each commit.
func (e *Engine) clearUndelivered(ctx context.Context, key threads.Key, again bool) (Result, error) {
	op := operation{engine: e}
	var err error
	end := int64(math.MaxInt64) // What is set aside meanwhile stays so.
	for more := true; more && err == nil; {
		var tail int64
		err = op.mend(ctx, key, false, func(ctx context.Context, ed *editor, now time.Time) (bool, error) {
			q := &ed.thread.Outbox[record.Undelivered]
			if tail, more = q.Tail, q.Len() > 0 && q.Head < end; !more {
				return false, nil
			}
			return true, ed.takeUndelivered(ctx, again, now)
		})
		end = min(end, tail)
	}
	if err == nil {
		err = op.mend(ctx, key, true, func(ctx context.Context, ed *editor, now time.Time) (changed bool, err error) {
			if changed = ed.thread.Jobs.Failure != ""; changed {
				err = ed.resumeJob(ctx, again, now)
			}
			return again && ed.thread.Hurry(now) || changed, err
		})
	}
	return op.finish(ctx, err)
}

func (ed *editor) takeUndelivered(ctx context.Context, again bool, now time.Time) error {
	t := &ed.thread
	parcels, err := ed.engine.read(ctx, t.Key, record.Undelivered, &t.Outbox[record.Undelivered])
	t.Pop(record.Undelivered, parcels, &ed.change)
	for i := 0; i < len(parcels) && again && err == nil; i++ {
		if parcels[i].Failure = ""; parcels[i].Readable() {
			err = ed.enqueue(parcels[i].Lane(), parcels[i:i+1], now)
		}
	}
	return err
}

// resumeJob gives the job that ran out of attempts fresh ones, or goes on without it.
func (ed *editor) resumeJob(ctx context.Context, again bool, now time.Time) (err error) {
	var in step.ResumeJob
	if !again {
		if in.Task, err = ed.nextTask(ctx); err != nil {
			return err
		}
	}
	ed.change.Remove = append(ed.change.Remove, in.Apply(&ed.thread, now)...)
	return nil
}

// mend commits a change to a thread's outbox, and then may lease what is due there.
func (op *operation) mend(ctx context.Context, key threads.Key, deliver bool, edit func(context.Context, *editor, time.Time) (bool, error)) error {
	e, stored := op.engine, key
	err := e.update(ctx, key, func(ed *editor, now time.Time) (bool, error) {
		op.describe(&ed.thread)
		stored, ed.dueAtOnce = ed.thread.Key, e.config.Background
		return edit(ctx, ed, now)
	})
	if err != nil {
		return notFound(err, key)
	}
	if deliver && !e.config.Background {
		err = op.runDue(ctx, stored, nil)
	}
	op.result.Outcome = threads.Applied
	return err
}
