package step

import (
	"slices"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// followable returns an error of ours with its scope. That is p if the thread cannot go
// back to the state that a rule or timeout named, if the peer would not go back to the
// same point (rule 11), or if jobs that a cancellation undid would stand again (rule 23).
func (r *run) followable(report *problem.Report, why reason) (*problem.Report, problem.Scope, error) {
	_, scope := r.outgoing(report)
	misleads, err := r.misleads(scope, why)
	revives := scope.IsState() && r.canApply(scope) && r.cancelled() && !r.p.State(string(scope)).Cancels && r.t.Standing().Jobs > 0
	if err != nil || r.canApply(scope) && !misleads && !revives {
		return report, scope, err
	}
	widened := *report
	widened.Code = report.Code.Recast(problem.SorterError, problem.ScopeProtocol)
	return &widened, problem.ScopeProtocol, nil
}

// misleads reports whether we know something of an error's scope that the peer cannot
// work out from the report and its own trail.
func (r *run) misleads(scope problem.Scope, why reason) (bool, error) {
	t := r.t
	if r.p == nil || !r.p.Sequenced || scope == problem.ScopeProtocol || !r.canApply(scope) || !t.Status.Open() && !why.byHandler {
		return false, nil
	}
	if scope == problem.ScopeMessage {
		// We deferred the message, and accepted one that its sender sent from where it led.
		return why.moves && why.turn > 0 && r.stepped(why.turn, record.CurrentVisit, threads.EventReceived), nil
	}
	if why.turn > 0 && r.stepped(why.turn, record.CurrentVisit, threads.EventReceived, threads.EventSent) {
		return true, nil // We deferred it, and the peer would take what came since for its sequel.
	}
	if raced, err := r.raced(); raced || err != nil {
		return raced, err
	}
	// The peer goes to its last visit before the message that we name.
	named, alike := int64(record.CurrentVisit), r.p.Alike(string(scope))
	if s := t.NewestWhere(func(s *record.Step) bool { return s.Kind == threads.EventReceived && s.Message.ID() == why.ack }); s != nil {
		named = s.Seq
	}
	ours, _ := t.StoodIn(string(scope))
	if _, theirs, ok := t.LastVisit(alike, named); ok && r.stepped(ours, theirs, threads.EventReceived, threads.EventSent) {
		return true, nil
	}
	if t.BeforeTrail(ours) && len(alike) > 1 && r.mayHaveForgotten(alike) {
		return true, nil
	}
	if !r.onLoop(alike) && !r.p.State(string(scope)).OnLoop {
		return false, nil
	}
	return r.defersMove()
}

// raced reports whether the peer's newest move crossed a move of ours, and both stand
// here. Until the peer has shown what it made of ours, we may be on a path that it is not.
func (r *run) raced() (bool, error) {
	theirs := r.t.NewestWhere(func(s *record.Step) bool { return s.Kind == threads.EventReceived && r.moves(s.Name) })
	ours := r.t.NewestWhere(func(s *record.Step) bool {
		return theirs != nil && s.Seq < theirs.Seq && s.Kind == threads.EventSent && r.moves(s.Name)
	})
	if ours == nil {
		return false, nil
	}
	m, err := r.messageOf(*theirs)
	return err == nil && r.crossed(m, ours.Order), err
}

// stepped reports whether a step of one of the kinds stands from one position up to
// another. Steps that have left the trail count as of any kind.
func (r *run) stepped(from, to int64, kinds ...threads.EventKind) bool {
	return from < to && r.t.BeforeTrail(from) || slices.ContainsFunc(r.t.Trail, func(s record.Step) bool {
		return from <= s.Seq && s.Seq < to && slices.Contains(kinds, s.Kind)
	})
}
