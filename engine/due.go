package engine

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/threads"
)

// A claim is a due thread's record, which no other engine is given before a time.
type claim struct {
	rec   threads.Record
	until time.Time
}

// heavyBytes is the size of a thread's large texts past which its steps must wait for room.
const heavyBytes = 64 << 10

var errLacking = errors.New("this engine lacks the thread's protocol, listeners or effect")

// runDue does what is due on one thread, which it loads unless it is given a claim. If its step
// fails, its outbox is still delivered.
func (op *operation) runDue(ctx context.Context, key threads.Key, c *claim) (err error) {
	if op.run != nil || op.sweep != nil {
		var span span
		ctx, span = op.engine.beginCall(ctx, "due", key)
		defer func() { _ = span.end(err) }()
	}
	ed := op.engine.editor()
	defer ed.release()
	if c != nil {
		err = ed.open(&c.rec)
	} else {
		err = ed.loadExact(ctx, key)
	}
	for ; err == nil; err = ed.loadExact(ctx, key) {
		t := dueRun{plan: op.plan(ed, op.engine.now()), operation: op, claim: c}
		if err = t.do(ctx); !conflicted(err) {
			return err
		}
		c = nil // The other commit has ended it.
	}
	return skipNotFound(err)
}

// A dueRun is one try at all that is due on a thread.
type dueRun struct {
	plan
	operation *operation
	claim     *claim
	effects   step.Effects
	failure   error  // Of the step.
	held      *share // For a step that may read large texts.
	// lacks is set if something is left for an engine that has what this one lacks.
	lacks bool
}

func (t *dueRun) do(ctx context.Context) error {
	op, ed, e := t.operation, t.editor, t.operation.engine
	_, lacking := e.env.Load().Protocols.Of(&ed.thread)
	due := ed.thread.OwnWork()
	err := t.step(ctx, lacking)
	if err == nil {
		err = t.leaseDue(ctx, lacking == nil)
	}
	// What cannot be done now is put off in the store's index, as the claim has done already.
	switch {
	case !t.unattended && op.sweep == nil:
	case t.lacks && t.unattended && t.now.Sub(ed.due(t.now)) < e.config.Lease:
		ed.notBefore = t.now.Add(e.config.Poll) // If no other engine has come by then, none is likely to soon.
	case t.lacks || t.failure != nil || len(t.refused) > 0:
		ed.notBefore = t.now.Add(e.config.Lease)
	}
	putOff := !ed.notBefore.IsZero() && t.claim != nil && !ed.due(t.now).Before(t.claim.until)
	if err == nil && t.effects.Rekeyed {
		err = e.putUpSignposts(ctx, &ed.thread, t.now)
	}
	if err == nil && (t.effects.Changed || len(t.leases) > 0 || t.claim != nil && !putOff) {
		err = ed.commit(ctx, t.now)
	}
	op.adopt(&t.plan, err == nil)
	if t.held != nil {
		t.run.release(t.held, true)
	}
	if err != nil {
		return err
	}
	if record.Reached(due, t.now) && !t.lacks && (t.effects.Changed || len(t.leases) > 0) {
		op.noteLate(ctx, due, t.now)
	}
	if t.effects.Changed {
		op.collect(ctx, &t.effects)
	}
	t.leave(ctx)
	return t.failure
}

// step does what time alone does to the thread: a step, or else its purge.
func (t *dueRun) step(ctx context.Context, lacking error) error {
	ed, thread := t.editor, &t.editor.thread
	var in step.Input
	switch purge := record.Reached(ed.engine.config.Retention.purgeTime(thread), t.now); {
	case record.Reached(thread.NextTick(), t.now) && (lacking == nil || !purge):
		in = step.Tick{}
	case purge && thread.IsSignpost():
		t.effects.Changed = true
		return ed.checkSignpost(ctx, t.now)
	case purge && thread.Status.Open() && thread.Standing().Jobs > 0:
		in = step.Doom{}
	case purge:
		ed.change.Delete = t.mayPurge()
		t.effects.Changed = ed.change.Delete
		return nil
	default:
		return nil
	}
	if lacking != nil {
		t.lacks = true
		if !t.unattended {
			t.failure = lacking
		}
		return nil
	}
	if bytes := thread.Bulk.Size(); t.run != nil && bytes > heavyBytes {
		if t.held, _ = t.admit(heavySteps, nil, bytes); t.held == nil {
			return nil
		}
	}
	if t.effects, t.failure = ed.step(ctx, in, t.now); conflicted(t.failure) {
		return t.failure
	} else if t.failure != nil {
		return ed.reopen()
	}
	return t.add(&t.effects)
}

// mayPurge reports whether the thread's turn has come. Purges wait until all else has had its own.
func (t *dueRun) mayPurge() bool {
	op, key := t.operation, t.editor.thread.Key
	if granted := t.granted; granted != nil && granted.lane == purges || !t.unattended && !op.sweep.putsOff() {
		return true
	}
	t.refused = append(t.refused, share{route: route{lane: purges}, key: key})
	return false
}

// leaseDue leases what is due in the outbox. Events and jobs are not this engine's if it
// cannot run the thread, since what answers them would fail.
func (t *dueRun) leaseDue(ctx context.Context, runs bool) error {
	thread, listens := &t.editor.thread, len(t.editor.engine.config.Listeners) > 0
	hears := listens && runs || !listens && !t.unattended // Without listeners, the caller does.
	for _, lane := range record.Lanes {
		switch {
		case !record.Reached(thread.Outbox[lane].Due, t.now):
		case lane == record.Events && !hears:
			t.lacks = true
		default:
			t.leaseLane(lane)
		}
	}
	if !record.Reached(thread.Jobs.Due, t.now) {
		return nil
	}
	var err error
	if runs {
		runs, err = t.leaseJob(ctx)
	}
	t.lacks = t.lacks || !runs
	return err
}

// leave has what could not be done wait for its turn, or for another engine.
func (t *dueRun) leave(ctx context.Context) {
	op, key := t.operation, t.editor.thread.Key
	if op.sweep != nil {
		op.sweep.leave(key, t.refused, t.lacks)
	}
	if !t.unattended {
		return
	}
	for _, wanted := range t.refused {
		t.run.wait(wanted)
	}
	if t.lacks && t.now.Sub(time.UnixMicro(t.run.left.Swap(t.now.UnixMicro()))) > 2*op.engine.config.Lease {
		op.engine.log(ctx, slog.LevelInfo, "work is left for another engine", key, errLacking)
	}
}

// whileStopping returns the context in which claims are given back, even if the caller has gone.
func (e *Engine) whileStopping(ctx context.Context) (context.Context, func() bool) {
	bounded := e.until(context.WithoutCancel(ctx), e.config.Clock.Now().Add(e.config.Lease/2), errLeaseOver)
	return bounded, bounded.stop
}

// giveBack ends the claim on a thread, so that it is due again when it says.
func (e *Engine) giveBack(ctx context.Context, key threads.Key) error {
	return skipNotFound(e.update(ctx, key, func(*editor, time.Time) (bool, error) { return true, nil }))
}
