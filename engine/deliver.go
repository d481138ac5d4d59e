package engine

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/engine/internal/watch"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

var (
	errUnreadable = fmt.Errorf("the delivery cannot be read: %w", ErrPermanent)
	errLeaseOver  = fmt.Errorf("the delivery outlasted its lease: %w", context.DeadlineExceeded)
)

// deliver works off a lease. After an error of the store that runs out by itself, and a sweep goes on.
func (op *operation) deliver(ctx context.Context, l *lease) {
	var err error
	if l.lane == record.JobLane {
		err = op.runJob(ctx, l)
	} else {
		err = op.deliverLane(ctx, l)
	}
	if err != nil {
		op.engine.logFailure(ctx, slog.LevelWarn, "cannot work off an outbox", l.key, err)
	}
}

// deliverLane hands over a lane's parcels until it is empty or one fails.
func (op *operation) deliverLane(ctx context.Context, l *lease) (err error) {
	for more := true; more && err == nil; {
		var a attempt
		if l.parcels == nil {
			if l.parcels, err = op.engine.read(context.WithoutCancel(ctx), l.key, l.lane, &l.queue); err != nil {
				return err
			}
		}
		if a.cutOff = op.hung[l.route]; !a.cutOff {
			a = op.handOverAll(ctx, l)
		}
		more, err = op.engine.settle(ctx, l, a)
	}
	return err
}

// An attempt is how far the holder of a lease got.
type attempt struct {
	done    int   // So many parcels were taken.
	failure error // Why the next was not.
	// cutOff is set if the holder cannot go on, for a reason that is not the parcel's.
	cutOff bool
}

func (op *operation) handOverAll(ctx context.Context, l *lease) (a attempt) {
	e, began := op.engine, op.engine.now()
	leased := e.withinLease(ctx, l, began)
	for now := began; a.done < len(l.parcels) && ctx.Err() == nil && e.mayBegin(l, now); {
		parcel, err := e.fill(leased, l.key, l.parcels[a.done])
		if a.failure = err; err == nil {
			a.failure = op.handOver(leased, l.key, &parcel)
		}
		if a.failure != nil {
			break
		}
		if a.done++; a.done < len(l.parcels) {
			now = e.now()
		}
	}
	if expired := leased.stop(); a.failure != nil {
		a.failure = op.noteFailure(l, began, expired, a.failure)
	}
	a.cutOff = ctx.Err() != nil
	return a
}

// mayBegin reports whether enough of a lease is left. Its holder begins nothing after half.
func (e *Engine) mayBegin(l *lease, now time.Time) bool {
	return l.queue.Due.Sub(now) >= e.config.Lease/2
}

// withinLease returns a context that is cancelled at three quarters of a lease, which
// leaves time to settle before another may take it.
func (e *Engine) withinLease(ctx context.Context, l *lease, now time.Time) *clockContext {
	return e.until(ctx, now.Add(min(l.queue.Due.Sub(now), e.config.Lease)-e.config.Lease/4), errLeaseOver)
}

// noteFailure remembers a route on which an attempt hung, and names that in the failure.
func (op *operation) noteFailure(l *lease, began time.Time, expired bool, failure error) error {
	op.failed = true
	if op.run == nil && op.engine.now().Sub(began) >= op.engine.config.Lease/4 {
		if op.hung == nil {
			op.hung = map[route]bool{}
		}
		op.hung[l.route] = true
	}
	if ours, ok := errors.AsType[*problem.Error](failure); ok && expired {
		ours.Text += " within its lease"
	}
	return failure
}

// handOver makes one attempt at a parcel.
func (op *operation) handOver(ctx context.Context, key threads.Key, parcel *record.Parcel) error {
	ctx, span := op.engine.begin(ctx, watch.Work{Kind: watch.Delivery, Name: laneNames[parcel.Lane()], Thread: key, Link: parcel.Link})
	return span.end(op.give(ctx, parcel))
}

// give gives a parcel to whom it is for. What an engine with a transport or
// listeners left in a shared store goes to the caller if this one has none.
func (op *operation) give(ctx context.Context, parcel *record.Parcel) error {
	config := &op.engine.config
	switch {
	case !parcel.Readable():
		return errUnreadable
	case parcel.Signal != nil:
		return op.signal(ctx, step.Signal(*parcel.Signal))
	case parcel.Message != nil && config.Transport == nil:
		op.result.Sent = append(op.result.Sent, *parcel.Message)
	case parcel.Message != nil:
		if err := fail.Guard(func() error { return config.Transport(ctx, *parcel.Message) }); err != nil {
			return &problem.Error{Kind: problem.Transport, InHost: true, Err: err, Text: "cannot send " + plain.Quote(parcel.Message.ID)}
		}
	case len(config.Listeners) == 0:
		op.result.Events = append(op.result.Events, *parcel.Event)
	default:
		return op.engine.tell(ctx, parcel.Event)
	}
	return nil
}

// signal steps the parent or child that a signal is for.
func (op *operation) signal(ctx context.Context, in step.Signal) error {
	if op.engine.config.ThreadsByPeer && in.Peer != "" {
		if taken, err := op.signalPeersOwn(ctx, in); taken || err != nil {
			return err
		}
	}
	_, err := op.applyAside(ctx, threads.Key{Self: in.Self, ID: in.To}, in, orCreate)
	if errors.Is(err, step.ErrCannotStart) || in.Opening != nil && errors.Is(err, threads.ErrIDTaken) {
		in = in.StartFailed(err)
		_, err = op.applyAside(ctx, threads.Key{Self: in.Self, ID: in.To}, in, orCreate)
	}
	return err
}
