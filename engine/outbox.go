package engine

import (
	"context"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/threads"
)

// A lease is the right to deliver one lane of a thread's outbox for a while. It is
// written in the thread's record, so taking one is a commit like any other.
type lease struct {
	key   threads.Key // In the store.
	peer  string
	lane  record.Lane
	queue record.Queue // As it was when the lease was taken.
	// parcels are the first in the lane, if the holder has them without a read.
	parcels []record.Parcel
	// task and job are set on a lease of the thread's jobs.
	task *record.Task
	job  *Job
}

func (e *Engine) takeLease(t *record.Thread, lane record.Lane, now time.Time) lease {
	q := &t.Outbox[lane]
	q.Take(now.Add(e.config.Lease))
	return lease{key: t.Key, peer: t.Peer, lane: lane, queue: *q}
}

// parcels returns the effects that are the engine's to deliver, and not the caller's.
func (e *Engine) parcels(effects step.Effects) (parcels []record.Parcel) {
	if e.config.Transport != nil {
		for i := range effects.Sent {
			parcels = append(parcels, record.Parcel{Message: &effects.Sent[i]})
		}
	}
	for i := range effects.Signals {
		parcels = append(parcels, record.Parcel{Signal: &effects.Signals[i]})
	}
	if len(e.config.Listeners) > 0 {
		for i := range effects.Events {
			parcels = append(parcels, record.Parcel{Event: &effects.Events[i]})
		}
	}
	return parcels
}

// commit stores a step's thread, marks, messages, events and jobs as one (rule 21).
func (w *work) commit(ctx context.Context, d *desk, effects step.Effects, now time.Time) error {
	if effects.Changed {
		d.change.Marks, d.change.Put, d.change.Remove = effects.Marks, effects.Put, effects.Remove
		leases, err := d.enqueue(w.engine.parcels(effects), now)
		if err != nil {
			return err
		}
		if jobs := &d.thread.Jobs; !w.engine.config.Background && !w.stopping && !jobs.Leased && jobs.Attempts == 0 && record.Reached(jobs.Due, now) {
			if l, ok, err := d.leaseJob(ctx, now); err != nil {
				return err
			} else if ok {
				leases = append(leases, l)
			}
		}
		if err := d.commit(ctx); err != nil {
			return err
		}
		w.leases = append(w.leases, leases...)
		w.describe(&d.thread)
	}
	w.collect(ctx, effects)
	return nil
}

// enqueue adds parcels to their lanes, and leases each lane that was idle. A busy
// one is delivered by whoever holds it, which keeps the order.
func (d *desk) enqueue(parcels []record.Parcel, now time.Time) (leases []lease, err error) {
	t := &d.thread
	for _, lane := range record.Lanes {
		idle := t.Outbox[lane].Len() == 0
		var added []record.Parcel
		for _, parcel := range parcels {
			if parcel.Lane() != lane {
				continue
			}
			if err := d.put(lane, parcel); err != nil {
				return nil, err
			}
			added = append(added, parcel)
		}
		switch {
		case !idle || len(added) == 0:
		case d.engine.config.Background:
			t.Outbox[lane].Due = now
		default:
			l := d.engine.takeLease(t, lane, now)
			l.parcels = added
			leases = append(leases, l)
		}
	}
	return leases, nil
}

func (d *desk) put(lane record.Lane, parcel record.Parcel) error {
	value, err := parcel.Encode()
	if err != nil {
		return err
	}
	q := &d.thread.Outbox[lane]
	d.change.Put = append(d.change.Put, threads.Item{Seq: lane.Seq(q.Tail), Value: value})
	q.Tail++
	return nil
}

// pop removes the first n parcels of a lane.
func (d *desk) pop(lane record.Lane, n int) {
	q := &d.thread.Outbox[lane]
	for range n {
		d.change.Remove = append(d.change.Remove, lane.Seq(q.Head))
		q.Head++
		q.Attempts = 0
	}
}

// read returns up to limit of a lane's parcels, readable or not.
func (e *Engine) read(ctx context.Context, key threads.Key, lane record.Lane, q record.Queue, limit int) ([]record.Parcel, error) {
	if limit = min(limit, q.Len()); limit <= 0 {
		return nil, nil
	}
	items, err := e.config.Store.Outbox(ctx, key, lane.Seq(q.Head), limit)
	if err != nil {
		return nil, fail.Translate(err, "cannot read the outbox of thread "+plain.Quote(key.ID))
	}
	parcels := make([]record.Parcel, limit)
	for i := range parcels {
		parcels[i].Failure = "it is missing from the outbox"
	}
	for _, item := range items {
		if i := item.Seq - lane.Seq(q.Head); 0 <= i && i < int64(limit) {
			parcels[i] = record.DecodeParcel(item.Value)
		}
	}
	return parcels, nil
}
