package step

import (
	"slices"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// undoing is what the error in hand has taken back so far.
type undoing struct {
	steps    []record.Step
	dropped  []record.Step // Those of steps that went only because another did.
	deferred []record.Arrival
	// withdrawn is why we have dropped messages that the peer may keep, if we have.
	withdrawn *problem.Report
}

// undo notes steps that have left the trail for good.
func (r *run) undo(steps ...record.Step) {
	r.undoing.steps = append(r.undoing.steps, steps...)
	undone := func(seq int64) bool {
		return slices.ContainsFunc(steps, func(s record.Step) bool { return s.Seq == seq })
	}
	r.abandonChildren(undone)
	for _, s := range steps {
		r.takeBackJobs(s.Jobs)
		if s.Event > 0 {
			r.t.Past.NoteUndone(record.Only(s.Event))
		}
	}
	// An ordered message may still be needed to fill a gap before the error that
	// undoes it. Any other, sent again, would take effect at the peer.
	r.t.Sent = slices.DeleteFunc(r.t.Sent, func(s record.Sent) bool {
		return s.Order == 0 && undone(s.Seq) && !r.mayComeOnceMore(s.Message.ID())
	})
}

// goBack returns to the visit at a position (rule 9). The idle messages that the peer sent during
// that visit stand, even if they came after we had moved on, up to the one with the given id.
func (r *run) goBack(position int64, refused string) error {
	t, end := r.t, int64(record.CurrentVisit)
	if t.BeforeTrail(position) || t.NewestWhere(func(s *record.Step) bool { return r.sentDuring(position, s) }) == nil {
		r.rewind(position)
		return nil
	}
	if s := t.NewestWhere(func(s *record.Step) bool { return s.Kind == threads.EventReceived && s.Message.ID() == refused }); s != nil {
		end = s.Seq
	}
	var kept []int64
	for i := range t.Trail {
		if s := &t.Trail[i]; s.Seq < end && r.sentDuring(position, s) {
			kept = append(kept, s.Seq)
		}
	}
	return r.remove(removal{
		named: func(s record.Step) bool { return s.Seq >= position && !slices.Contains(kept, s.Seq) },
		unfit: problem.New(problem.OutOfSync),
	})
}

// sentDuring reports whether a step after the visit at a position is an idle message that the
// peer sent during that visit: it crossed the first move from there, which was ours.
func (r *run) sentDuring(position int64, s *record.Step) bool {
	if s.Overtook == 0 || s.Seq < position {
		return false
	}
	trail := r.t.Trail
	i := slices.IndexFunc(trail, func(s record.Step) bool { return s.Seq >= position && s.Kind != threads.EventFired && r.moves(s.Name) })
	return i >= 0 && trail[i].Seq < s.Seq && s.Overtook <= trail[i].Order
}

// rewind makes state and data what they were at a position on or before the trail.
func (r *run) rewind(position int64) {
	r.undo(r.t.Rewind(position)...)
	r.undoOlder()
	r.abandonChildren(func(seq int64) bool { return seq >= position })
}

// undoOlder takes back what came after the steps that still stand, even if it had left the trail.
func (r *run) undoOlder() {
	standing := r.t.Standing()
	r.takeBackJobsFrom(standing.Jobs)
	r.t.Past.NoteUndone(record.Span{From: standing.Event + 1, To: r.nextEvent()})
}

// undoAll applies scope p (rule 10).
func (r *run) undoAll() {
	t := r.t
	if r.settings().Abandons || t.HasPoint() {
		r.end(threads.Abandoned)
		return
	}
	r.letGo()
	r.undo(t.ClearTrail()...)
	r.undoing.withdrawn = nil
	r.undoOlder()
	t.Data = ""
	if r.p != nil {
		t.State = r.p.Initial
	}
	r.wentBack()
}

// letGo gives up all that waits on a thread that is reset or ended by an error.
func (r *run) letGo() {
	r.dropDeferred(0)
	r.abandonChildren(func(seq int64) bool { return !r.t.HasPoint() || seq > r.t.Point.Seq })
	r.t.Parked, r.t.Again = nil, ""
	// Our earlier messages, sent again, could start at the peer what is over here.
	r.t.Sent = slices.DeleteFunc(r.t.Sent, func(s record.Sent) bool { return s.Order == 0 })
}

// end stops a thread at its point, where it may have completed. One with no point stops where
// it stands, for the host to look at, but nothing of it is in effect.
func (r *run) end(status threads.Status) {
	r.letGo()
	if r.undoing.withdrawn = nil; !r.t.HasPoint() {
		r.takeBackJobsFrom(0)
	} else if r.standAtPoint() {
		status = threads.Completed
	}
	r.t.Status, r.t.Wait, r.t.PeerDeadline = status, record.Wait{}, time.Time{}
}

// wentBack settles a thread that went back. It waits afresh (rule 7), and so does the peer.
func (r *run) wentBack() {
	r.t.PeerDeadline = time.Time{}
	r.settle(time.Time{})
}

// stateMissing reports whether going back led to a state that the definition no longer has.
func (r *run) stateMissing() bool { return r.p != nil && r.p.State(r.t.State) == nil }

func (r *run) takeUndoing() (done undoing) {
	done, r.undoing = r.undoing, undoing{}
	return done
}

// tellDropped tells the host of steps that went with another. If no error has told of the
// way back, from is the state that was left, and each event lists its step as undone.
func (r *run) tellDropped(steps []record.Step, from string) error {
	for _, s := range steps {
		m, err := r.messageOf(s)
		if err != nil {
			return err
		}
		event := threads.Event{Kind: threads.EventDropped, Name: s.Name, From: from, Message: m}
		if from != "" {
			event.Undone = []threads.Step{s.Public()}
		}
		r.emit(event)
	}
	return nil
}

// announce tells the host of an error and of all that it undid.
func (r *run) announce(event threads.Event) error {
	done := r.takeUndoing()
	event.From = event.Cause.State
	for _, s := range done.steps {
		event.Undone = append(event.Undone, s.Public())
	}
	r.emit(event)
	if err := r.tellDropped(done.dropped, ""); err != nil {
		return err
	}
	if err := r.withdraw(done.withdrawn); err != nil {
		return err
	}
	for _, held := range done.deferred {
		dropped, err := r.t.Reopen(held)
		if err != nil {
			return err
		}
		// Only after p is it certain that their sender has undone them too.
		if event.Cause.Scope == problem.ScopeProtocol || r.t.Silent() {
			r.drop(dropped)
		} else if err := r.refuse(&arrival{held, dropped}, r.unexpected(dropped)); err != nil {
			return err
		}
	}
	return nil
}
