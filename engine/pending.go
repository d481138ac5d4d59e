package engine

import (
	"context"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/threads"
)

// A Delivery is a message or event that waits in a thread's outbox.
type Delivery struct {
	// Message or Event is what waits. Neither is set for a signal to a parent or child.
	Message *threads.Outbound `json:"message,omitzero"`
	Event   *threads.Event    `json:"event,omitzero"`
	// Undelivered is set if it ran out of attempts, and Failure is then the last error.
	Undelivered bool   `json:"undelivered"`
	Failure     string `json:"failure,omitzero"`
	// Attempts counts the failures so far, and Next is when its turn comes at the latest.
	Attempts int       `json:"attempts"`
	Next     time.Time `json:"next,omitzero"`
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
		return false, nil
	})
	return pending, notFound(err, thread)
}

// Redeliver queues again, unchanged and with fresh attempts, the thread's messages
// and events that ran out of attempts, and delivers them.
func (e *Engine) Redeliver(ctx context.Context, thread threads.Key) (Result, error) {
	return e.clearUndelivered(ctx, thread, true)
}

// Discard drops the thread's messages and events that ran out of attempts. Until
// they are redelivered or discarded, the thread is not purged.
func (e *Engine) Discard(ctx context.Context, thread threads.Key) (Result, error) {
	return e.clearUndelivered(ctx, thread, false)
}

func (e *Engine) clearUndelivered(ctx context.Context, key threads.Key, again bool) (Result, error) {
	w := work{engine: e}
	var leases []lease
	err := e.update(ctx, key, func(d *desk) (bool, error) {
		w.describe(&d.thread)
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
			leases, err = d.enqueue(parcels, e.now())
		}
		return len(parcels) > 0, err
	})
	if err != nil {
		return w.result, notFound(err, key)
	}
	w.leases, w.result.Outcome = leases, threads.Applied
	return w.finish(ctx, nil)
}
