package step

import (
	"errors"
	"slices"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// The steps up to a point of no return stand for good (rule 29). This file says where our own
// points lie, and point_peer.go where the peer's do.

// errBehindPoint stops a going back that would pass the point. Nothing has been undone by it.
var errBehindPoint = errors.New("that lies behind a point of no return")

// pastPoint is the error for a call of the host's that would go back too far.
func (r *run) pastPoint(what string) error {
	point := r.t.Point.State
	err := movedOn("%s lies behind the point of no return that thread %s passed in %s", what, plain.Quote(r.t.ID), point)
	err.PropertyName, err.PropertyValue = "point", point
	return fail.Also(err, threads.ErrPastPoint)
}

// mustNotPassPoint refuses a state that the host names, if the thread cannot go back to it.
func (r *run) mustNotPassPoint(scope problem.Scope) error {
	if r.passesPoint(scope, 0) {
		return r.pastPoint("the state " + string(scope))
	}
	return nil
}

// passesPoint reports whether an error of ours, with a state or the given step as its scope,
// would take back what is final.
func (r *run) passesPoint(scope problem.Scope, subject int64) bool {
	t := r.t
	if scope.IsState() {
		position, _ := t.StoodIn(string(scope))
		return t.BehindPoint(position)
	}
	return scope == problem.ScopeMessage && t.BehindPoint(subject) && r.inEffect(subject)
}

// inEffect reports whether the step with this Seq stands. One that is older than the trail counts as standing.
func (r *run) inEffect(seq int64) bool {
	return r.t.BeforeTrail(seq) || r.t.NewestWhere(func(s *record.Step) bool { return s.Seq == seq }) != nil
}

// allFinal reports whether the thread has a point, and no message after it. An error can then take nothing back.
func (r *run) allFinal() bool {
	t := r.t
	return t.HasPoint() && t.Point.Seq >= t.Base.Seq &&
		t.NewestWhere(func(s *record.Step) bool { return s.Seq > t.Point.Seq && s.Kind != threads.EventFired }) == nil
}

// completedAtPoint reports whether the thread's point lies in a final state, so that only late messages follow it.
func (r *run) completedAtPoint() bool {
	return r.p != nil && r.t.HasPoint() && r.isFinal(r.t.Point.State)
}

// notePoints moves the point to the newest of our own that the steps in effect have passed. It
// looks at them all, since the definition may have gained a point after the thread passed its state.
func (r *run) notePoints() {
	t := r.t
	if r.p == nil || t.Status != threads.Active && t.Status != threads.Completed {
		return
	}
	if len(r.p.Commits) > 0 {
		r.noteCommitted()
	}
	if t.Status == threads.Completed {
		r.noteCompleted()
	}
}

func (r *run) commits(state string) bool { return slices.Contains(r.p.Commits, state) }

func (r *run) noteCommitted() {
	t := r.t
	for n := len(t.Trail); n > 0 && t.Trail[n-1].Seq >= t.Point.Seq; n-- {
		if state := t.StateAfter(n); state != t.Trail[n-1].From && r.commits(state) {
			r.declarePoint(n)
			return
		}
	}
	if t.HasPoint() || t.Base.Seq == 0 {
		return
	}
	// Before the trail, only each state's last visit is known.
	if r.commits(t.StateAfter(0)) {
		r.declarePoint(0)
		return
	}
	for _, v := range slices.Backward(t.Visits) {
		if v.Base.Seq > 0 && r.commits(v.State) {
			r.declarePointAt(v.Base, v.State)
			return
		}
	}
}

// declarePoint has the first n steps of the trail stand as a state that commits asks.
func (r *run) declarePoint(n int) { r.declarePointAt(r.t.SumUp(n), r.t.StateAfter(n)) }

func (r *run) declarePointAt(steps record.Base, state string) {
	t := r.t
	t.SetPointAt(steps, state)
	t.Point.Declared, t.Point.FinalJobs = true, steps.Jobs
}

// noteCompleted makes a point of the thread's completion, if the last message before that was
// the peer's. One of ours the peer may yet refuse (rule 14).
func (r *run) noteCompleted() {
	t := r.t
	for n := len(t.Trail); n > 0 && t.Trail[n-1].Seq > t.Point.Seq; n-- {
		if r.isFinal(t.Trail[n-1].From) {
			continue
		}
		last := t.NewestWhere(func(s *record.Step) bool { return s.Seq <= t.Trail[n-1].Seq && s.Kind != threads.EventFired })
		if last != nil && last.Kind == threads.EventReceived {
			t.SetPoint(n)
		}
		return
	}
}

func (r *run) isFinal(state string) bool {
	s := r.p.State(state)
	return s != nil && s.Final
}

// standAtPoint takes back the steps after the point, and reports whether the thread has completed there.
func (r *run) standAtPoint() (completed bool) {
	t, from := r.t, r.t.State
	r.rewind(t.PointPosition())
	if r.stateMissing() {
		t.State = from // The thread could not be opened again in a state that the definition has dropped.
	}
	return r.isFinal(t.Point.State)
}

// standAsCompleted makes a point of all that a completed thread holds, when it takes no more
// errors. Its last report then names that.
func (r *run) standAsCompleted() {
	if t := r.t; t.Status == threads.Completed && r.answersWhenEnded() {
		t.SetPoint(len(t.Trail))
	}
}
