package postgres

import (
	"context"
	"errors"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/problem"
)

const (
	// defaultPatience bounds a round trip, and a commit's wait for a locked row.
	defaultPatience = 10 * time.Second
	// openingPatience is how many times longer Open may take.
	openingPatience = 3
	// stallAfter is how long a batch may keep the next one waiting.
	stallAfter = 50 * time.Millisecond

	// The pauses between tries for what someone else has locked.
	shortestPause = time.Millisecond
	longestPause  = 128 * time.Millisecond
)

// wallClock times the waits for the network. Nothing that is stored depends on it.
var wallClock = clock.New()

// A wait is something that may never come.
type wait struct{ name, failure string }

var (
	forConnection = wait{"postgres connection", "no connection became free or could be made"}
	forAnswer     = wait{"postgres answer", "the server did not answer"}
	forRow        = wait{lockTimeout, "another transaction keeps the thread locked"}
	forTables     = wait{lockTimeout, "another transaction, such as a backup, keeps the tables locked"}
)

// An interruption is the end of a context during a wait.
type interruption struct {
	wait
	cause error // The context's error, or an expiry.
}

func (i interruption) Error() string { return i.failure + ": " + i.cause.Error() }
func (i interruption) Unwrap() error { return i.cause }

func (i interruption) problem(doing string) *problem.Error {
	e := &problem.Error{Kind: problem.Cancellation, Text: doing + ": " + i.failure, Err: i.cause}
	if errors.Is(i.cause, context.DeadlineExceeded) {
		limit, _ := errors.AsType[expiry](i.cause)
		e.Kind, e.TimeoutName, e.TimeoutValue = problem.Timeout, i.name, time.Duration(limit)
	}
	return e
}

// explain returns err, or an interruption of this wait if err came with the end of ctx.
func (w wait) explain(ctx context.Context, err error) error {
	if err == nil || ctx.Err() == nil {
		return err
	}
	if cause := context.Cause(ctx); is[expiry](cause) {
		return interruption{w, cause}
	}
	return interruption{w, ctx.Err()}
}

// An expiry is the end of a bound that the store has set.
type expiry time.Duration

func (e expiry) Error() string { return "gave up after " + time.Duration(e).String() }
func (expiry) Unwrap() error   { return context.DeadlineExceeded }

// bounded gives a deadline to a context that has none.
func bounded(ctx context.Context, limit time.Duration) (context.Context, context.CancelFunc) {
	if _, ok := ctx.Deadline(); ok {
		return context.WithCancel(ctx)
	}
	return context.WithTimeoutCause(ctx, limit, expiry(limit))
}

// retry calls try, after ever longer pauses, for as long as it meets another's lock.
func (s *Store) retry(ctx context.Context, w wait, try func(context.Context) (again bool, err error)) error {
	ctx, cancel := bounded(ctx, s.settings.patience)
	defer cancel()
	for pause := shortestPause; ; pause = min(2*pause, longestPause) {
		if pause == longestPause {
			s.evictStalled()
		}
		select {
		case <-wallClock.After(pause):
		case <-ctx.Done():
		case <-s.life.ctx.Done():
		}
		if again, err := try(ctx); !again {
			return w.explain(ctx, err)
		}
	}
}
