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
func (w *work) runJob(ctx context.Context, l lease) error {
	e := w.engine
	failed := step.JobFailed{Task: l.task, Lease: l.queue.Lease}
	commit := func(in step.Input) (threads.Outcome, error) {
		// How it ended is recorded even when the caller has gone.
		ctx, stop := e.within(context.WithoutCancel(ctx), e.config.Lease)
		defer stop()
		return w.applyAside(ctx, l.key, in, existing)
	}
	if ctx.Err() != nil || e.left(l) < e.config.Lease/2 {
		w.stopping = ctx.Err() != nil
		_, err := commit(failed)
		return err
	}

	done, failure := e.attempt(ctx, l)
	if w.stopping = ctx.Err() != nil; failure == nil {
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
	if level := slog.LevelWarn; !w.stopping {
		if outcome == threads.Held {
			level = slog.LevelError
		}
		e.logFailure(ctx, level, "job failed", l.key, failure)
	}
	return err
}

// attempt calls Do or Undo, and returns the input that ends the job, or why it failed.
func (e *Engine) attempt(ctx context.Context, l lease) (step.JobDone, error) {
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
	ctx, stop := e.withinLease(ctx, l)
	defer stop()
	err := fail.Guard(func() error { return run(ctx, l.job, task.Args) })
	report, answered := step.AsRefusal(err)
	if err != nil && (task.Undo || !answered) {
		return done, fail.Host(err, "the %s of %s failed", verb, plain.Quote(task.Effect))
	}
	done.Ran, done.Keep, done.Answers, done.Report = true, effect.undo != nil, l.job.answers, report
	return done, nil
}
