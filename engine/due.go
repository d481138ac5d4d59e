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
		d := dueRun{plan: op.plan(ed, op.engine.now()), operation: op, claim: c}
		if err = d.do(ctx); !conflicted(err) {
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

func (d *dueRun) do(ctx context.Context) error {
	op, ed, e := d.operation, d.editor, d.operation.engine
	_, lacking := e.env.Load().Protocols.Of(&ed.thread)
	due := ed.thread.OwnWork()
	err := d.step(ctx, lacking)
	if err == nil {
		err = d.leaseDue(ctx, lacking == nil)
	}
	// What cannot be done now is put off in the store's index, as the claim has done already.
	switch {
	case !d.unattended && op.sweep == nil:
	case d.lacks && d.unattended && d.now.Sub(ed.due(d.now)) < e.config.Lease:
		ed.notBefore = d.now.Add(e.config.Poll) // If no other engine has come by then, none is likely to soon.
	case d.lacks || d.failure != nil || len(d.refused) > 0:
		ed.notBefore = d.now.Add(e.config.Lease)
	}
	putOff := !ed.notBefore.IsZero() && d.claim != nil && !ed.due(d.now).Before(d.claim.until)
	if err == nil {
		err = ed.mendSignposts(ctx, &d.effects, d.now)
	}
	if err == nil && (d.effects.Changed || len(d.leases) > 0 || d.claim != nil && !putOff) {
		err = ed.commit(ctx, d.now)
	}
	op.adopt(&d.plan, err == nil)
	if d.held != nil {
		d.run.release(d.held, true)
	}
	if err != nil {
		return err
	}
	if record.Reached(due, d.now) && !d.lacks && (d.effects.Changed || len(d.leases) > 0) {
		op.noteLate(ctx, due, d.now)
	}
	if d.effects.Changed {
		op.collect(ctx, &d.effects)
	}
	d.leave(ctx)
	return d.failure
}

// step does what time alone does to the thread: a step, or else its purge.
func (d *dueRun) step(ctx context.Context, lacking error) error {
	ed, thread := d.editor, &d.editor.thread
	var in step.Input
	switch purge := record.Reached(ed.engine.config.Retention.purgeTime(thread), d.now); {
	case record.Reached(thread.NextTick(), d.now) && (lacking == nil || !purge):
		in = step.Tick{}
	case purge && thread.IsSignpost():
		d.effects.Changed = true
		return ed.checkSignpost(ctx, d.now)
	case purge && thread.Status.Open() && thread.Standing().Jobs > thread.Point.Jobs:
		in = step.Doom{}
	case purge:
		ed.change.Delete = d.mayPurge()
		d.effects.Changed = ed.change.Delete
		return nil
	default:
		return nil
	}
	if lacking != nil {
		d.lacks = true
		if !d.unattended {
			d.failure = lacking
		}
		return nil
	}
	if bytes := thread.Large.Size(); d.run != nil && bytes > heavyBytes {
		if d.held, _ = d.admit(heavySteps, nil, bytes); d.held == nil {
			return nil
		}
	}
	if d.effects, d.failure = ed.step(ctx, in, d.now); conflicted(d.failure) {
		return d.failure
	} else if d.failure != nil {
		return ed.reopen()
	}
	return d.add(&d.effects)
}

// mayPurge reports whether the thread's turn has come. Purges wait until all else has had its own.
func (d *dueRun) mayPurge() bool {
	op, key := d.operation, d.editor.thread.Key
	if granted := d.granted; granted != nil && granted.lane == purges || !d.unattended && !op.sweep.putsOff() {
		return true
	}
	d.refused = append(d.refused, share{route: route{lane: purges}, key: key})
	return false
}

// leaseDue leases what is due in the outbox. Events and jobs are not this engine's if it
// cannot run the thread, since what answers them would fail.
func (d *dueRun) leaseDue(ctx context.Context, runs bool) error {
	thread, listens := &d.editor.thread, len(d.editor.engine.config.Listeners) > 0
	hears := listens && runs || !listens && !d.unattended // Without listeners, the caller does.
	for _, lane := range record.Lanes {
		switch {
		case !record.Reached(thread.Outbox[lane].Due, d.now):
		case lane == record.Events && !hears:
			d.lacks = true
		default:
			d.leaseLane(lane)
		}
	}
	if !record.Reached(thread.Jobs.Due, d.now) {
		return nil
	}
	var err error
	if runs {
		runs, err = d.leaseJob(ctx)
	}
	d.lacks = d.lacks || !runs
	return err
}

// leave has what could not be done wait for its turn, or for another engine.
func (d *dueRun) leave(ctx context.Context) {
	op, key := d.operation, d.editor.thread.Key
	if op.sweep != nil {
		op.sweep.leave(key, d.refused, d.lacks)
	}
	if !d.unattended {
		return
	}
	for _, wanted := range d.refused {
		d.run.wait(wanted)
	}
	if d.lacks && d.now.Sub(time.UnixMicro(d.run.left.Swap(d.now.UnixMicro()))) > 2*op.engine.config.Lease {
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
