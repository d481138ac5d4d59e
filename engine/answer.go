package engine

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// Answering returns the engine with its calls tied to the step that an event told of.
// A call on the event's thread then applies only while that step stands. Otherwise,
// and if it repeats an id, it changes nothing and its error wraps [threads.ErrMovedOn].
//
// The event must be one for which [threads.Event.IsStep] holds. It may have been kept
// for any time, and as JSON. A call on another thread is refused, and [Engine.Receive]
// and calls on many threads are not tied.
func (e *Engine) Answering(event threads.Event) *Engine {
	tied := *e
	tied.answering = &event
	return &tied
}

// applyCall applies an input of the host's, tied to a step if the engine is.
func (w *work) applyCall(ctx context.Context, key threads.Key, in step.Input, reach reach) error {
	event := w.engine.answering
	switch {
	case event == nil:
		return w.apply(ctx, key, implyTie(ctx, key, in), reach)
	case !event.IsStep():
		return fail.Argument("event", string(event.Kind), "a call can answer a step, but no event of the kind %s", plain.Quote(string(event.Kind)))
	case folded(key) != folded(event.Thread):
		return fail.Argument("thread", key.ID, "a call that answers a step of thread %s cannot be on %s", plain.Quote(event.Thread.ID), plain.Quote(key.ID))
	}
	err := w.apply(ctx, key, step.Tied{Input: in, To: event}, existing)
	if errors.Is(err, threads.ErrNotFound) {
		return fail.Also(err, threads.ErrMovedOn)
	}
	return err
}

// implyTie ties a message or local event to the step that its caller is hearing of, unless
// that has made another kind of call, which may itself have taken the step back.
func implyTie(ctx context.Context, key threads.Key, in step.Input) step.Input {
	h := hearingOf(ctx)
	if h == nil || !h.event.IsStep() || h.event.Thread != key || h.untied.Load() {
		return in
	}
	switch in.(type) {
	case step.Send, step.Fire:
		return step.Tied{Input: in, To: h.event, Implied: true}
	}
	h.untied.Store(true)
	return in
}

// A hearing is the context in which listeners hear of an event. Listeners that take every
// InvalidState error to mean that the thread has moved on also pass over those that come
// from an old definition, or a store that is closed or read-only. So the context notes
// such an error, and the event comes again whatever the listener returns.
type hearing struct {
	context.Context
	event    *threads.Event
	untied   atomic.Bool
	unjudged atomic.Pointer[problem.Error]
}

type hearingKey struct{}

func (h *hearing) Value(key any) any {
	if key == (hearingKey{}) {
		return h
	}
	return h.Context.Value(key)
}

// hearingOf returns the hearing in which a call is made, or nil.
func hearingOf(ctx context.Context) *hearing {
	h, _ := ctx.Value(hearingKey{}).(*hearing)
	return h
}

// noteUnjudged tells the hearing of ctx, if there is one, of an InvalidState error that
// says nothing of where the thread stands. It returns err.
func noteUnjudged(ctx context.Context, err error) error {
	failure, ok := errors.AsType[*problem.Error](err)
	if !ok || failure.Kind != problem.InvalidState ||
		errors.Is(err, threads.ErrMovedOn) || errors.Is(err, threads.ErrIDTaken) || errors.Is(err, threads.ErrNotFound) {
		return err
	}
	if h := hearingOf(ctx); h != nil {
		h.unjudged.Store(failure)
	}
	return err
}

// tell has each listener hear of an event.
func (e *Engine) tell(ctx context.Context, event *threads.Event) error {
	h := &hearing{Context: ctx, event: event}
	for _, listener := range e.config.Listeners {
		if err := fail.Guard(func() error { return listener(h, *event) }); err != nil {
			return fail.Host(err, "a listener failed on the event %s", event.Kind)
		}
	}
	if failure := h.unjudged.Load(); failure != nil {
		return fail.Host(failure, "a listener passed over a call that failed on the event %s", event.Kind)
	}
	return nil
}
