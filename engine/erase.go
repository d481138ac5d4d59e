package engine

import (
	"cmp"
	"context"
	"errors"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/threads"
)

// IfOwed says what to do with a thread that is to be erased, and still owes something.
type IfOwed int

const (
	// KeepOwed leaves such a thread as it is. The error then wraps [ErrOwed].
	KeepOwed IfOwed = iota
	// DropOwed erases it, and also one that cannot be read. What it owed is never done.
	DropOwed
)

// ErrOwed is the cause of the error for a thread that was not erased because of what it owes.
var ErrOwed = errors.New("the thread still owes something")

// An Erasure is what [Engine.Erase] or [Engine.ErasePeer] did.
type Erasure struct {
	// Erased counts the threads that are gone.
	Erased int `json:"erased"`
	// Owed lists what threads owed, whether they were kept or not: the first 1,000 things.
	Owed []Owed `json:"owed,omitempty"`
}

// An Owed is something that would never be done if its thread were erased.
type Owed struct {
	Thread threads.Key `json:"thread"`
	// Job is the Do or Undo that is owed, without its Args. A job whose step stands on an
	// unfinished thread owes its Undo, unless that is before a point of no return. Job is nil where the thread has yet to tell
	// its parent or a child of its end, or to carry out an [Engine.AbandonLater].
	Job *PendingJob `json:"job,omitzero"`
}

// Erase removes a thread for good, with its data, its seen ids, and the messages and events
// in its outbox. Nobody is told. If the store is a [threads.Scrubber], as SQLite is, the
// bytes are then gone from its files. That rewrites the whole file, so erase a peer's threads in one call.
//
// A thread owes its waiting jobs, the Undo of those that were taken back or belong to work
// that is not finished, and word of its end to the threads that we started it under or from.
// To settle those, abandon the thread, and erase it once [Engine.Pending] lists no job or signal.
func (e *Engine) Erase(ctx context.Context, thread threads.Key, ifOwed IfOwed) (Erasure, error) {
	if err := cmp.Or(e.outsideTx("Erase"), checkKey(thread)); err != nil {
		return Erasure{}, err
	}
	ctx, span := e.beginCall(ctx, "Erase", thread)
	var done Erasure
	err := e.erase(ctx, thread, "", ifOwed, &done)
	if err == nil || errors.Is(err, threads.ErrNotFound) { // A call that is made again may have only the scrub left.
		if failure := e.scrub(ctx); failure != nil {
			err = failure
		}
	}
	return done, span.end(notFound(err, thread))
}

// ErasePeer is [Engine.Erase] for every thread with a peer, written as [Thread.Peer] is. Self is
// the identity in their keys, or empty for any. A thread that fails or is kept stops no other.
// The error wraps [ErrOwed] only if nothing else went wrong.
func (e *Engine) ErasePeer(ctx context.Context, self, peer string, ifOwed IfOwed) (Erasure, error) {
	if err := cmp.Or(e.outsideTx("ErasePeer"), checkParty(cmp.Or(self, peer), peer)); err != nil {
		return Erasure{}, err
	}
	ctx, span := e.beginCall(ctx, "ErasePeer", threads.Key{})
	var done Erasure
	var failed, kept failures
	for rec, err := range e.records(ctx, threads.Filter{Self: self, Peer: peer}) {
		if err == nil {
			err = skipNotFound(e.erase(ctx, rec.Key, peer, ifOwed, &done))
		}
		if errors.Is(err, ErrOwed) {
			kept.add(err)
		} else {
			failed.add(err)
		}
	}
	return done, span.end(cmp.Or(e.scrub(ctx), failed.sum(), kept.sum()))
}

// erase deletes one thread, unless it is not the given peer's any more.
func (e *Engine) erase(ctx context.Context, key threads.Key, peer string, ifOwed IfOwed, done *Erasure) error {
	ed := e.editor()
	defer ed.release()
	for {
		var owed []Owed
		err := ed.load(ctx, key)
		readable := err == nil
		switch {
		case readable:
			owed, err = ed.owed(ctx)
		case ifOwed == DropOwed && ed.unreadable:
			err = nil
		}
		if err == nil && peer != "" && ed.rec.Peer != peer {
			err = threads.ErrNotFound
		}
		if err == nil && len(owed) > 0 && ifOwed != DropOwed {
			err = fail.Also(fail.State("thread %s was kept, since it still owes something", plain.Quote(key.ID)), ErrOwed)
		}
		if err == nil {
			err = e.delete(ctx, ed.rec)
		}
		if conflicted(err) {
			continue
		}
		done.Owed = append(done.Owed, owed[:min(len(owed), maxPending-len(done.Owed))]...)
		if err != nil {
			return err
		}
		ed.clean = false
		if done.Erased++; readable {
			return e.takeDownSignposts(ctx, &ed.thread)
		}
		return nil
	}
}

func (e *Engine) scrub(ctx context.Context) error {
	if scrubber, ok := e.config.Store.(threads.Scrubber); ok {
		return fail.Within("what was erased may still be in the store's files", scrubber.Scrub(ctx))
	}
	return nil
}

// owed returns the first things that the editor's thread owes.
func (ed *editor) owed(ctx context.Context) (owed []Owed, err error) {
	t := &ed.thread
	if t.Outbox[record.Signals].Len() > 0 || t.Status.Open() && (t.Ours || len(t.Children) > 0 || t.Abandon.Code != "") {
		owed = append(owed, Owed{Thread: t.PublicKey()})
	}
	spans := t.Jobs.Owed
	for _, waiting := range t.Jobs.Waiting {
		spans = spans.With(waiting)
	}
	if t.Status.Open() {
		spans = spans.With(record.Span{From: t.Point.Jobs, To: t.Jobs.Asked}) // Only those with something left to do are stored.
	}
	for _, rest := range spans {
		for !rest.Empty() && len(owed) < maxPending {
			task, err := ed.firstJob(ctx, rest)
			if err != nil {
				return nil, err
			} else if task.Gone {
				break
			}
			job := &PendingJob{Effect: task.Effect, Key: task.Key, Undo: !t.Jobs.Waiting.Has(task.Number)}
			owed, rest.From = append(owed, Owed{Thread: t.PublicKey(), Job: job}), task.Number+1
		}
	}
	return owed, nil
}
