package engine

import (
	"context"
	"math/rand/v2"
	"slices"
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
	key threads.Key // In the store.
	route
	queue record.Queue // As it was when the lease was taken.
	// parcels are the first in the lane, if the holder has them without a read.
	parcels []record.Parcel
	// task and job are set on a lease of the thread's jobs.
	task *record.Task
	job  *Job
	// share is the room that the lease takes up in [Engine.Run], if that delivers it.
	share *share
}

// A route is one kind of work for one peer.
type route struct {
	lane record.Lane
	peer string
}

func (e *Engine) takeTurn(turn *record.Turn, now time.Time) {
	turn.Take(now.Add(e.config.Lease), rand.Int64N(1<<34))
}

// takeLease leases a lane, whose first parcels the caller may know.
func (e *Engine) takeLease(t *record.Thread, lane record.Lane, parcels []record.Parcel, now time.Time) lease {
	q := &t.Outbox[lane]
	e.takeTurn(&q.Turn, now)
	l := lease{key: t.Key, route: route{lane, t.Peer}, queue: *q, parcels: parcels}
	if l.queue.Inline = nil; parcels == nil {
		l.queue.Inline = slices.Clone(q.Inline)
	}
	return l
}

// parcels returns the effects for one lane, if they are the engine's to deliver and not the caller's.
// Events also are if they are for another engine's listeners.
func (e *Engine) parcels(effects *step.Effects, lane record.Lane, forOthers bool) (parcels []record.Parcel) {
	switch {
	case lane == record.Messages && e.config.Transport != nil:
		for i := range effects.Sent {
			parcels = append(parcels, record.Parcel{Message: &effects.Sent[i]})
		}
	case lane == record.Signals:
		for i := range effects.Signals {
			parcels = append(parcels, record.Parcel{Signal: &effects.Signals[i]})
		}
	case lane == record.Events && (len(e.config.Listeners) > 0 || forOthers):
		parcels = slices.Grow(parcels, len(effects.Events))
		for i := range effects.Events {
			parcels = append(parcels, record.Parcel{Event: &effects.Events[i]})
		}
	}
	return parcels
}

// commit stores a step's thread, marks, messages, events and jobs as one (rule 21), and
// leases what it has made due.
func (op *operation) commit(ctx context.Context, ed *editor, effects *step.Effects, now time.Time) error {
	if effects.Changed {
		if err := ed.mendSignposts(ctx, effects, now); err != nil {
			return err
		}
		p := op.plan(ed, now)
		err := p.add(effects)
		if err == nil {
			err = p.leaseNew(ctx, !op.stopping)
		}
		if err == nil {
			err = ed.commit(ctx, now)
		}
		if op.adopt(&p, err == nil); err != nil {
			return err
		}
		op.describe(&ed.thread)
	}
	op.collect(ctx, effects)
	return nil
}

// enqueue adds parcels to a lane. One that was idle is due at once, and a busy one is
// delivered by whoever holds it, which keeps the order.
func (ed *editor) enqueue(lane record.Lane, parcels []record.Parcel, now time.Time) error {
	if q := &ed.thread.Outbox[lane]; q.Len() == 0 && len(parcels) > 0 && lane != record.Undelivered {
		q.Release(now)
	}
	for i := range parcels {
		if err := ed.codec.Push(&ed.thread, lane, &parcels[i], &ed.change); err != nil {
			return err
		}
	}
	return nil
}

// read returns the first few of a lane's parcels, readable or not, without their large texts.
func (e *Engine) read(ctx context.Context, key threads.Key, lane record.Lane, q *record.Queue) ([]record.Parcel, error) {
	if len(q.Inline) > 0 {
		parcels := make([]record.Parcel, len(q.Inline))
		for i, value := range q.Inline {
			parcels[i] = record.DecodeParcel(key, value)
		}
		return parcels, nil
	}
	parcels := make([]record.Parcel, min(q.Batch(), q.Len()))
	items, err := e.store.outbox(ctx, key, lane.Seq(q.Head), len(parcels))
	if err != nil {
		return nil, fail.Translate(err, "cannot read the outbox of thread "+plain.Quote(key.ID))
	}
	for i := range parcels {
		parcels[i].Failure = "it is missing from the outbox"
	}
	for _, item := range items {
		if i := item.Seq - lane.Seq(q.Head); 0 <= i && i < int64(len(parcels)) {
			parcels[i] = record.DecodeParcel(key, item.Value)
		}
	}
	return parcels, nil
}
