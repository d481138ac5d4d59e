package engine

import (
	"context"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/engine/internal/step"
)

// A plan is the leases that one commit takes. Nothing is leased that cannot begin at once.
type plan struct {
	editor *editor
	now    time.Time
	// run is the scheduler that is to deliver them, or nil if the operation itself does.
	run *scheduler
	// fresh has the parcels of each lane that was idle before this commit.
	fresh [record.Undelivered][]record.Parcel
	// unattended is set if no caller gets the result.
	unattended bool
	// hung and granted are the operation's.
	hung    map[route]bool
	granted *share

	leases []lease
	// refused has the shares for which the scheduler had no room.
	refused []share
}

func (op *operation) plan(ed *editor, now time.Time) plan {
	p := plan{editor: ed, now: now, run: op.run, unattended: op.run != nil, hung: op.hung, granted: op.granted}
	if e := op.engine; p.run == nil && op.sweep == nil && e.config.Background && e.tx == nil {
		p.run = e.running.Load()
	}
	return p
}

// add puts a step's effects into the change.
func (p *plan) add(effects *step.Effects) error {
	ed := p.editor
	ed.change.Marks, ed.change.Put, ed.change.Remove = effects.Marks, effects.Put, join(ed.change.Remove, effects.Remove)
	// A thread that has had events queued has an engine that listens, even if this one does not.
	forOthers := p.unattended && ed.thread.Outbox[record.Events].Tail > 0
	for _, lane := range record.Lanes {
		parcels := ed.engine.parcels(effects, lane, forOthers)
		for i := range parcels {
			parcels[i].Link = ed.runner.Link
		}
		if ed.thread.Outbox[lane].Len() == 0 {
			p.fresh[lane] = parcels
		}
		if err := ed.enqueue(lane, parcels, p.now); err != nil {
			return err
		}
	}
	return nil
}

// leaseNew leases what a call has made due, and the next job if it is asked to.
// A delivery or job that has failed before is left
// to a sweep, so that the call does not wait for what may hang.
func (p *plan) leaseNew(ctx context.Context, job bool) error {
	if p.editor.engine.config.Background && p.run == nil {
		return nil
	}
	for _, lane := range record.Lanes {
		if len(p.fresh[lane]) > 0 && (lane != record.Events || len(p.editor.engine.config.Listeners) > 0) {
			p.leaseLane(lane)
		}
	}
	if jobs := &p.editor.thread.Jobs; !job || jobs.Leased || jobs.Attempts > 0 || !record.Reached(jobs.Due, p.now) {
		return nil
	}
	_, err := p.leaseJob(ctx)
	return err
}

// leaseLane leases a lane that is due, if it can begin.
func (p *plan) leaseLane(lane record.Lane) {
	t, parcels := &p.editor.thread, p.fresh[lane]
	q := &t.Outbox[lane]
	share, ok := p.admit(lane, &q.Turn, min(q.Bytes, int64(q.Batch())*q.Longest)+t.LargestFor(lane))
	if !ok {
		return
	}
	if share != nil {
		parcels = nil // These are the caller's too, and have their large texts, which the share does not allow for.
	}
	l := p.editor.engine.takeLease(t, lane, parcels, p.now)
	l.share = share
	p.leases = append(p.leases, l)
}

// leaseJob leases the thread's next job if it can begin, and reports whether the engine has its
// effect. The commit that takes the lease also notes that a Do may have begun.
func (p *plan) leaseJob(ctx context.Context) (known bool, err error) {
	e, t := p.editor.engine, &p.editor.thread
	task, err := p.editor.nextTask(ctx)
	if err != nil || task.Effect != "" && e.effect(task.Effect) == nil {
		return false, err
	}
	if share, ok := p.admit(record.JobLane, &t.Jobs.Turn, int64(len(task.Args))); ok {
		e.takeTurn(&t.Jobs.Turn, p.now)
		t.Jobs.Begun = t.Jobs.Begun || !task.Undo
		p.leases = append(p.leases, lease{
			key: t.Key, route: route{record.JobLane, t.Peer}, queue: record.Queue{Turn: t.Jobs.Turn}, share: share,
			task: task, job: &Job{key: task.Key, peer: t.Peer, thread: t.PublicKey()},
		})
	}
	return true, nil
}

// admit reports whether work of so many bytes can begin, and returns its share of the scheduler, if any.
func (p *plan) admit(lane record.Lane, turn *record.Turn, bytes int64) (*share, bool) {
	t := &p.editor.thread
	wanted := share{route: route{lane, t.Peer}, key: t.Key, bytes: bytes}
	if turn != nil && turn.Attempts == 0 {
		wanted.since = turn.Due
	}
	switch granted := p.granted; {
	case p.run == nil && !p.hung[wanted.route]:
		return nil, true
	case granted != nil && granted.lane == lane && granted.key == t.Key:
		p.granted = nil
		return granted, true
	case p.run != nil:
		if share := p.run.admit(wanted); share != nil {
			return share, true
		}
	}
	p.refused = append(p.refused, wanted)
	return nil, false
}

// adopt has a plan's leases delivered, or gives their shares back if they were not committed.
func (op *operation) adopt(p *plan, committed bool) {
	op.granted = p.granted
	if p.run == nil && committed {
		op.leases = join(op.leases, p.leases)
	}
	for i := 0; i < len(p.leases) && p.run != nil; i++ {
		if committed {
			p.run.deliver(&p.leases[i])
		} else {
			p.run.release(p.leases[i].share, false)
		}
	}
}
