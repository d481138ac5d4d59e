package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// claimBatch is how many due threads a sweep claims at a time.
const claimBatch = 128

// Sweep does all that is due now: deadlines, resends, holds that ran out,
// deliveries and jobs to try again, and purges. It works on the calling goroutine,
// so a test can advance a mock clock, sweep, and assert. A job whose effect the
// engine lacks stays due, for another.
//
// The result has the messages and events of all the threads. One that fails is
// tried again after [Config.Lease] and stops no other; the error wraps each failure.
func (e *Engine) Sweep(ctx context.Context) (Result, error) {
	if err := e.outsideTx("Sweep"); err != nil {
		return Result{}, err
	}
	w := work{engine: e}
	_, err := w.sweep(ctx, func() { w.deliverAll(ctx) })
	return w.total(), err
}

// sweep tends the due threads, calls deliver after each, and returns when more is due.
func (w *work) sweep(ctx context.Context, deliver func()) (next time.Time, err error) {
	e := w.engine
	var failures []error
	failed := map[threads.Key]bool{}
	var left []threads.Key
	for {
		now := e.now()
		var claimed []threads.Record
		if claimed, next, err = e.config.Store.Claim(ctx, now, now.Add(e.config.Lease), claimBatch); err != nil {
			return next, fail.Translate(err, "cannot claim due threads")
		}
		if len(claimed) == 0 {
			for _, key := range left {
				if err := e.leave(ctx, key, time.Time{}); err != nil {
					failures = append(failures, err)
				}
			}
			return next, summarise(failures)
		}
		slices.SortFunc(claimed, func(a, b threads.Record) int {
			return cmp.Or(cmp.Compare(a.Key.Self, b.Key.Self), cmp.Compare(a.Key.ID, b.Key.ID))
		})
		for i := range claimed {
			key := claimed[i].Key
			if failed[key] {
				continue // Claiming it again has put it off.
			}
			isLeft, err := w.tend(ctx, key, &claimed[i])
			if isLeft && w.unattended {
				err = e.leave(ctx, key, now.Add(e.config.Poll))
			} else if isLeft {
				left = append(left, key)
			}
			if err != nil && ctx.Err() == nil {
				e.logFailure(ctx, slog.LevelError, "cannot sweep a thread", key, err)
				failed[key], failures = true, append(failures, err)
			}
			deliver()
		}
	}
}

func summarise(failures []error) error {
	const most = 10
	switch len(failures) {
	case 0:
		return nil
	case 1:
		return failures[0]
	}
	summary := &problem.Error{Kind: problem.Unknown}
	if first, ok := errors.AsType[*problem.Error](failures[0]); ok {
		summary.Kind, summary.InHost = first.Kind, first.InHost
	}
	summary.Text, summary.Err = fmt.Sprintf("%d threads failed", len(failures)), errors.Join(failures[:min(len(failures), most)]...)
	return summary
}
