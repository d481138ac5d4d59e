package engine

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/threads"
)

var errUnreadableJob = fmt.Errorf("the job is missing from the outbox, or corrupt: %w", ErrPermanent)

// runJob makes one attempt at a leased Do or Undo, and commits how it ended. That
// commit leases the thread's next job, if there is one.
func (w *work) runJob(ctx context.Context, l *lease) error {
	e := w.engine
	failed := step.JobFailed{Task: l.task, Lease: l.queue.Lease}
	commit := func(in step.Input) (threads.Outcome, error) {
		// How it ended is recorded even when the caller has gone.
		return w.applyAside(context.WithoutCancel(ctx), l.key, in, existing)
	}
	if ctx.Err() != nil || w.hung[l.route] || !e.mayBegin(l, e.now()) {
		w.stopping = ctx.Err() != nil
		_, err := commit(failed)
		return err
	}

	done, failure := w.attemptJob(ctx, l)
	w.stopping = ctx.Err() != nil
	if failure == nil {
		if _, failure = commit(done); errors.Is(failure, threads.ErrMovedOn) {
			done.Answers, done.Report, done.Moot = nil, nil, true
			_, failure = commit(done)
		}
	}
	if failure == nil {
		return nil
	}
	if !w.stopping {
		failed.Failure = failureText(failure)
		failed.Wait = func(attempts int) (time.Duration, bool) {
			wait, again := e.config.Backoff.Wait(attempts)
			return wait, again && !errors.Is(failure, ErrPermanent) && !errors.Is(failure, step.ErrUnsettled)
		}
	}
	outcome, err := commit(failed)
	if !w.stopping {
		level := slog.LevelWarn
		if outcome == threads.Held {
			level = slog.LevelError
		}
		e.logFailure(ctx, level, "job failed", l.key, failure)
	}
	return err
}

// attemptJob calls Do or Undo, and returns the input that ends the job, or why it failed.
func (w *work) attemptJob(ctx context.Context, l *lease) (step.JobDone, error) {
	e := w.engine
	task, done := l.task, step.JobDone{Task: l.task, Lease: l.queue.Lease}
	effect := e.effect(task.Effect)
	switch {
	case task.Undo && (task.Gone || effect != nil && effect.undo == nil):
		return done, nil
	case effect == nil:
		return done, errUnreadableJob
	}
	run, verb := effect.do, "Do"
	if task.Undo {
		run, verb = effect.undo, "Undo"
	}
	began := e.now()
	leased := e.withinLease(ctx, l, began)
	err := fail.Guard(func() error { return run(leased, l.job, task.Args) })
	expired := leased.stop()
	report, answered := step.AsRefusal(err)
	if err != nil && (task.Undo || !answered) {
		return done, w.noteFailure(l, began, expired, fail.Host(err, "the %s of %s failed", verb, plain.Quote(task.Effect)))
	}
	done.Ran, done.Keep, done.Answers, done.Report = true, effect.undo != nil, l.job.answers, report
	return done, nil
}
