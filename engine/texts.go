package engine

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/threads"
)

// A large text lies beside its thread, and is read only when something needs it.

var errTextGone = errors.New("a large text is missing from the outbox, or damaged")

// step runs the step on the editor's thread. Its error may be the bare [threads.ErrConflict].
func (ed *editor) step(ctx context.Context, in step.Input, now time.Time) (effects step.Effects, err error) {
	ed.runner.Link = ed.engine.link(ctx)
	err = ed.withTexts(ctx, func() error {
		effects, err = ed.runner.Run(ed.engine.env.Load(), &ed.thread, ed.marks, in, now)
		return err
	})
	if err != nil || !effects.Changed {
		err = cmp.Or(ed.confirm(ctx), err)
	}
	return effects, err
}

// withTexts calls do, and again on the thread as it was loaded until do has had every large
// text that it reads. If the thread changes meanwhile, the error is the bare [threads.ErrConflict].
func (ed *editor) withTexts(ctx context.Context, do func() error) error {
	for more := 0; ; more = 2*more + 1 {
		err := do()
		wanted := ed.thread.Large.Wanted(more)
		if len(wanted) == 0 {
			return err
		}
		if err := ed.reopen(); err != nil {
			return err
		}
		for i, ref := range wanted {
			switch text, err := ed.engine.fetch(ctx, ed.rec.Key, ref); {
			case err == nil:
				ed.thread.Large.Supply(ref, text)
			case i == 0 && errors.Is(err, errTextGone):
				return cmp.Or(ed.unchanged(ctx), err)
			case i == 0:
				return err
			}
		}
	}
}

// fetch reads one large text of a thread's.
func (e *Engine) fetch(ctx context.Context, key threads.Key, ref record.Ref) (string, error) {
	items, err := e.store.outbox(ctx, key, ref.Seq(), 1)
	if err != nil {
		return "", fail.Translate(err, "cannot read the outbox of thread "+plain.Quote(key.ID))
	}
	if len(items) == 0 || !ref.Matches(items[0].Value) {
		corrupt := fail.State("thread %s is corrupt", plain.Quote(key.ID))
		corrupt.Err = errTextGone
		return "", corrupt
	}
	return items[0].Value, nil
}

// fill returns a parcel with its large text, if it lacks one.
func (e *Engine) fill(ctx context.Context, key threads.Key, parcel record.Parcel) (record.Parcel, error) {
	if parcel.Lacks == "" {
		return parcel, nil
	}
	text, err := e.fetch(ctx, key, parcel.Lacks)
	if err != nil {
		return parcel, err
	}
	return parcel.Fill(text)
}
