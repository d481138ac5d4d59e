package engine

import (
	"context"
	"errors"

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
	// unattended is set where no caller reads the result.
	unattended bool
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
	t := &d.thread
	for ticked := false; ; {
		next, err := w.prepare(ctx, d, key, in, reach)
		if err != nil {
			return err
		}
		// A deadline that has passed fires first, in a commit of its own (rule 18).
		now := e.now()
		tick := !ticked && record.Reached(t.NextTick(), now) && admits(t, in)
		if tick {
			next = step.Tick{}
		}
		w.describe(t)
		effects, err := d.runner.Run(e.env.Load(), t, d.marks, next, now)
		if err != nil && tick && step.Rescues(in) {
			ticked = true
			continue
		} else if err != nil {
			return err
		}
		if effects.Changed && d.taken && t.Key.ID != key.ID {
			return fail.State("the id %s differs only in case from that of an Aries thread", plain.Quote(key.ID))
		}
		if err := w.commit(ctx, d, effects, now); errors.Is(err, threads.ErrConflict) {
			continue
		} else if err != nil || !tick {
			return err
		}
		ticked, w.result.Outcome = true, ""
	}
}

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

// prepare lays the thread on the desk, and returns the input to apply to it.
func (w *work) prepare(ctx context.Context, d *desk, key threads.Key, in step.Input, reach reach) (step.Input, error) {
	if err := ctx.Err(); err != nil {
		return nil, fail.Translate(err, "cannot step thread "+plain.Quote(key.ID))
	}
	err := d.load(ctx, key)
	missing := errors.Is(err, threads.ErrNotFound)
	switch {
	case reach == admitting && (missing || err == nil && !admits(&d.thread, in)):
		return nil, errElsewhere
	case !missing || reach == existing:
		return in, notFound(err, key)
	}
	step.New(&d.thread, key.Self, key.ID)
	if received, ok := in.(step.Receive); ok && received.From != "" {
		open, err := w.engine.config.Store.Count(ctx, key.Self, received.From)
		if err != nil {
			return nil, fail.Translate(err, "cannot count the sender's threads")
		}
		if received.Crowded = open >= w.engine.config.MaxThreadsPerPeer; received.Crowded {
			return received, nil
		}
	}
	return in, nil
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
func (w *work) collect(ctx context.Context, effects step.Effects) {
	w.result.Outcome = effects.Outcome
	w.result.Sent = join(w.result.Sent, effects.Sent)
	w.result.Events = join(w.result.Events, effects.Events)
	for _, observation := range effects.Observed {
		w.engine.cadences.observe(observation)
	}
	w.engine.logEvents(ctx, effects.Events)
	if !effects.Changed {
		w.loose = append(w.loose, w.engine.parcels(effects)...)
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
	return Result{Outcome: threads.Applied, Sent: w.result.Sent, Events: w.result.Events}
}

// finish delivers what the work has committed, and returns its result. A failed
// delivery from an outbox is not the call's failure: a sweep tries it again.
func (w *work) finish(ctx context.Context, err error) (Result, error) {
	for _, parcel := range w.loose {
		failure := w.afterCommit(ctx, func(ctx context.Context, w *work) error { return w.handOverLoose(ctx, parcel) })
		if err == nil {
			err = failure
		}
	}
	w.deliverAll(ctx)
	return w.result, noteUnjudged(ctx, err)
}
