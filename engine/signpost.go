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
	"github.com/parley-engine/parley/threads"
)

// A store changes one record at a time, so a thread that moves to a new identity stays
// under its key (rule 28). A signpost under the new key leads there. It is committed
// before the move, and so before any message can show the new identity. It leads only to
// a thread that has moved, since another may come to have the key of one that was purged.

// signpostCheck is how often a signpost looks whether its thread has been purged.
const signpostCheck = 30 * 24 * time.Hour

// A deadSignpost leads to no thread that has moved.
type deadSignpost struct {
	rec   threads.Record
	putUp time.Time
}

// moveMayFollow reports whether a signpost is so new that its thread may be about to move.
func (e *Engine) moveMayFollow(putUp, now time.Time) bool { return now.Sub(putUp) < e.config.Lease }

// mendSignposts comes before the commit of a step.
func (ed *editor) mendSignposts(ctx context.Context, effects *step.Effects, now time.Time) error {
	if err := ed.removeDeadSignpost(ctx, now); err != nil {
		return err
	}
	e, t := ed.engine, &ed.thread
	if effects.Rekeyed {
		if err := e.putUpSignposts(ctx, otherKeys(t), t, now); err != nil {
			return err
		}
	}
	if effects.Left == "" || !e.config.ThreadsByPeer {
		return nil
	}
	// The identity that the peer has left must be a stranger, and not get a thread of its own.
	t.Identity = t.Self()
	err := e.putUpSignposts(ctx, keysWithID(t, peersOwnID(t.WireID(), t.Dialect, effects.Left)), t, now)
	if errors.Is(err, threads.ErrIDTaken) {
		return nil // It had one already.
	}
	return err
}

// otherKeys returns those by which the next message of a thread's peer may name it.
func otherKeys(t *record.Thread) []threads.Key {
	if t.Thid != "" {
		return keysWithID(t, peersOwnID(t.Thid, t.Dialect, t.Peer))
	}
	return keysWithID(t, t.Key.ID)
}

// keysWithID returns a key for each identity of a thread that has moved, but not its own.
func keysWithID(t *record.Thread, id string) (keys []threads.Key) {
	for _, self := range []string{ident.Party(t.Self()), t.Self(), t.Key.Self} {
		if key := (threads.Key{Self: self, ID: t.Fold(id)}); t.HasMoved() && key != t.Key && !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	return keys
}

func (e *Engine) putUpSignposts(ctx context.Context, keys []threads.Key, t *record.Thread, now time.Time) error {
	for _, key := range keys {
		if err := e.putUpSignpost(ctx, key, t, now); err != nil {
			return err
		}
	}
	return nil
}

// takeDownSignposts deletes the newest that led to a thread. Older ones go at their next check.
func (e *Engine) takeDownSignposts(ctx context.Context, t *record.Thread) error {
	ed := e.editor()
	defer ed.release()
	for _, key := range otherKeys(t) {
		err := threads.ErrConflict
		for conflicted(err) {
			if err = ed.loadExact(ctx, key); err == nil && ed.thread.Home == t.Key {
				err = e.delete(ctx, ed.rec)
			}
		}
		if skipNotFound(err) != nil {
			return err
		}
	}
	return nil
}

// putUpSignpost also renews one that stands already.
func (e *Engine) putUpSignpost(ctx context.Context, key threads.Key, t *record.Thread, now time.Time) error {
	ed := e.editor()
	defer ed.release()
	for {
		signpost := record.Thread{Key: key, ID: key.ID, Home: t.Key, Dialect: t.Dialect, Begun: true, Status: threads.Completed, Touched: now}
		switch err, there := ed.loadExact(ctx, key), &ed.thread; {
		case errors.Is(err, threads.ErrNotFound):
		case err != nil:
			return err
		default:
			if taken, err := ed.inTheWay(ctx, t.Key, now); err != nil {
				return err
			} else if taken {
				return idTaken(key.Self, t.ID)
			}
			// With these, the commit removes the large texts that a stranger left.
			signpost.Version, signpost.Outbox, signpost.Large = there.Version, there.Outbox, there.Large
		}
		ed.thread = signpost
		if err := ed.commit(ctx, now); !conflicted(err) {
			return err
		}
	}
}

func idTaken(self, id string) error {
	return fail.Also(fail.State("%s has a thread %s already", plain.Quote(self), plain.Quote(id)), threads.ErrIDTaken)
}

// inTheWay reports whether the editor's record must stay where a signpost to home is wanted.
// What a stranger left there need not, nor a signpost that leads nowhere.
func (ed *editor) inTheWay(ctx context.Context, home threads.Key, now time.Time) (bool, error) {
	switch t := &ed.thread; {
	case !t.IsSignpost():
		return t.Begun || t.Pending() > 0, nil
	case t.Home == home:
		return false, nil
	case ed.engine.moveMayFollow(t.Touched, now):
		return true, nil
	}
	return ed.leadsHome(ctx)
}

func (ed *editor) leadsHome(ctx context.Context) (bool, error) {
	home := ed.engine.editor()
	defer home.release()
	err := home.loadExact(ctx, ed.thread.Home)
	return err == nil && home.thread.HasMoved(), skipNotFound(err)
}

// followSignpost loads the thread to which the editor's signpost leads.
func (ed *editor) followSignpost(ctx context.Context) error {
	signpost := deadSignpost{ed.rec, ed.thread.Touched}
	err := ed.loadExact(ctx, ed.thread.Home)
	if err == nil && !ed.thread.HasMoved() {
		ed.begin()
		err = threads.ErrNotFound
	}
	if errors.Is(err, threads.ErrNotFound) {
		ed.deadSignpost = &signpost
	}
	return err
}

// removeDeadSignpost makes way for a new thread. If another commit comes first, so will that thread's meet it.
func (ed *editor) removeDeadSignpost(ctx context.Context, now time.Time) error {
	dead := ed.deadSignpost
	switch {
	case dead == nil || ed.thread.Version > 0:
		return nil
	case ed.engine.moveMayFollow(dead.putUp, now):
		return idTaken(dead.rec.Key.Self, ed.thread.ID)
	}
	if err := ed.engine.delete(ctx, dead.rec); !conflicted(err) {
		return err
	}
	return nil
}

// checkSignpost has the editor's signpost deleted if its thread is gone, and else looked at again later.
func (ed *editor) checkSignpost(ctx context.Context, now time.Time) error {
	leads, err := ed.leadsHome(ctx)
	ed.change.Delete, ed.thread.Touched = !leads && err == nil, now
	return err
}
