package engine

import (
	"context"
	"errors"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/threads"
)

// An editor holds one thread between its load and its commit. Editors and their cached threads
// are pooled, so that the usual message allocates none of this.
type editor struct {
	engine *Engine
	*cachedThread
	asks   []string       // The ids whose marks are to be loaded.
	marks  []threads.Mark // Those of them that the thread has.
	change threads.Change
	codec  record.Codec
	runner step.Runner
	// guessed is set if the thread was not loaded, but is as this engine last committed it.
	guessed bool
	// taken is set if the id, once folded, belongs to an Aries thread that does not match it.
	taken bool
	// deadSignpost is set if one stands where the thread would.
	deadSignpost *deadSignpost
	// large is set if the thread may share the memory of a large message.
	large bool
	// unreadable is set if the record could not be decoded.
	unreadable bool
	// dueAtOnce is set if a running engine is to look at the thread again, with its own settings.
	dueAtOnce bool
	// settling is set if only the outbox has changed.
	settling bool
	// notBefore puts off what is due now, in the store's index alone.
	notBefore time.Time
}

func (e *Engine) editor() *editor {
	ed, _ := e.editors.Get().(*editor)
	if ed.engine = e; ed.cachedThread == nil {
		ed.cachedThread, _ = e.cached.Get().(*cachedThread)
	}
	return ed
}

func (ed *editor) release() {
	e, t := ed.engine, &ed.thread
	if ed.clean && !ed.large && !t.Large.InUse() && len(ed.rec.Value) <= maxRecent && (t.Status.Open() || t.Pending() > 0) {
		if t.Cause != nil && t.Cause != ed.ownCause {
			ed.ownCause = new(*t.Cause) // The host has it too, in an event.
			t.Cause = ed.ownCause
		}
		ed.cachedThread = e.recent.keep(ed.cachedThread)
	}
	if ed.cachedThread != nil {
		ed.wipe()
	}
	ed.codec.Release()
	ed.runner.Release()
	clear(ed.asks)
	ed.asks, ed.marks, ed.change, ed.large, ed.deadSignpost = ed.asks[:0], nil, threads.Change{}, false, nil
	e.editors.Put(ed)
}

func (c *cachedThread) wipe() {
	c.thread.Clear()
	c.rec, c.clean, c.whole, c.ownCause = threads.Record{}, false, false, nil
}

// recall is [editor.load] for a thread that is to be committed. If it sets guessed, nothing
// may be concluded from the thread until that commit, or [editor.confirm], has succeeded.
func (ed *editor) recall(ctx context.Context, key threads.Key) error {
	e := ed.engine
	if e.tx == nil && !ed.clean {
		if s := e.recent.take(key); s != nil {
			ed.wipe()
			e.cached.Put(ed.cachedThread)
			ed.cachedThread = s
		}
	}
	if !ed.clean || e.store.inProcess || !e.recent.trusts(ed.cachedThread, ed.asks, e.now()) {
		return ed.load(ctx, key)
	}
	ed.begin()
	ed.guessed, ed.taken = true, false
	return nil
}

// confirm returns the bare [threads.ErrConflict] if the thread was guessed, and wrongly.
func (ed *editor) confirm(ctx context.Context) error {
	if !ed.guessed {
		return nil
	}
	return ed.unchanged(ctx)
}

// unchanged returns the bare [threads.ErrConflict] if the store no longer has the editor's record.
func (ed *editor) unchanged(ctx context.Context) error {
	rec, _, err := ed.engine.store.load(ctx, ed.rec.Key, nil)
	if err == nil && rec.Version != ed.rec.Version || errors.Is(err, threads.ErrNotFound) {
		return threads.ErrConflict
	}
	return fail.Translate(err, "cannot load thread "+plain.Quote(ed.rec.Key.ID))
}

// open decodes a record.
func (ed *editor) open(rec *threads.Record) error {
	same := ed.clean && ed.rec.Version == rec.Version && ed.rec.Value == rec.Value
	if ed.clean {
		ed.engine.recent.judge(same)
	}
	if ed.begin(); same {
		return nil
	}
	ed.rec, ed.whole = *rec, false
	err := ed.codec.Decode(rec, &ed.thread)
	ed.unreadable = err != nil
	return err
}

func (ed *editor) begin() {
	ed.clean, ed.guessed, ed.settling, ed.unreadable, ed.dueAtOnce = false, false, false, false, false
	ed.marks, ed.change, ed.notBefore = nil, threads.Change{}, time.Time{}
}

// reopen puts the thread back as it was loaded.
func (ed *editor) reopen() error { return ed.codec.Decode(&ed.rec, &ed.thread) }

// commit stores the thread with what ed.change has gathered, unless another commit
// came first: then the error is the bare [threads.ErrConflict].
func (ed *editor) commit(ctx context.Context, now time.Time) error {
	e, t, change := ed.engine, &ed.thread, &ed.change
	t.Version++
	if !change.Delete {
		t.StoreLarge(change)
	}
	if ed.settling {
		change.Record = ed.codec.EncodeDeliveries(t)
	} else {
		change.Record = ed.codec.Encode(t)
	}
	change.Record.Due = ed.due(now)
	if ed.dueAtOnce {
		change.Record.Due = record.Earliest(change.Record.Due, now)
	}
	err := e.store.commit(ctx, change)
	if ed.guessed {
		e.recent.judge(err == nil)
	}
	if err == nil {
		ed.committed(now)
	}
	if ed.change = (threads.Change{}); errors.Is(err, threads.ErrConflict) {
		return threads.ErrConflict
	} else if err != nil {
		return fail.Translate(err, "cannot commit thread "+plain.Quote(t.ID))
	}
	return nil
}

// delete removes a record. If another commit came first, the error is the bare [threads.ErrConflict].
func (e *Engine) delete(ctx context.Context, rec threads.Record) error {
	change := threads.Change{Record: rec, Delete: true}
	change.Record.Version++
	err := e.store.commit(ctx, &change)
	if errors.Is(err, threads.ErrConflict) {
		return threads.ErrConflict
	}
	if err == nil {
		e.recent.take(rec.Key)
		e.committed(rec.Key, time.Time{})
	}
	return fail.Translate(err, "cannot delete thread "+plain.Quote(rec.Key.ID))
}

// committed brings the cached thread up to date with the change.
func (ed *editor) committed(now time.Time) {
	e := ed.engine
	ed.rec, ed.at, ed.clean = ed.change.Record, now, e.tx == nil && !ed.change.Delete
	if ed.rec.Version == 1 {
		ed.seen, ed.whole = idFilter{}, !e.store.inProcess
	}
	for i := 0; ed.whole && i < len(ed.change.Marks); i++ {
		ed.seen.add(ed.change.Marks[i].ID)
	}
	e.committed(ed.rec.Key, ed.rec.Due)
}

// due returns when the thread next needs a sweep.
func (ed *editor) due(now time.Time) (first time.Time) {
	t := &ed.thread
	add := func(at time.Time) {
		if !ed.notBefore.IsZero() && record.Reached(at, now) {
			at = ed.notBefore
		}
		first = record.Earliest(first, at)
	}
	add(t.NextTick())
	add(ed.engine.config.Retention.purgeTime(t))
	for _, turn := range t.Turns() {
		add(turn.Due)
	}
	return first
}

// update loads a thread, has edit change it, and commits, again after each
// conflict. If edit returns false there is nothing to commit.
func (e *Engine) update(ctx context.Context, key threads.Key, edit func(ed *editor, now time.Time) (bool, error)) error {
	ed := e.editor()
	defer ed.release()
	for {
		if err := ed.recall(ctx, key); err != nil {
			return err
		}
		now := e.now()
		changed, err := edit(ed, now)
		if changed && err == nil {
			err = ed.commit(ctx, now)
		} else if stale := ed.confirm(ctx); stale != nil {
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
