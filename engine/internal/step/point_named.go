package step

import (
	"slices"

	"github.com/parley-engine/parley/engine/internal/machine"
	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/keeps"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// A party names its point so that the other stops at the same one. The name counts only
// as far as the definition allows for a point there (rule 29).

// peersCut returns the cut that a message names, if the peer's role can have a point just there.
func (r *run) peersCut(m *message.Message, named keeps.Header) (cut, bool) {
	if r.p == nil || r.p.Peer == nil {
		return cut{}, false
	}
	for kept := range r.cuts(m, named.Digest) {
		before, _ := r.inPeersOrder(0, kept.has)
		after, shown := r.inPeersOrder(0, func(s *record.Step) bool { return !kept.has(s) })
		if r.p.Peer.MayCommitAt(named.State, r.lineOf(before, 0), r.lineOf(after[:shown], 0).Exchanges) {
			return kept, true
		}
	}
	return cut{}, false
}

// showPoint has our first message after a point name it, if a local event led there.
func (r *run) showPoint(m *message.Message) {
	t := r.t
	if n := t.StepsToPoint(); t.Point.Declared && n > 0 && t.Trail[n-1].Kind == threads.EventFired &&
		!slices.ContainsFunc(t.Trail[n:], func(s record.Step) bool { return s.Kind == threads.EventSent }) {
		AddKeeps(m, r.keptAtPoint())
	}
}

func (r *run) keptAtPoint() keeps.Header {
	return keeps.Header{State: r.stateOnTheWire(r.t.Point.State), Digest: r.t.Point.Digest}
}

// stopAtNamedPoint moves our point to the one at which the peer says that it has ended, and
// reports whether the two then agree. The definition must allow for a point there, or
// the peer could keep our effects from being undone just by saying so.
func (r *run) stopAtNamedPoint(m *message.Message) (bool, error) {
	t := r.t
	named, _ := KeepsOf(m)
	if r.isAt(m, t.Point.Base) {
		return true, nil
	}
	cancelled := r.cancelled()
	if r.isAtCandidate(m, named) && (!cancelled || t.Standing().Jobs <= t.Point.FinalJobs) {
		r.keepTo(t.Candidate.Seq)
		return true, nil
	}
	kept, declared := r.peersCut(m, named)
	if !declared {
		var ok bool
		if kept, ok = r.completedCut(m, named); !ok {
			return false, nil
		}
	}
	if ok, err := r.keepOnly(kept, named.Digest); !ok || cancelled && r.revivesJobs() {
		return false, err
	}
	// The local events after the newest message go too, unless they have completed the thread.
	n := len(t.Trail)
	for n > t.StepsToPoint() && t.Trail[n-1].Kind == threads.EventFired && !r.isFinal(t.State) {
		n--
	}
	if t.SetPoint(n); declared && t.HasPoint() {
		r.declarePoint(n)
	}
	return true, nil
}

// isAtCandidate reports whether a report names a point that has left our trail, since we have
// sent many messages after it and heard none.
func (r *run) isAtCandidate(m *message.Message, named keeps.Header) bool {
	t, step := r.t, r.t.Candidate
	if r.p == nil || r.p.Peer == nil || !t.BeforeTrail(step.Seq) || step.Seq <= t.Point.Seq || t.LastTook > step.Seq {
		return false
	}
	steps, state, ok := t.After(step.Seq)
	kind := threads.EventSent
	if step.Received {
		kind = threads.EventReceived
	}
	line := machine.Line{From: step.From, Exchanges: []machine.Exchange{{Kind: kind, Name: step.Name, To: state}}}
	return ok && r.isAt(m, steps) && r.p.Peer.MayCommitAt(named.State, line, nil)
}

// isAt reports whether the sender of an error of scope p keeps just the given steps.
func (r *run) isAt(m *message.Message, kept record.Base) bool {
	named, _ := KeepsOf(m)
	return named.Digest == kept.Digest && (named.State != "") == (kept.Seq > 0)
}

// completedCut returns the cut that a report names, if the thread has completed and that drops only late messages.
func (r *run) completedCut(m *message.Message, named keeps.Header) (cut, bool) {
	for kept := range r.cuts(m, named.Digest) {
		needed := func(s record.Step) bool { return !kept.has(&s) && !r.isFinal(s.From) }
		return kept, r.t.Status == threads.Completed && named.State != "" && !slices.ContainsFunc(r.t.Trail, needed)
	}
	return cut{}, false
}
