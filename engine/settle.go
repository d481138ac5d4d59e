package engine

import (
	"context"
	"errors"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/plain"
)

// settle commits how far a delivery got, even when the caller has gone. If the lease goes on,
// it renews l and reports that.
func (e *Engine) settle(ctx context.Context, l *lease, a attempt) (more bool, err error) {
	if ctx.Done() != nil {
		ctx = context.WithoutCancel(ctx)
	}
	var next lease
	gaveUp, failed := false, a.failure != nil && !a.cutOff
	err = e.update(ctx, l.key, func(ed *editor, now time.Time) (bool, error) {
		t := &ed.thread
		ed.settling = true
		q, reached := &t.Outbox[l.lane], l.queue.Head+int64(a.done)
		delivered := l.parcels[min(max(q.Head-l.queue.Head, 0), int64(a.done)):a.done]
		if !q.Gave(l.queue.Lease) || q.Head < l.queue.Head || q.Tail < reached {
			delivered = nil // It is another thread under the same key.
		}
		t.Pop(l.lane, delivered, &ed.change)
		more, gaveUp = false, false
		if !q.HeldBy(l.queue.Lease) {
			if !q.Leased {
				q.EndLease(q.Due)
			}
			return len(delivered) > 0, nil // The lane has another holder by now.
		}
		if failed && q.Head == reached && q.Len() > 0 {
			wait, again := e.config.Backoff.Wait(q.Fail())
			again = again && !errors.Is(a.failure, ErrPermanent) && !errors.Is(a.failure, errTextGone)
			// No one could act on a lost signal, so those are tried for ever.
			if parcel := &l.parcels[a.done]; again || l.lane == record.Signals && parcel.Readable() {
				q.Release(now.Add(wait))
				e.noteWaiting(t, now)
				return true, nil
			}
			gaveUp = true
			if err := ed.setAside(l.lane, l.parcels[a.done], failureText(a.failure)); err != nil {
				return false, err
			}
		}
		if more = q.Len() > 0 && !a.cutOff; more {
			next = e.takeLease(t, l.lane, nil, now)
		} else {
			q.EndLease(now)
		}
		return true, nil
	})
	if failed {
		e.noteFailedAttempt(ctx, l, gaveUp && err == nil, a.failure)
	}
	l.queue, l.parcels = next.queue, nil
	return more, skipNotFound(err)
}

// setAside takes the first parcel out of a lane, so that those behind it can go.
func (ed *editor) setAside(lane record.Lane, parcel record.Parcel, why string) error {
	if parcel.Readable() {
		parcel.Failure = why
	}
	parcels := []record.Parcel{parcel}
	ed.thread.Pop(lane, parcels, &ed.change)
	return ed.enqueue(record.Undelivered, parcels, time.Time{})
}

func failureText(failure error) string { return plain.Line(plain.Cut(failure.Error(), 1<<10)) }
