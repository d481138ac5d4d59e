package step

import (
	"slices"

	"github.com/parley-engine/parley/engine/internal/machine"
	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/keeps"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// We keep to the peer's points too, as far as the definition shows them (rule 29).

// noteCrossing notes on a received step which of our steps its sender had not seen.
func (r *run) noteCrossing(s *record.Step, m *message.Message) {
	t := r.t
	if !r.crossed(m, t.Orders.Sent) {
		return
	}
	for _, ours := range slices.Backward(t.Trail) {
		if r.crossed(m, ours.Order) {
			if s.Missed = ours.Order; r.moves(ours.Name) {
				s.Overtook = ours.Order
			}
		}
	}
	if entry, _ := r.ours(m); r.crossed(m, t.Base.Order) { // What has left the trail may have moved.
		s.Missed, s.Overtook = entry.Seen()+1, entry.Seen()+1
	}
	if r.moves(s.Name) {
		s.Overtook = 0
	}
}

// peersPoint returns the Seq of the step at the peer's newest point, as the message that we
// have just accepted shows it. It is 0 unless that is further on than the thread's point.
func (r *run) peersPoint(m *message.Message) int64 {
	t, peer := r.t, r.p.Peer
	first := t.StepsToPoint()
	if peer == nil || t.State != t.Newest().From && r.commits(t.State) && !r.stateCancels(t.State) {
		return 0
	}
	gapped := t.Point.Seq < t.Base.Seq
	if gapped && !peer.MayCommitAfter(t.Point.State) ||
		!gapped && !slices.ContainsFunc(t.Trail[first:], func(s record.Step) bool { return peer.MayCommitOn(s.Kind, s.Name) }) {
		return 0
	}
	first = max(first-1, 0) // The step at the point tells where the peer stood.
	order, shown := r.inPeersOrder(first, func(*record.Step) bool { return true })
	line := r.lineOf(order[:shown], first)
	line.Gapped, line.Since = gapped, t.Point.State
	n, sure := peer.SurePoint(line)
	if !sure {
		return 0
	}
	seq := r.prefixOf(first, func(i int) bool { return slices.Contains(order[:n], i) })
	// The definition shows that there is a point. If a local event led there, only the peer knows after which message.
	if named, ok := KeepsOf(m); ok {
		if kept, ok := r.peersCut(m, named); ok {
			seq = max(seq, r.prefixOf(first, func(i int) bool { return kept.has(&t.Trail[i]) }))
		}
	}
	if seq <= t.Point.Seq {
		return 0
	}
	return seq
}

// prefixOf returns the Seq of the last message before the first that does not match, from an index
// of the trail on. Where messages crossed, a point thus stops short of any that the peer's lacks.
func (r *run) prefixOf(first int, match func(i int) bool) int64 {
	t, seq := r.t, r.t.Base.Seq
	for i := first; i < len(t.Trail) && (t.Trail[i].Kind == threads.EventFired || match(i)); i++ {
		if t.Trail[i].Kind != threads.EventFired {
			seq = t.Trail[i].Seq
		}
	}
	return seq
}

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

// keepTo makes a point of the step with this Seq, unless the thread has a later one. If we had cancelled
// before we learned of the point, its jobs are undone, and we could not stand there.
func (r *run) keepTo(seq int64) {
	t := r.t
	n := 1 + slices.IndexFunc(t.Trail, func(s record.Step) bool { return s.Seq == seq })
	undone := r.stateCancels(t.Newest().From) && !r.stateCancels(t.StateAfter(n)) && t.Standing().Jobs > t.Point.FinalJobs
	if seq >= t.Point.Seq && !undone {
		r.declarePoint(n)
	}
}

// inPeersOrder returns where on the trail the matching messages are, from an index on, in the order
// in which the peer took them. It has shown that it has the first so many, and the rest are ours.
func (r *run) inPeersOrder(first int, match func(*record.Step) bool) (order []int, shown int) {
	trail := r.t.Trail
	order = make([]int, 0, len(trail)-first)
	for i := first; i < len(trail); i++ {
		switch s := &trail[i]; {
		case s.Kind == threads.EventFired || !match(s):
		case s.Kind == threads.EventSent:
			order = append(order, i)
		default:
			for shown < len(order) && (s.Missed == 0 || trail[order[shown]].Order < s.Missed) {
				shown++
			}
			order, shown = slices.Insert(order, shown, i), shown+1
		}
	}
	return order, shown
}

// lineOf returns the messages at some places of the trail, which was read from an index on.
func (r *run) lineOf(order []int, first int) machine.Line {
	t := r.t
	line := machine.Line{Exchanges: make([]machine.Exchange, len(order)), From: t.StateAfter(first), Whole: first == 0 && t.Base.Seq == 0}
	for n, i := range order {
		line.Exchanges[n] = machine.Exchange{Kind: t.Trail[i].Kind, Name: t.Trail[i].Name, To: t.StateAfter(i + 1)}
	}
	return line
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

// isAt reports whether the sender of an error of scope p keeps just the given steps.
func (r *run) isAt(m *message.Message, kept record.Base) bool {
	named, _ := KeepsOf(m)
	return named.Digest == kept.Digest && (named.State != "") == (kept.Seq > 0) && !r.crossed(m, kept.Order)
}

// completedCut returns the cut that a report names, if the thread has completed and that drops only late messages.
func (r *run) completedCut(m *message.Message, named keeps.Header) (cut, bool) {
	for kept := range r.cuts(m, named.Digest) {
		needed := func(s record.Step) bool { return !kept.has(&s) && !r.isFinal(s.From) }
		return kept, r.t.Status == threads.Completed && named.State != "" && !slices.ContainsFunc(r.t.Trail, needed)
	}
	return cut{}, false
}
