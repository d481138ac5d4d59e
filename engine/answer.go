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
// for any time, and as JSON. A call on another thread is refused. Only calls that take a
// step of their own are tied: not [Engine.Receive], [Engine.AbandonLater], erasure, repairs of
// the outbox, or calls on many threads.
func (e *Engine) Answering(event threads.Event) *Engine {
	tied := *e
	tied.answering = &event
	return &tied
}

// applyCall applies an input of the host's, tied to a step if the engine is.
func (op *operation) applyCall(ctx context.Context, key threads.Key, in step.Input, lookup lookup) error {
	event := op.engine.answering
	switch {
	case event == nil:
		return op.apply(ctx, key, implyTie(ctx, key, in), lookup)
	case !event.IsStep():
		return fail.Argument("event", string(event.Kind), "a call can answer a step, but no event of the kind %s", plain.Quote(string(event.Kind)))
	case folded(key) != folded(event.Thread):
		return fail.Argument("thread", key.ID, "a call that answers a step of thread %s cannot be on %s", plain.Quote(event.Thread.ID), plain.Quote(key.ID))
	}
	err := op.apply(ctx, key, step.Tied{Input: in, To: event}, existing)
	if errors.Is(err, threads.ErrNotFound) {
		return fail.Also(err, threads.ErrMovedOn)
	}
	return err
}

// implyTie ties a message or local event to the step that its caller is hearing of, unless
// that has made another kind of call, which may itself have taken the step back.
func implyTie(ctx context.Context, key threads.Key, in step.Input) step.Input {
	h := listenerContextOf(ctx)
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

// A listenerContext is the context in which listeners hear of an event. Listeners that take every
// InvalidState error to mean that the thread has moved on also pass over those that come
// from an old definition, or a store that is closed or read-only. So the context notes
// such an error, and the event comes again whatever the listener returns.
type listenerContext struct {
	context.Context
	event     *threads.Event
	untied    atomic.Bool
	mustRetry atomic.Pointer[problem.Error]
}

type listenerKey struct{}

func (h *listenerContext) Value(key any) any {
	if key == (listenerKey{}) {
		return h
	}
	return h.Context.Value(key)
}

// listenerContextOf returns the listener's context in which a call is made, or nil.
func listenerContextOf(ctx context.Context) *listenerContext {
	h, _ := ctx.Value(listenerKey{}).(*listenerContext)
	return h
}

// noteMustRetry tells the listenerContext of ctx, if there is one, of an InvalidState error that
// says nothing of where the thread stands. It returns err.
func noteMustRetry(ctx context.Context, err error) error {
	failure, ok := errors.AsType[*problem.Error](err)
	if !ok || failure.Kind != problem.InvalidState ||
		errors.Is(err, threads.ErrMovedOn) || errors.Is(err, threads.ErrIDTaken) || errors.Is(err, threads.ErrNotFound) {
		return err
	}
	if h := listenerContextOf(ctx); h != nil {
		h.mustRetry.Store(failure)
	}
	return err
}

// tell has each listener hear of an event.
func (e *Engine) tell(ctx context.Context, event *threads.Event) error {
	h := &listenerContext{Context: ctx, event: event}
	for _, listener := range e.config.Listeners {
		if err := fail.Guard(func() error { return listener(h, *event) }); err != nil {
			return fail.Host(err, "a listener failed on the event %s", event.Kind)
		}
	}
	if failure := h.mustRetry.Load(); failure != nil {
		return fail.Host(failure, "a listener passed over a call that failed on the event %s", event.Kind)
	}
	return nil
}
