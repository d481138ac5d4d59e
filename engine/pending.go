package engine

import (
	"context"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// A Delivery is a message, event or job that waits in a thread's outbox.
type Delivery struct {
	// Message, Event or Job is what waits. None is set for a signal to a parent or child.
	Message *threads.Outbound `json:"message,omitzero"`
	Event   *threads.Event    `json:"event,omitzero"`
	Job     *PendingJob       `json:"job,omitzero"`
	// Undelivered is set if it ran out of attempts, and Failure is then the last error.
	Undelivered bool   `json:"undelivered"`
	Failure     string `json:"failure,omitzero"`
	// Attempts counts the failures so far, and Next is when its turn comes at the latest.
	Attempts int       `json:"attempts"`
	Next     time.Time `json:"next,omitzero"`
}

// A PendingJob is a [Job] whose Do or Undo has yet to succeed.
type PendingJob struct {
	// Effect is empty until the engine has found whether an Undo is owed at all.
	Effect string       `json:"effect"`
	Key    string       `json:"key"`
	Args   message.JSON `json:"args,omitzero"`
	// Undo is set if it is the Undo that waits. Only the next of those is listed.
	Undo bool `json:"undo"`
}

// Pending returns what waits in a thread's outbox, up to 1,000 of each kind. To find
// the threads with deliveries that ran out of attempts, use [Engine.List].
func (e *Engine) Pending(ctx context.Context, thread threads.Key) ([]Delivery, error) {
	const most = 1000
	var pending []Delivery
	err := e.update(ctx, thread, func(d *desk) (bool, error) {
		for lane, q := range d.thread.Outbox {
			parcels, err := e.read(ctx, d.thread.Key, record.Lane(lane), q, most)
			if err != nil {
				return false, err
			}
			for _, p := range parcels {
				pending = append(pending, Delivery{
					Message: p.Message, Event: p.Event, Undelivered: record.Lane(lane) == record.Undelivered,
					Failure: p.Failure, Attempts: q.Attempts, Next: q.Due,
				})
				q.Attempts = 0
			}
		}
		jobs, err := d.pendingJobs(ctx, most)
		pending = append(pending, jobs...)
		return false, err
	})
	return pending, notFound(err, thread)
}

// Redeliver queues again, unchanged and with fresh attempts, the thread's messages,
// events and job that ran out of attempts, and delivers them.
func (e *Engine) Redeliver(ctx context.Context, thread threads.Key) (Result, error) {
	return e.clearUndelivered(ctx, thread, true)
}

// Discard drops the thread's messages, events and job that ran out of attempts. Until
// they are redelivered or discarded, the thread is not purged, and no later job of it
// runs. A Do that is dropped keeps its Undo, since it may have done its work.
func (e *Engine) Discard(ctx context.Context, thread threads.Key) (Result, error) {
	return e.clearUndelivered(ctx, thread, false)
}

func (e *Engine) clearUndelivered(ctx context.Context, key threads.Key, again bool) (Result, error) {
	w := work{engine: e}
	var leases []lease
	var stuck bool
	err := e.update(ctx, key, func(d *desk) (bool, error) {
		w.describe(&d.thread)
		key = d.thread.Key
		q := d.thread.Outbox[record.Undelivered]
		parcels, err := e.read(ctx, d.thread.Key, record.Undelivered, q, q.Len())
		if err != nil {
			return false, err
		}
		d.pop(record.Undelivered, len(parcels))
		if again {
			for i := range parcels {
				parcels[i].Failure = ""
			}
			if leases, err = d.enqueue(parcels, e.now()); err != nil {
				return false, err
			}
		}
		if stuck = d.thread.Jobs.Failure != ""; stuck {
			err = d.unstick(ctx, again)
		}
		return len(parcels) > 0 || stuck, err
	})
	if err != nil {
		return w.result, notFound(err, key)
	}
	w.leases, w.result.Outcome = leases, threads.Applied
	if stuck && !e.config.Background {
		own := w.result
		_, err = w.tend(ctx, key, nil)
		w.result.Outcome = own.Outcome
	}
	return w.finish(ctx, err)
}

// unstick gives the job that ran out of attempts fresh ones, or goes on without it.
func (d *desk) unstick(ctx context.Context, again bool) (err error) {
	var in step.Unstick
	if !again {
		if in.Task, err = d.nextTask(ctx); err != nil {
			return err
		}
	}
	d.change.Remove = append(d.change.Remove, in.Apply(&d.thread, d.engine.now())...)
	return nil
}
