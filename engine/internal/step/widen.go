package step

import (
	"slices"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// followable returns an error of ours with its scope. That is p if the thread cannot go back to
// the state that a rule or timeout named, if the peer would not go back to the same place (rule 11),
// if jobs that a cancellation undid would stand again (rule 23), or if it would pass the point (rule 29).
func (r *run) followable(report *problem.Report, why reason) (*problem.Report, problem.Scope, error) {
	t := r.t
	_, scope := r.outgoing(report)
	misleads, err := r.misleads(scope, why)
	revives := scope.IsState() && r.canApply(scope) && r.cancelled() && !r.stateCancels(string(scope)) && t.Standing().Jobs > t.Point.FinalJobs
	if err != nil {
		return report, scope, err
	}
	if !r.canApply(scope) || misleads || revives || r.passesPoint(scope, why.subject) {
		report, scope = withScope(report, problem.ScopeProtocol), problem.ScopeProtocol
	}
	// Where the definition has no point, the peer may not know how to stop at one. Only its late message goes.
	if why.byHandler && scope == problem.ScopeProtocol && t.HasPoint() && !t.Point.Declared {
		narrowed := withScope(report, problem.ScopeMessage)
		if _, applied := r.outgoing(narrowed); applied == problem.ScopeMessage {
			return narrowed, applied, nil
		}
	}
	return report, scope, nil
}

func withScope(report *problem.Report, scope problem.Scope) *problem.Report {
	recast := *report
	recast.Code = report.Code.Recast(problem.SorterError, scope)
	return &recast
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
	// The peer goes to its last visit before the message that we name.
	named, alike := int64(record.CurrentVisit), r.p.Alike(string(scope))
	if s := t.NewestWhere(func(s *record.Step) bool { return s.Kind == threads.EventReceived && s.Message.ID() == why.ack }); s != nil {
		named = s.Seq
	}
	ours, _ := t.StoodIn(string(scope))
	if _, theirs, ok := t.LastVisit(alike, named); ok && r.stepped(ours, theirs, threads.EventReceived, threads.EventSent) {
		return true, nil
	}
	if t.BeforeTrail(ours) && (len(alike) > 1 && r.mayHaveForgotten(alike) || t.Overtaken(ours)) {
		return true, nil
	}
	if !r.onLoop(alike) && !r.p.State(string(scope)).OnLoop {
		return false, nil
	}
	return r.defersMove()
}

// stepped reports whether a step of one of the kinds stands from one position up to
// another. Steps that have left the trail count as of any kind.
func (r *run) stepped(from, to int64, kinds ...threads.EventKind) bool {
	return from < to && r.t.BeforeTrail(from) || slices.ContainsFunc(r.t.Trail, func(s record.Step) bool {
		return from <= s.Seq && s.Seq < to && slices.Contains(kinds, s.Kind)
	})
}
