package engine

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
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

// mendSignposts comes before the commit of a step.
func (ed *editor) mendSignposts(ctx context.Context, moved bool, now time.Time) error {
	if err := ed.removeDeadSignpost(ctx); err != nil || !moved {
		return err
	}
	for _, key := range otherKeys(&ed.thread) {
		if err := ed.engine.putUpSignpost(ctx, key, &ed.thread, now); err != nil {
			return err
		}
	}
	return nil
}

// otherKeys returns those by which the next message of a thread's peer may name it.
func otherKeys(t *record.Thread) (keys []threads.Key) {
	id := t.Key.ID
	if t.Thid != "" {
		id = t.Fold(peersOwnID(t.Thid, t.Dialect, t.Peer))
	}
	for _, self := range []string{ident.Party(t.Self()), t.Self(), t.Key.Self} {
		if key := (threads.Key{Self: self, ID: id}); t.HasMoved() && key != t.Key && !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	return keys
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

func (e *Engine) putUpSignpost(ctx context.Context, key threads.Key, t *record.Thread, now time.Time) error {
	ed := e.editor()
	defer ed.release()
	for {
		var version int64
		switch err, there := ed.loadExact(ctx, key), &ed.thread; {
		case errors.Is(err, threads.ErrNotFound):
		case err != nil || there.Home == t.Key:
			return err
		default:
			if taken, err := ed.inTheWay(ctx); err != nil {
				return err
			} else if taken {
				return fail.Also(fail.State("%s has a thread %s already", plain.Quote(key.Self), plain.Quote(t.ID)), threads.ErrIDTaken)
			}
			version = there.Version
		}
		ed.thread.Clear()
		ed.thread = record.Thread{
			Key: key, Version: version, ID: key.ID, Home: t.Key, Dialect: t.Dialect, Begun: true, Status: threads.Completed, Touched: now,
		}
		if err := ed.commit(ctx, now); !conflicted(err) {
			return err
		}
	}
}

// inTheWay reports whether the editor's record must stay where a signpost is wanted. What
// a stranger left there need not, nor a signpost that leads nowhere.
func (ed *editor) inTheWay(ctx context.Context) (bool, error) {
	if t := &ed.thread; !t.IsSignpost() {
		return t.Begun || t.Pending() > 0, nil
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
	signpost := ed.rec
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
func (ed *editor) removeDeadSignpost(ctx context.Context) error {
	if ed.deadSignpost == nil || ed.thread.Version > 0 {
		return nil
	}
	if err := ed.engine.delete(ctx, *ed.deadSignpost); !conflicted(err) {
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
