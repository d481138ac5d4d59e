package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// repairFlags say what to do to threads, in place of showing them.
type repairFlags struct {
	Hurry     bool          `xor:"repair" help:"Make deliveries and jobs due now that wait out a backoff."`
	Redeliver bool          `xor:"repair" help:"Give fresh attempts to what ran out of them."`
	Discard   bool          `xor:"repair" help:"Drop what ran out of attempts."`
	Abandon   *problem.Code `xor:"repair" placeholder:"CODE" help:"End open threads with this error, such as e.p.me, and undo their effects back to any point of no return."`
	Erase     bool          `xor:"repair" help:"Remove threads for good, unless they still owe a job."`
	DropOwed  bool          `help:"With --erase, remove those too, and those that cannot be read."`
	Yes       bool          `help:"Do not ask before repairing all the threads that match."`
}

// action returns the name of the repair that is asked for, or "".
func (f *repairFlags) action() string {
	switch {
	case f.Hurry:
		return "hurry"
	case f.Redeliver:
		return "redeliver"
	case f.Discard:
		return "discard"
	case f.Abandon != nil:
		return "abandon"
	case f.Erase:
		return "erase"
	}
	return ""
}

func (f *repairFlags) validate() error {
	switch code := f.Abandon; {
	case f.DropOwed && !f.Erase:
		return errors.New("--drop-owed is for --erase")
	case f.Yes && f.action() == "":
		return errors.New("--yes is for --hurry, --redeliver, --discard, --abandon and --erase")
	case code != nil && (code.Validate() != nil || code.IsWarning() || code.Scope() != problem.ScopeProtocol):
		return fmt.Errorf("--abandon: want an error of scope p, such as e.p.me, not %s", plain.Quote(string(*code)))
	}
	return nil
}

// narrow has a filter select only threads to which the repair may do something.
func (f *repairFlags) narrow(filter threads.Filter) threads.Filter {
	filter.Pending = filter.Pending || f.Hurry
	filter.Undelivered = filter.Undelivered || f.Redeliver || f.Discard
	return filter
}

// suits is what a filter cannot say of that.
func (f *repairFlags) suits(thread *engine.Thread) bool {
	return f.Abandon == nil || thread.Status.Open()
}

// apply repairs one thread, and returns what it owed if it was to be erased.
func (f *repairFlags) apply(ctx context.Context, e *engine.Engine, key threads.Key) (_ []engine.Owed, err error) {
	var erasure engine.Erasure
	switch {
	case f.Hurry:
		_, err = e.Hurry(ctx, key)
	case f.Redeliver:
		_, err = e.Redeliver(ctx, key)
	case f.Discard:
		_, err = e.Discard(ctx, key)
	case f.Abandon != nil:
		err = e.AbandonLater(ctx, key, *f.Abandon)
	case f.DropOwed:
		erasure, err = e.Erase(ctx, key, engine.DropOwed)
	default:
		erasure, err = e.Erase(ctx, key, engine.KeepOwed)
	}
	return erasure.Owed, err
}
