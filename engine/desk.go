package engine

import (
	"context"
	"errors"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// A desk is where one thread lies between its load and its commit. Desks and their sheets
// are pooled, so that the usual message allocates none of this.
type desk struct {
	engine *Engine
	*sheet
	asks   []string       // The ids whose marks are to be loaded.
	marks  []threads.Mark // Those of them that the thread has.
	change threads.Change
	codec  record.Codec
	runner step.Runner
	// guessed is set if the thread was not loaded, but is as this engine last committed it.
	guessed bool
	// taken is set if the id, once folded, belongs to an Aries thread that does not match it.
	taken bool
	// large is set if the thread may share the memory of a large message.
	large bool
	// settling is set if only the outbox has changed.
	settling bool
	// notBefore puts off what is due now, in the store's index alone.
	notBefore time.Time
}

func (e *Engine) desk() *desk {
	d, _ := e.desks.Get().(*desk)
	if d.engine = e; d.sheet == nil {
		d.sheet, _ = e.sheets.Get().(*sheet)
	}
	return d
}

func (d *desk) release() {
	e, t := d.engine, &d.thread
	if d.clean && !d.large && !t.Bulk.InUse() && len(d.rec.Value) <= maxRecent && (t.Status.Open() || t.Pending() > 0) {
		if t.Cause != nil && t.Cause != d.ownCause {
			d.ownCause = new(*t.Cause) // The host has it too, in an event.
			t.Cause = d.ownCause
		}
		d.sheet = e.recent.keep(d.sheet)
	}
	if d.sheet != nil {
		d.wipe()
	}
	d.codec.Release()
	d.runner.Release()
	clear(d.asks)
	d.asks, d.marks, d.change, d.large = d.asks[:0], nil, threads.Change{}, false
	e.desks.Put(d)
}

func (s *sheet) wipe() {
	s.thread.Clear()
	s.rec, s.clean, s.whole, s.ownCause = threads.Record{}, false, false, nil
}

// recall is [desk.load] for a thread that is to be committed. If it sets guessed, nothing
// may be concluded from the thread until that commit, or [desk.confirm], has succeeded.
func (d *desk) recall(ctx context.Context, key threads.Key) error {
	e := d.engine
	if e.tx == nil && !d.clean {
		if s := e.recent.take(key); s != nil {
			d.wipe()
			e.sheets.Put(d.sheet)
			d.sheet = s
		}
	}
	if !d.clean || e.store.inProcess || !e.recent.trusts(d.sheet, d.asks, e.now()) {
		return d.load(ctx, key)
	}
	d.begin()
	d.guessed, d.taken = true, false
	return nil
}

// confirm returns the bare [threads.ErrConflict] if the thread was guessed, and wrongly.
func (d *desk) confirm(ctx context.Context) error {
	if !d.guessed {
		return nil
	}
	return d.unchanged(ctx)
}

// unchanged returns the bare [threads.ErrConflict] if the store no longer has the desk's record.
func (d *desk) unchanged(ctx context.Context) error {
	rec, _, err := d.engine.store.load(ctx, d.rec.Key, nil)
	if err == nil && rec.Version != d.rec.Version || errors.Is(err, threads.ErrNotFound) {
		return threads.ErrConflict
	}
	return fail.Translate(err, "cannot load thread "+plain.Quote(d.rec.Key.ID))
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
	rec, marks, err := d.engine.store.load(ctx, key, d.asks)
	if err != nil {
		d.begin()
	} else if err = d.open(&rec); err == nil && d.thread.Vacated > 0 && len(d.asks) > 0 {
		names := make([]string, len(d.asks))
		for i, id := range d.asks {
			names[i] = d.thread.MarkID(id)
		}
		_, marks, err = d.engine.store.load(ctx, key, names)
	}
	switch d.marks = marks; {
	case err == nil:
		return nil
	case errors.Is(err, threads.ErrNotFound):
		return threads.ErrNotFound
	}
	return fail.Translate(err, "cannot load thread "+plain.Quote(key.ID))
}

// open lays a record on the desk.
func (d *desk) open(rec *threads.Record) error {
	same := d.clean && d.rec.Version == rec.Version && d.rec.Value == rec.Value
	if d.clean {
		d.engine.recent.judge(same)
	}
	if d.begin(); same {
		return nil
	}
	d.rec, d.whole = *rec, false
	return d.codec.Decode(rec, &d.thread)
}

func (d *desk) begin() {
	d.clean, d.guessed, d.settling, d.marks, d.change, d.notBefore = false, false, false, nil, threads.Change{}, time.Time{}
}

// reopen puts the thread back as it was loaded.
func (d *desk) reopen() error { return d.codec.Decode(&d.rec, &d.thread) }

// commit stores the thread with what d.change has gathered, unless another commit
// came first: then the error is the bare [threads.ErrConflict].
func (d *desk) commit(ctx context.Context, now time.Time) error {
	e, t, change := d.engine, &d.thread, &d.change
	t.Version++
	if !change.Delete {
		t.Shelve(change)
	}
	if d.settling {
		change.Record = d.codec.EncodeDeliveries(t)
	} else {
		change.Record = d.codec.Encode(t)
	}
	change.Record.Due = d.due(now)
	err := e.store.commit(ctx, change)
	if d.guessed {
		e.recent.judge(err == nil)
	}
	if err == nil {
		d.committed(now)
	}
	if d.change = (threads.Change{}); errors.Is(err, threads.ErrConflict) {
		return threads.ErrConflict
	} else if err != nil {
		return fail.Translate(err, "cannot commit thread "+plain.Quote(t.ID))
	}
	return nil
}

// committed brings the sheet up to date with the change.
func (d *desk) committed(now time.Time) {
	e := d.engine
	d.rec, d.at, d.clean = d.change.Record, now, e.tx == nil && !d.change.Delete
	if d.rec.Version == 1 {
		d.seen, d.whole = idFilter{}, !e.store.inProcess
	}
	for i := 0; d.whole && i < len(d.change.Marks); i++ {
		d.seen.add(d.change.Marks[i].ID)
	}
	e.committed(d.rec.Key, d.rec.Due)
}

// due returns when the thread next needs a sweep.
func (d *desk) due(now time.Time) (first time.Time) {
	t := &d.thread
	add := func(at time.Time) {
		if !d.notBefore.IsZero() && record.Reached(at, now) {
			at = d.notBefore
		}
		first = record.Earliest(first, at)
	}
	add(t.NextTick())
	add(d.engine.config.Retention.purgeTime(t))
	for _, turn := range t.Turns() {
		add(turn.Due)
	}
	return first
}

// update loads a thread, has edit change it, and commits, again after each
// conflict. If edit returns false there is nothing to commit.
func (e *Engine) update(ctx context.Context, key threads.Key, edit func(d *desk, now time.Time) (bool, error)) error {
	d := e.desk()
	defer d.release()
	for {
		if err := d.recall(ctx, key); err != nil {
			return err
		}
		now := e.now()
		changed, err := edit(d, now)
		if changed && err == nil {
			err = d.commit(ctx, now)
		} else if stale := d.confirm(ctx); stale != nil {
			err = stale
		}
		if !conflicted(err) {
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
