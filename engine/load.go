package engine

import (
	"context"
	"errors"

	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// load finds a thread by its id and our identity as anyone may write them (rules 1 and 28).
// If there is none, the error is the bare [threads.ErrNotFound].
func (ed *editor) load(ctx context.Context, key threads.Key) error {
	ed.deadSignpost = nil
	err := ed.loadFolding(ctx, key)
	if bare, differs := underBareDID(key); differs && errors.Is(err, threads.ErrNotFound) {
		taken := ed.taken
		if err = ed.loadFolding(ctx, bare); taken && errors.Is(err, threads.ErrNotFound) {
			err = ed.loadFolding(ctx, key) // The caller may need the thread that has the id.
		}
	}
	if err == nil && ed.thread.IsSignpost() {
		return ed.followSignpost(ctx)
	}
	return err
}

// underBareDID returns a key without the name of a DID's key, and whether it had one.
func underBareDID(key threads.Key) (bare threads.Key, differs bool) {
	bare = threads.Key{Self: ident.Party(key.Self), ID: key.ID}
	return bare, bare != key
}

// loadSenders goes on from the load of a thread that a message's sender cannot reach. That may be
// a stranger's under a key of ours, and must not hide the sender's under our DID.
func (ed *editor) loadSenders(ctx context.Context, key threads.Key, in step.Receive) error {
	bare, differs := underBareDID(key)
	if !differs {
		return nil
	}
	if err := ed.load(ctx, bare); skipNotFound(err) != nil || err == nil && in.Reaches(&ed.thread) {
		return err
	}
	return ed.load(ctx, key)
}

func (ed *editor) loadFolding(ctx context.Context, key threads.Key) error {
	ed.taken = false
	err := ed.loadExact(ctx, key)
	if !errors.Is(err, threads.ErrNotFound) {
		return err
	}
	folded := threads.Key{Self: key.Self, ID: ident.Fold(key.ID)}
	if folded == key {
		return err
	}
	if err = ed.loadExact(ctx, folded); err == nil && ed.thread.Dialect == message.Aries {
		ed.taken, ed.marks = true, nil
		return threads.ErrNotFound
	}
	return err
}

// loadExact loads a thread by its key in the store.
func (ed *editor) loadExact(ctx context.Context, key threads.Key) error {
	rec, marks, err := ed.engine.store.load(ctx, key, ed.asks)
	if err != nil {
		ed.begin()
	} else if err = ed.open(&rec); err == nil && ed.thread.TakeoverSeq > 0 && len(ed.asks) > 0 {
		names := make([]string, len(ed.asks))
		for i, id := range ed.asks {
			names[i] = ed.thread.MarkID(id)
		}
		_, marks, err = ed.engine.store.load(ctx, key, names)
	}
	switch ed.marks = marks; {
	case err == nil:
		return nil
	case errors.Is(err, threads.ErrNotFound):
		return threads.ErrNotFound
	}
	return fail.Translate(err, "cannot load thread "+plain.Quote(key.ID))
}
