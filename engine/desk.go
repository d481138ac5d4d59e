package engine

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// A desk is where one thread lies between its load and its commit. Desks are
// pooled, so that the usual message allocates none of this.
type desk struct {
	engine *Engine
	thread record.Thread
	asks   []string       // The ids whose marks are to be loaded.
	marks  []threads.Mark // Those of them that the thread has.
	change threads.Change
	codec  record.Codec
	runner step.Runner
	// taken is set if the id, once folded, belongs to an Aries thread that does not match it.
	taken bool
	// notBefore puts off what is due now, in the store's index alone.
	notBefore time.Time
}

func (e *Engine) desk() *desk {
	d, _ := e.desks.Get().(*desk)
	d.engine = e
	return d
}

func (d *desk) release() {
	d.thread.Clear()
	d.codec.Release()
	d.runner.Release()
	clear(d.asks)
	d.asks, d.marks, d.change, d.notBefore = d.asks[:0], nil, threads.Change{}, time.Time{}
	d.engine.desks.Put(d)
}

// load finds a thread by its id as anyone may write it (rule 1). If there is
// none, the error is the bare [threads.ErrNotFound].
func (d *desk) load(ctx context.Context, key threads.Key) error {
	d.taken = false
	err := d.loadExact(ctx, key)
	if !errors.Is(err, threads.ErrNotFound) {
		return err
	}
	folded := threads.Key{Self: key.Self, ID: ident.Fold(key.ID)}
	if folded == key {
		return err
	}
	if err = d.loadExact(ctx, folded); err == nil && d.thread.Dialect == message.Aries {
		d.taken, d.marks = true, nil
		return threads.ErrNotFound
	}
	return err
}

// loadExact loads a thread by its key in the store.
func (d *desk) loadExact(ctx context.Context, key threads.Key) error {
	d.marks = nil
	rec, marks, err := d.engine.config.Store.Load(ctx, key, d.asks)
	if errors.Is(err, threads.ErrNotFound) {
		return threads.ErrNotFound
	} else if err != nil {
		return fail.Translate(err, "cannot load thread "+plain.Quote(key.ID))
	}
	d.marks = marks
	return d.open(&rec)
}

// open lays a record on the desk.
func (d *desk) open(rec *threads.Record) error {
	d.change = threads.Change{}
	return d.codec.Decode(rec, &d.thread)
}

// commit stores the thread with what d.change has gathered, unless another commit
// came first: then the error is the bare [threads.ErrConflict].
func (d *desk) commit(ctx context.Context) error {
	t := &d.thread
	t.Version++
	d.change.Record = d.codec.Encode(t)
	due := d.engine.due(t)
	if !d.notBefore.IsZero() && record.Reached(due, d.engine.now()) {
		due = record.Earliest(d.notBefore, t.NextTick())
	}
	d.change.Record.Due = due
	err := d.engine.config.Store.Commit(ctx, &d.change)
	d.change = threads.Change{}
	if errors.Is(err, threads.ErrConflict) {
		return threads.ErrConflict
	} else if err != nil {
		return fail.Translate(err, "cannot commit thread "+plain.Quote(t.ID))
	}
	d.engine.committed(t.Key, due)
	return nil
}

// committed wakes whoever waits for a thread that has changed, and is due at the given time.
func (e *Engine) committed(key threads.Key, due time.Time) {
	if e.tx == nil {
		e.alarm.advance(due)
		e.waiters.wake(key)
	} else if !slices.Contains(e.tx.committed, key) {
		e.tx.committed = append(e.tx.committed, key)
	}
}

// due returns when a thread next needs a sweep.
func (e *Engine) due(t *record.Thread) time.Time {
	return record.Earliest(t.NextTick(), t.Outbox.Due(), t.Jobs.Due, e.config.Retention.purgeTime(t))
}

// update loads a thread, has edit change it, and commits, again after each
// conflict. If edit returns false there is nothing to commit.
func (e *Engine) update(ctx context.Context, key threads.Key, edit func(*desk) (bool, error)) error {
	d := e.desk()
	defer d.release()
	for {
		if err := d.load(ctx, key); err != nil {
			return err
		}
		if changed, err := edit(d); !changed || err != nil {
			return err
		}
		if err := d.commit(ctx); !errors.Is(err, threads.ErrConflict) {
			return err
		}
	}
}

// notFound translates the bare [threads.ErrNotFound] for the host.
func notFound(err error, key threads.Key) error {
	if err != threads.ErrNotFound { //nolint:errorlint // A wrapped one is translated already.
		return err
	}
	missing := fail.State("cannot find thread %s of %s", plain.Quote(key.ID), plain.Quote(key.Self))
	missing.Err, missing.PropertyName, missing.PropertyValue = err, "thread", key.ID
	return missing
}

func skipNotFound(err error) error {
	if errors.Is(err, threads.ErrNotFound) {
		return nil
	}
	return err
}
