package engine

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/threads"
)

// A work is one call in progress: what it has committed, and has yet to deliver.
type work struct {
	engine *Engine
	result Result
	leases []lease
	loose  []record.Parcel // From a step that changed no thread, so in no outbox.
	// notifies is set if the loose parcel is the host's own report, whose failure is the call's.
	notifies bool
	// run is set for the work of [Engine.Run], which delivers each lease on a goroutine of its own.
	run *scheduler
	// granted is a share that the work has before it asks.
	granted *share
	// sweep is set for the work of [Engine.Sweep].
	sweep *sweep
	// hung has the routes on which an attempt took long and failed. No other is made there.
	hung map[route]bool
	// failed is set once any attempt has.
	failed bool
	// stopping is set once the caller has gone, so no further job is begun.
	stopping bool
}

// reach says which threads an input may be applied to.
type reach int

const (
	existing  reach = iota // Any other is an error.
	orCreate               // A new one, if there is none.
	admitting              // One that admits the message's sender; otherwise errElsewhere.
)

var errElsewhere = errors.New("the message is not for this thread")

// apply is the shell around the step: load, step, commit, and again after a conflict.
func (w *work) apply(ctx context.Context, key threads.Key, in step.Input, reach reach) error {
	e := w.engine
	d := e.desk()
	defer d.release()
	d.asks = step.Asks(d.asks, in)
	for ticked := false; ; {
		next, now, err := w.prepare(ctx, d, key, in, reach)
		if err != nil {
			return err
		}
		// A deadline that has passed fires first, in a commit of its own (rule 18).
		t := &d.thread
		tick := !ticked && record.Reached(t.NextTick(), now) && admits(t, in)
		if tick {
			next = step.Tick{}
		}
		w.describe(t)
		effects, err := d.step(ctx, next, now)
		switch {
		case conflicted(err):
			continue
		case err != nil && tick && step.Rescues(in):
			ticked = true
			continue
		case err != nil:
			return err
		case effects.Changed && d.taken && t.Key.ID != key.ID:
			return fail.State("the id %s differs only in case from that of an Aries thread", plain.Quote(key.ID))
		}
		e.hurryFor(t, next, now)
		if err := w.commit(ctx, d, &effects, now); conflicted(err) {
			continue
		} else if err != nil || !tick {
			return err
		}
		ticked, w.result.Outcome = true, ""
	}
}

// conflicted reports whether err is the bare [threads.ErrConflict]. One that is wrapped
// may be a handler's own failure.
func conflicted(err error) bool { return err == threads.ErrConflict } //nolint:errorlint // As it says.

// applyAside is [work.apply] for what follows from a call. Its messages and events join
// the result, which still describes the call itself.
func (w *work) applyAside(ctx context.Context, key threads.Key, in step.Input, reach reach) (threads.Outcome, error) {
	own := w.result
	err := w.apply(ctx, key, in, reach)
	outcome := w.result.Outcome
	own.Sent, own.Events = w.result.Sent, w.result.Events
	w.result = own
	return outcome, err
}

// prepare lays the thread on the desk, and returns the input to apply to it, and the time.
func (w *work) prepare(ctx context.Context, d *desk, key threads.Key, in step.Input, reach reach) (step.Input, time.Time, error) {
	e := w.engine
	if err := ctx.Err(); err != nil {
		return nil, time.Time{}, fail.Translate(err, "cannot step thread "+plain.Quote(key.ID))
	}
	err := d.recall(ctx, key)
	if d.guessed && !admits(&d.thread, in) {
		err = d.load(ctx, key)
	}
	missing := errors.Is(err, threads.ErrNotFound)
	received, isMessage := in.(step.Receive)
	d.large = isMessage && len(received.Message.Plaintext) > maxRecent
	switch {
	case reach == admitting && (missing || err == nil && !admits(&d.thread, in)):
		err = errElsewhere
	case reach == orCreate && !isMessage && (err == nil || d.taken) && step.Vacate(e.env.Load(), &d.thread, key.ID, in, &d.change):
		err, d.taken, d.marks = nil, false, nil
	case !missing || reach == existing:
		err = notFound(err, key)
	default:
		step.New(&d.thread, key.Self, key.ID)
		if err = nil; isMessage && received.From != "" {
			if received.Crowded, err = e.crowded(ctx, key.Self, received.From); received.Crowded {
				in = received
			}
		}
	}
	return in, e.now(), err
}

func admits(t *record.Thread, in step.Input) bool {
	received, ok := in.(step.Receive)
	return !ok || step.Admits(t, received.From)
}

func (w *work) describe(t *record.Thread) {
	w.result.Thread = t.PublicKey()
	if t.Version > 0 {
		w.result.State, w.result.Status = t.State, t.Status
	}
}

// collect adds a step's effects to the result.
func (w *work) collect(ctx context.Context, effects *step.Effects) {
	e := w.engine
	w.result.Outcome = effects.Outcome
	w.result.Sent = join(w.result.Sent, effects.Sent)
	w.result.Events = join(w.result.Events, effects.Events)
	for _, observation := range effects.Observed {
		e.cadences.observe(observation)
	}
	if e.logEvents(ctx, effects.Events); effects.Changed {
		return
	}
	for _, lane := range record.Lanes {
		w.loose = append(w.loose, e.parcels(effects, lane, false)...)
	}
}

func join[T any](a, b []T) []T {
	if len(a) == 0 {
		return b
	}
	return append(a, b...)
}

// total returns the result of work on many threads.
func (w *work) total() Result {
	return Result{Outcome: threads.Applied, Sent: w.result.Sent, Events: w.result.Events, More: w.result.More}
}

// finish delivers what the work has committed, and returns its result. A failed
// delivery from an outbox is not the call's failure: a sweep tries it again.
func (w *work) finish(ctx context.Context, err error) (Result, error) {
	if len(w.loose) > 0 {
		err = cmp.Or(err, w.deliverLoose(ctx))
	}
	w.deliverAll(ctx)
	return w.result, noteUnjudged(ctx, err)
}
