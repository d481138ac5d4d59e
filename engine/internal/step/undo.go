package step

import (
	"slices"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// undoing is what the error in hand has taken back so far.
type undoing struct {
	steps    []record.Step
	misfits  []record.Step // Those of steps that went only because they no longer fit.
	deferred []record.Arrival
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
	r.t.Sent = slices.DeleteFunc(r.t.Sent, func(s record.Sent) bool { return s.Order == 0 && undone(s.Seq) })
}

// remove takes the matching steps off the trail and applies the later ones again
// (rule 8). With cutShort, none is applied after the first that no longer fits (rule 16).
func (r *run) remove(match func(record.Step) bool, cutShort bool) error {
	first := slices.IndexFunc(r.t.Trail, match)
	if first < 0 {
		return nil
	}
	cut := false
	for _, s := range r.t.Rewind(r.t.Trail[first].Seq) {
		if match(s) {
			r.undo(s)
			continue
		}
		if !cut {
			if fits, err := r.replay(s); err != nil {
				return err
			} else if fits {
				continue
			}
		}
		cut = cut || cutShort && s.Kind != threads.EventFired // The peer never had a local event.
		r.undo(s)
		r.undoing.misfits = append(r.undoing.misfits, s)
	}
	return nil
}

// replay applies a step again, if the machine and its handler still allow it.
func (r *run) replay(s record.Step) (bool, error) {
	next, ok := r.p.Next(r.t.State, s.Kind, s.Name)
	if !ok {
		return false, nil
	}
	m, err := r.messageOf(s)
	if err != nil {
		return false, err
	}
	_, refusal, err := r.attempt(&s, next, m, true)
	return refusal == nil, err
}

func (r *run) messageOf(s record.Step) (*message.Message, error) {
	if s.Kind == threads.EventFired {
		return nil, nil
	}
	return r.t.Open(s.Message)
}

// goBack makes state and data what they were at a position on or before the trail (rule 9).
func (r *run) goBack(position int64) {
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
	if r.settings().Abandons {
		r.end(threads.Abandoned)
		return
	}
	r.letGo()
	r.undo(t.Forget()...)
	r.undoOlder()
	t.Data = ""
	if r.p != nil {
		t.State = r.p.Initial
	}
	r.moved()
}

// letGo gives up all that waits on a thread that is reset or ended by an error.
func (r *run) letGo() {
	r.dropDeferred(0)
	r.abandonChildren(func(int64) bool { return true })
	r.t.Parked = nil
	// Our earlier messages, sent again, could start at the peer what is over here.
	r.t.Sent = slices.DeleteFunc(r.t.Sent, func(s record.Sent) bool { return s.Order == 0 })
}

// end stops a thread where it stands.
func (r *run) end(status threads.Status) {
	r.letGo()
	r.takeBackJobsFrom(0)
	r.t.Status, r.t.Wait, r.t.PeerDeadline = status, record.Wait{}, time.Time{}
}

// moved settles a thread that went back. It waits afresh (rule 7), and so does the peer.
func (r *run) moved() {
	r.t.PeerDeadline = time.Time{}
	r.settle(time.Time{})
}

// lost reports whether going back led to a state that the definition no longer has.
func (r *run) lost() bool { return r.p != nil && r.p.State(r.t.State) == nil }

// announce tells the host of an error and of all that it undid.
func (r *run) announce(event threads.Event) error {
	done := r.undoing
	r.undoing = undoing{}
	event.From = event.Cause.State
	for _, s := range done.steps {
		event.Undone = append(event.Undone, s.Public())
	}
	r.emit(event)
	for _, s := range done.misfits {
		dropped, err := r.messageOf(s)
		if err != nil {
			return err
		}
		r.emit(threads.Event{Kind: threads.EventDropped, Name: s.Name, Message: dropped})
	}
	for _, held := range done.deferred {
		dropped, err := r.t.Reopen(held)
		if err != nil {
			return err
		}
		// Only after p is it certain that their sender has undone them too.
		if event.Cause.Scope == problem.ScopeProtocol || r.t.Silent() {
			r.drop(dropped)
		} else if err := r.refuse(&arrival{m: dropped}, r.unexpected(dropped)); err != nil {
			return err
		}
	}
	return nil
}
