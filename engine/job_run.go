package engine

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/engine/internal/watch"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/threads"
)

var errUnreadableJob = fmt.Errorf("the job is missing from the outbox, or corrupt: %w", ErrPermanent)

// runJob makes one attempt at a leased Do or Undo, and commits how it ended. That
// commit leases the thread's next job, if there is one.
func (op *operation) runJob(ctx context.Context, l *lease) error {
	e := op.engine
	failed := step.JobFailed{Task: l.task, Lease: l.queue.Lease}
	commit := func(in step.Input) (threads.Outcome, error) {
		// How it ended is recorded even when the caller has gone.
		return op.applyAside(context.WithoutCancel(ctx), l.key, in, existing)
	}
	if ctx.Err() != nil || op.hung[l.route] || !e.mayBegin(l, e.now()) {
		op.stopping = ctx.Err() != nil
		_, err := commit(failed)
		return err
	}

	done, failure := op.attemptJob(ctx, l)
	op.stopping = ctx.Err() != nil
	if failure == nil {
		if _, failure = commit(done); errors.Is(failure, threads.ErrMovedOn) {
			done.Answers, done.Report, done.AnswersDropped = nil, nil, true
			_, failure = commit(done)
		}
	}
	if failure == nil {
		return nil
	}
	if !op.stopping {
		failed.Failure = failureText(failure)
		failed.Wait = func(attempts int) (time.Duration, bool) {
			wait, again := e.config.Backoff.Wait(attempts)
			return wait, again && !errors.Is(failure, ErrPermanent) && !errors.Is(failure, step.ErrUnsettled)
		}
	}
	outcome, err := commit(failed)
	if !op.stopping {
		e.noteFailedAttempt(ctx, l, outcome == threads.Held, failure)
	}
	return err
}

// attemptJob calls Do or Undo, and returns the input that ends the job, or why it failed.
func (op *operation) attemptJob(ctx context.Context, l *lease) (step.JobDone, error) {
	e := op.engine
	task, done := l.task, step.JobDone{Task: l.task, Lease: l.queue.Lease}
	effect := e.effect(task.Effect)
	switch {
	case task.Undo && (task.Gone || effect != nil && effect.undo == nil):
		return done, nil
	case effect == nil:
		return done, errUnreadableJob
	}
	run, verb, kind := effect.do, "Do", "do"
	if task.Undo {
		run, verb, kind = effect.undo, "Undo", "undo"
	}
	began := e.now()
	leased := e.withinLease(ctx, l, began)
	ctx, span := e.begin(leased, watch.Work{Kind: watch.Effect, Name: kind, Effect: task.Effect, Thread: l.key, Link: task.Link})
	err := fail.Guard(func() error { return run(ctx, l.job, task.Args) })
	expired := leased.stop()
	report, answered := step.AsRefusal(err)
	if err != nil && (task.Undo || !answered) {
		return done, span.end(op.noteFailure(l, began, expired, fail.Host(err, "the %s of %s failed", verb, plain.Quote(task.Effect))))
	}
	_ = span.end(nil)
	done.Ran, done.Keep, done.Answers, done.Report = true, effect.undo != nil, l.job.answers, report
	return done, nil
}
