package engine

import (
	"cmp"
	"context"
	"errors"
	"iter"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/threads"
)

// List yields the threads that match a filter, in order of key. A thread that
// cannot be read is yielded with its error and the fields that the store indexes,
// and the list goes on. An error of the store ends it.
func (e *Engine) List(ctx context.Context, filter threads.Filter) iter.Seq2[Thread, error] {
	return func(yield func(Thread, error) bool) {
		ed := e.editor()
		defer ed.release()
		for rec, err := range e.candidates(ctx, filter) {
			thread := Thread{Key: rec.Key, Peer: rec.Peer, Protocol: rec.Protocol, Status: rec.Status}
			if err == nil {
				err = ed.open(&rec)
			}
			if err == nil {
				if ed.rename(); !e.matches(&ed.thread, &filter) {
					continue
				}
				if view, failure := ed.view(ctx); errors.Is(failure, threads.ErrNotFound) {
					continue
				} else if err = failure; err == nil {
					thread = view
				}
			}
			if !yield(thread, err) {
				return
			}
		}
	}
}

// matches applies what a store cannot of a filter.
func (e *Engine) matches(t *record.Thread, filter *threads.Filter) bool {
	return !t.IsSignpost() && cmp.Or(filter.State, t.State) == t.State && cmp.Or(filter.Status, t.Status) == t.Status &&
		(!filter.Disputed || t.Dispute != nil) && (!filter.Pending || t.Pending() > 0) &&
		(!filter.Overdue || t.Wait.Asked || record.Reached(t.OwnWork(), e.now()))
}

// candidates yields the records that may match a filter. A store knows no state, and has
// a record that never began as reset however it ended.
func (e *Engine) candidates(ctx context.Context, filter threads.Filter) iter.Seq2[threads.Record, error] {
	filter.State, filter.Pending, filter.Overdue, filter.Disputed = "", false, false, false
	listed := e.records(ctx, filter)
	if filter.Status != threads.Abandoned && filter.Status != threads.Silenced {
		return listed
	}
	filter.Status = threads.Reset
	return func(yield func(threads.Record, error) bool) {
		next, stop := iter.Pull2(e.records(ctx, filter))
		defer stop()
		other, otherErr, more := next()
		flush := func(before *threads.Key) bool {
			for ; more && (otherErr != nil || before == nil || compareKeys(other.Key, *before) < 0); other, otherErr, more = next() {
				if !yield(other, otherErr) || otherErr != nil {
					return false
				}
			}
			return true
		}
		for rec, err := range listed {
			if !flush(&rec.Key) || !yield(rec, err) || err != nil {
				return
			}
		}
		flush(nil)
	}
}

// records pages through the store. An error is the last thing that it yields.
func (e *Engine) records(ctx context.Context, filter threads.Filter) iter.Seq2[threads.Record, error] {
	return func(yield func(threads.Record, error) bool) {
		for after, p := (threads.Key{}), (pager{most: 1024, more: true}); p.more; {
			records, err := e.store.list(ctx, filter, after, &p)
			if err != nil {
				yield(threads.Record{}, fail.Translate(err, "cannot list threads"))
				return
			}
			for _, rec := range records {
				if !yield(rec, nil) {
					return
				}
				after = rec.Key
			}
		}
	}
}

func compareKeys(a, b threads.Key) int {
	return cmp.Or(cmp.Compare(a.Self, b.Self), cmp.Compare(a.ID, b.ID))
}
