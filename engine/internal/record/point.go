package record

import (
	"slices"

	"github.com/parley-engine/parley/internal/keeps"
	"github.com/parley-engine/parley/threads"
)

// A Point is the newest point of no return that a thread has passed. The zero Point is none.
type Point struct {
	Base         // The steps that no error takes back.
	State string // The state to which they lead.
	// Declared is set once the thread has passed a state that commits, ours or the peer's. Without
	// that, the point is only where the thread has ended.
	Declared bool
	// FinalJobs is the number below which no job is undone, even by a cancellation. It is
	// lower than Jobs where the point is not that of a state that commits.
	FinalJobs int64
}

// A Candidate is the first step after the point on which the peer may have passed a point of its
// own. The thread can go back to just after it, even once it has left the trail.
type Candidate struct {
	Seq        int64
	Received   bool // Otherwise it is a message that we sent.
	Name, From string
}

// Digest returns the step's part in that of the steps in effect. Only a message that must
// stand on both sides has one.
func (s *Step) Digest() keeps.Digest {
	if s.Kind == threads.EventFired || s.Unshared {
		return 0
	}
	return keeps.DigestOf(s.Message.AppendID(make([]byte, 0, 64)))
}

// HasPoint reports whether any step stands for good.
func (t *Thread) HasPoint() bool { return t.Point.Seq > 0 }

// BehindPoint reports whether the step with this Seq was taken no later than the point. Going
// back to such a position would pass the point.
func (t *Thread) BehindPoint(seq int64) bool { return 0 < seq && seq <= t.Point.Seq }

// StepsToPoint returns how many steps of the trail lie behind the point.
func (t *Thread) StepsToPoint() int { return t.StepsUpTo(t.Point.Seq) }

// StepsUpTo returns how many steps of the trail were taken no later than the one with this Seq.
func (t *Thread) StepsUpTo(seq int64) int {
	n := len(t.Trail)
	for n > 0 && t.Trail[n-1].Seq > seq {
		n--
	}
	return n
}

// StateAfter returns the state to which the first n steps of the trail led.
func (t *Thread) StateAfter(n int) string {
	if n < len(t.Trail) {
		return t.Trail[n].From
	}
	return t.State
}

// After sums up the steps up to the one with this Seq, and returns the state to which they led.
// It reports whether the thread can still go back there.
func (t *Thread) After(seq int64) (steps Base, state string, ok bool) {
	if seq >= t.Base.Seq {
		n := t.StepsUpTo(seq)
		return t.SumUp(n), t.StateAfter(n), true
	}
	if i := slices.IndexFunc(t.Visits, func(v Visit) bool { return v.Base.Seq == seq }); i >= 0 {
		return t.Visits[i].Base, t.Visits[i].State, true
	}
	return Base{}, "", false
}

// SetPoint moves the point on, to just after the first n steps of the trail.
func (t *Thread) SetPoint(n int) { t.SetPointAt(t.SumUp(n), t.StateAfter(n)) }

// SetPointAt moves the point on, to where the given steps led. The visits before it keep
// their names and lose their data, since the thread never goes back to them.
func (t *Thread) SetPointAt(steps Base, state string) {
	t.Point.Base, t.Point.State = steps, state
	for i := range t.Visits {
		if t.BehindPoint(t.Visits[i].Left) {
			t.Visits[i].Data = ""
		}
	}
}

// PointPosition returns the position to which to rewind, so as to stand at the point.
func (t *Thread) PointPosition() int64 {
	if i := slices.IndexFunc(t.Visits, t.isAtPoint); i >= 0 {
		return t.Visits[i].Left
	}
	if n := t.StepsToPoint(); n < len(t.Trail) {
		return t.Trail[n].Seq
	}
	return CurrentVisit
}

func (t *Thread) isAtPoint(v Visit) bool { return t.HasPoint() && v.Base.Seq == t.Point.Seq }

// supersede forgets the earlier visits to a state. It keeps those at the point and the candidate, for those alone.
func (t *Thread) supersede(state string) {
	for i := range t.Visits {
		t.Visits[i].Superseded = t.Visits[i].Superseded || t.Visits[i].State == state
	}
	t.Visits = slices.DeleteFunc(t.Visits, func(v Visit) bool {
		return v.Superseded && (v.Base.Seq == 0 || v.Base.Seq != t.Point.Seq && v.Base.Seq != t.Candidate.Seq)
	})
}
