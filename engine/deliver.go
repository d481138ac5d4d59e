package engine

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// parcelBatch is how many parcels are delivered between two commits.
const parcelBatch = 32

var (
	errUnreadable = errors.New("the delivery cannot be read")
	errLeaseOver  = fmt.Errorf("the delivery outlasted its lease: %w", context.DeadlineExceeded)
)

// deliverAll works off the leases, and those that signals add meanwhile.
func (w *work) deliverAll(ctx context.Context) {
	for len(w.leases) > 0 {
		l := w.leases[0]
		w.leases = w.leases[1:]
		if err := w.deliver(ctx, l); err != nil {
			w.engine.logFailure(ctx, slog.LevelWarn, "cannot work off an outbox", l.key, err)
		}
	}
}

// deliver hands over a lane's parcels until it is empty or one fails. After an
// error of the store the lease runs out by itself, and a sweep goes on.
func (w *work) deliver(ctx context.Context, l lease) (err error) {
	e := w.engine
	if l.lane == record.JobLane {
		return w.runJob(ctx, l)
	}
	for more := true; more && err == nil; {
		if l.parcels == nil {
			if l.parcels, err = e.read(ctx, l.key, l.lane, l.queue, parcelBatch); err != nil {
				return err
			}
		}
		done, failure := w.handOverAll(ctx, l)
		more, err = e.settle(ctx, &l, done, failure)
	}
	return err
}

// handOverAll returns how many of the lease's parcels were taken, and why not all.
func (w *work) handOverAll(ctx context.Context, l lease) (done int, failure error) {
	e := w.engine
	ctx, stop := e.withinLease(ctx, l)
	defer stop()
	for ; done < len(l.parcels) && e.left(l) >= e.config.Lease/2; done++ {
		if failure = w.handOver(ctx, l.parcels[done]); failure != nil {
			break
		}
	}
	return done, failure
}

// left returns how much of a lease remains. Its holder begins nothing after half.
func (e *Engine) left(l lease) time.Duration { return l.queue.Due.Sub(e.now()) }

// withinLease returns a context that is cancelled at three quarters of a lease, which
// leaves time to settle before another may take it.
func (e *Engine) withinLease(ctx context.Context, l lease) (context.Context, func()) {
	return e.within(ctx, max(e.left(l), e.config.Lease/2)-e.config.Lease/4)
}

func (w *work) handOverLoose(ctx context.Context, parcel record.Parcel) error {
	ctx, stop := w.engine.within(ctx, w.engine.config.Lease)
	defer stop()
	return w.handOver(ctx, parcel)
}

// handOver gives one parcel to whom it is for. What an engine with a transport or
// listeners left in a shared store goes to the caller if this one has none.
func (w *work) handOver(ctx context.Context, parcel record.Parcel) error {
	config := &w.engine.config
	switch {
	case ctx.Err() != nil:
		return fail.Translate(context.Cause(ctx), "cannot deliver")
	case !parcel.Readable():
		return errUnreadable
	case parcel.Signal != nil:
		return w.signal(ctx, step.Signal(*parcel.Signal))
	case parcel.Message != nil && config.Transport == nil:
		w.result.Sent = append(w.result.Sent, *parcel.Message)
	case parcel.Message != nil:
		if err := fail.Guard(func() error { return config.Transport(ctx, *parcel.Message) }); err != nil {
			return &problem.Error{Kind: problem.Transport, InHost: true, Err: err, Text: "cannot send " + plain.Quote(parcel.Message.ID)}
		}
	case len(config.Listeners) == 0:
		w.result.Events = append(w.result.Events, *parcel.Event)
	default:
		return w.engine.tell(ctx, parcel.Event)
	}
	return nil
}

// signal steps the parent or child that a signal is for.
func (w *work) signal(ctx context.Context, in step.Signal) error {
	_, err := w.applyAside(ctx, threads.Key{Self: in.Self, ID: in.To}, in, orCreate)
	if errors.Is(err, step.ErrStillborn) {
		in = in.Stillborn(err)
		_, err = w.applyAside(ctx, threads.Key{Self: in.Self, ID: in.To}, in, orCreate)
	}
	return err
}

// settle commits how far a delivery got, and reports whether the lease goes on.
func (e *Engine) settle(ctx context.Context, l *lease, done int, failure error) (more bool, err error) {
	// What was delivered is recorded even when the caller has gone.
	interrupted := ctx.Err() != nil
	ctx, stop := e.within(context.WithoutCancel(ctx), e.config.Lease)
	defer stop()

	var next lease
	level := slog.LevelWarn
	err = e.update(ctx, l.key, func(d *desk) (bool, error) {
		q, now := &d.thread.Outbox[l.lane], e.now()
		reached := l.queue.Head + int64(done)
		delivered := int(min(max(reached, q.Head), q.Tail) - q.Head)
		d.pop(l.lane, delivered)
		more = false
		if q.Lease != l.queue.Lease {
			return delivered > 0, nil // The lane has another holder by now.
		}
		if failure != nil && !interrupted && q.Head == reached && q.Len() > 0 {
			q.Attempts++
			wait, again := e.config.Backoff.Wait(q.Attempts)
			again = again && !errors.Is(failure, ErrPermanent)
			// No one could act on a lost signal, so those are tried for ever.
			if parcel := l.parcels[done]; parcel.Readable() && (again || l.lane == record.Signals) {
				q.Release(now.Add(wait))
				return true, nil
			}
			level = slog.LevelError
			if err := d.giveUp(l.lane, l.parcels[done], failure); err != nil {
				return false, err
			}
		}
		switch {
		case q.Len() == 0:
			q.Release(time.Time{})
		case interrupted:
			q.Release(now)
		default:
			next, more = e.takeLease(&d.thread, l.lane, now), true
		}
		return true, nil
	})
	if failure != nil && !interrupted {
		e.logFailure(ctx, level, "delivery failed", l.key, failure)
	}
	*l = next
	return more, skipNotFound(err)
}

// giveUp sets the head of a lane aside, so that those behind it can go.
func (d *desk) giveUp(lane record.Lane, parcel record.Parcel, failure error) error {
	if parcel.Readable() {
		parcel.Failure = failureText(failure)
	}
	d.pop(lane, 1)
	return d.put(record.Undelivered, parcel)
}

func failureText(failure error) string { return plain.Line(plain.Cut(failure.Error(), 1<<10)) }

// within returns a context that is cancelled after a time on the engine's clock. It
// has no deadline, which a network library would read against the real one.
func (e *Engine) within(ctx context.Context, limit time.Duration) (context.Context, func()) {
	if hearingOf(ctx) != nil {
		ctx = &hearing{Context: ctx}
	}
	ctx, cancel := context.WithCancelCause(ctx)
	timer := e.config.Clock.AfterFunc(limit, func() { cancel(errLeaseOver) })
	return ctx, func() {
		timer.Stop()
		cancel(nil)
	}
}
