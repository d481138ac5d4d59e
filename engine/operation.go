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

// An operation is one call in progress: what it has committed, and has yet to deliver.
type operation struct {
	engine   *Engine
	result   Result
	leases   []lease
	unstored []record.Parcel // From a step that changed no thread, so in no outbox.
	// notifies is set if the unstored parcel is the host's own report, whose failure is the call's.
	notifies bool
	// run is set for the work of [Engine.Run], which delivers each lease on a goroutine of its own.
	run *scheduler
	// granted is a share that the operation has before it asks.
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

// A lookup says which threads an input may be applied to.
type lookup int

const (
	existing  lookup = iota // Any other is an error.
	orCreate                // A new one, if there is none.
	admitting               // One that admits the message's sender; otherwise errElsewhere.
	byPthid                 // As admitting, and its role has the message name it in pthid.
)

var errElsewhere = errors.New("the message is not for this thread")

// apply is the shell around the step: load, step, commit, and again after a conflict.
func (op *operation) apply(ctx context.Context, key threads.Key, in step.Input, lookup lookup) error {
	e := op.engine
	ed := e.editor()
	defer ed.release()
	ed.asks = step.MarkIDs(ed.asks, in)
	for ticked := false; ; {
		next, now, err := op.prepare(ctx, ed, key, in, lookup)
		if err != nil {
			return err
		}
		// A deadline that has passed fires first, in a commit of its own (rule 18).
		t := &ed.thread
		tick := !ticked && (record.Reached(t.NextTick(), now) || t.Abandon.Code != "") && admits(t, in)
		if tick {
			next = step.Tick{}
		}
		op.describe(t)
		effects, err := ed.step(ctx, next, now)
		switch {
		case conflicted(err):
			continue
		case err != nil && tick && step.SkipsFailingTick(in):
			ticked = true
			continue
		case err != nil:
			return err
		case effects.Changed && ed.taken && t.Key.ID != key.ID && t.Thid == "":
			return fail.State("the id %s differs only in case from that of an Aries thread", plain.Quote(key.ID))
		}
		if received, ok := next.(step.Receive); ok && effects.Outcome == threads.Refused && !effects.Changed {
			e.refusals.add(t.Key, received.From, effects.RefusalsLapsed, now)
		}
		e.hurryFor(t, next, now)
		if err := op.commit(ctx, ed, &effects, now); conflicted(err) {
			continue
		} else if err != nil || !tick {
			return err
		}
		ticked, op.result.Outcome = true, ""
	}
}

// conflicted reports whether err is the bare [threads.ErrConflict]. One that is wrapped
// may be a handler's own failure.
func conflicted(err error) bool { return err == threads.ErrConflict } //nolint:errorlint // As it says.

// applyAside is [operation.apply] for what follows from a call. Its messages and events join
// the result, which still describes the call itself.
func (op *operation) applyAside(ctx context.Context, key threads.Key, in step.Input, lookup lookup) (threads.Outcome, error) {
	own := op.result
	err := op.apply(ctx, key, in, lookup)
	outcome := op.result.Outcome
	own.Sent, own.Events = op.result.Sent, op.result.Events
	op.result = own
	return outcome, err
}

// prepare loads the thread, and returns the input to apply to it, and the time.
func (op *operation) prepare(ctx context.Context, ed *editor, key threads.Key, in step.Input, lookup lookup) (step.Input, time.Time, error) {
	e := op.engine
	if err := ctx.Err(); err != nil {
		return nil, time.Time{}, fail.Translate(err, "cannot step thread "+plain.Quote(key.ID))
	}
	err := ed.recall(ctx, key)
	if ed.guessed && !admits(&ed.thread, in) {
		err = ed.load(ctx, key)
	}
	received, isMessage := in.(step.Receive)
	if isMessage && err == nil && !received.Reaches(&ed.thread) {
		err = ed.loadSenders(ctx, key, received)
	}
	thid := key.ID
	if isMessage && e.config.ThreadsByPeer && received.From != "" {
		key, err = ed.loadPeersOwn(ctx, key, received, err)
	}
	missing := errors.Is(err, threads.ErrNotFound)
	ed.large = isMessage && len(received.Message.Plaintext) > maxRecent
	switch {
	case (lookup == admitting || lookup == byPthid) && (missing || err == nil && !admits(&ed.thread, in)),
		lookup == byPthid && err == nil && !e.env.Load().Protocols.TakesByPthid(&ed.thread, received.Message):
		err = errElsewhere
	case lookup == orCreate && !isMessage && (err == nil || ed.taken) && step.Vacate(e.env.Load(), &ed.thread, key.ID, in, &ed.change):
		err, ed.taken, ed.marks = nil, false, nil
	case !missing || lookup == existing:
		err = notFound(err, key)
	default:
		if step.New(&ed.thread, key.Self, key.ID); thid != key.ID {
			ed.thread.Thid = thid
		}
		err = nil
	}
	if isMessage && err == nil && received.From != "" {
		in, err = e.applyQuotas(ctx, &ed.thread, in, received)
	}
	return in, e.now(), err
}

// applyQuotas returns a message, which is the input, with what the limits on its sender say of it.
func (e *Engine) applyQuotas(ctx context.Context, t *record.Thread, in step.Input, received step.Receive) (_ step.Input, err error) {
	if t.Version == 0 {
		received.Crowded, err = e.crowded(ctx, t.Key.Self, received.From)
	}
	if size := int64(len(received.Message.Plaintext)); err == nil && size > record.Large && received.Reaches(t) {
		var fits bool
		fits, err = e.hasRoom(ctx, party{t.Key.Self, cmp.Or(t.Peer, received.From)}, size)
		received.Full = !fits
	}
	if t.Peer == "" {
		received.Refusals = e.refusals.of(t.Key, received.From)
	}
	if received.Crowded || received.Full || received.Refusals.Count > 0 {
		in = received // The usual message is spared this allocation.
	}
	return in, err
}

func admits(t *record.Thread, in step.Input) bool {
	received, ok := in.(step.Receive)
	return !ok || received.Reaches(t)
}

func (op *operation) describe(t *record.Thread) {
	op.result.Thread = t.PublicKey()
	if t.Version > 0 {
		op.result.State, op.result.Status = t.State, t.Status
	}
}

// collect adds a step's effects to the result.
func (op *operation) collect(ctx context.Context, effects *step.Effects) {
	e := op.engine
	op.result.Outcome = effects.Outcome
	op.result.Sent = join(op.result.Sent, effects.Sent)
	op.result.Events = join(op.result.Events, effects.Events)
	for _, observation := range effects.Observed {
		e.responseTimes.observe(observation)
	}
	if e.watcher != nil {
		e.watcher.Saw(ctx, effects.Events)
	}
	if e.logEvents(ctx, effects.Events); effects.Changed {
		return
	}
	for _, lane := range record.Lanes {
		op.unstored = append(op.unstored, e.parcels(effects, lane, false)...)
	}
}

func join[T any](a, b []T) []T {
	if len(a) == 0 {
		return b
	}
	return append(a, b...)
}

// total returns the result of work on many threads.
func (op *operation) total() Result {
	return Result{Outcome: threads.Applied, Sent: op.result.Sent, Events: op.result.Events, More: op.result.More}
}

// finish delivers what the operation has committed, and returns its result. A failed
// delivery from an outbox is not the call's failure: a sweep tries it again.
func (op *operation) finish(ctx context.Context, err error) (Result, error) {
	if len(op.unstored) > 0 {
		err = cmp.Or(err, op.deliverUnstored(ctx))
	}
	op.deliverAll(ctx)
	return op.result, noteMustRetry(ctx, err)
}
