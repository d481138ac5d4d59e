package step

import (
	"slices"

	"github.com/parley-engine/parley/engine/internal/machine"
	"github.com/parley-engine/parley/engine/internal/record"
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
func (r *run) peersPoint() int64 {
	t, peer := r.t, r.p.Peer
	first := t.StepsToPoint()
	if peer == nil || t.State != t.Newest().From && r.commits(t.State) ||
		!slices.ContainsFunc(t.Trail[first:], func(s record.Step) bool { return peer.MayCommitOn(s.Kind, s.Name) }) {
		return 0
	}
	first = max(first-1, 0) // The step at the point tells where the peer stood.
	order, shown := r.inPeersOrder(first, func(*record.Step) bool { return true })
	behind := order[:peer.SurePoint(r.lineOf(order[:shown], first))]

	// Where messages crossed, our trail may have others among those. The point stops short of them.
	var seq int64
	for i := first; i < len(t.Trail) && (t.Trail[i].Kind == threads.EventFired || slices.Contains(behind, i)); i++ {
		if s := &t.Trail[i]; s.Kind != threads.EventFired && s.Seq > t.Point.Seq {
			seq = s.Seq
		}
	}
	return seq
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
	line := machine.Line{Exchanges: make([]machine.Exchange, len(order)), Whole: first == 0 && t.Base.Seq == 0}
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
	if named.Digest == t.Point.Digest && (t.HasPoint() || named.State == "") {
		return true, nil
	}
	cancelled := r.cancelled()
	for kept := range r.cuts(m, named.Digest) {
		if r.mayEndAt(kept, named.State) {
			ok, err := r.keepOnly(kept, named.Digest)
			if ok = ok && (!cancelled || !r.revivesJobs()); ok {
				r.endMessages()
			}
			return ok, err
		}
	}
	return false, nil
}

// mayEndAt reports whether a cut is a point of the peer's in the named state, or else keeps our completion.
func (r *run) mayEndAt(kept cut, state string) bool {
	t := r.t
	if t.Status == threads.Completed && !slices.ContainsFunc(t.Trail, func(s record.Step) bool { return !kept.has(&s) && !r.isFinal(s.From) }) {
		return true
	}
	if r.p == nil || r.p.Peer == nil {
		return false
	}
	before, _ := r.inPeersOrder(0, kept.has)
	after, shown := r.inPeersOrder(0, func(s *record.Step) bool { return !kept.has(s) })
	return r.p.Peer.MayCommitAt(state, r.lineOf(before, 0), r.lineOf(after[:shown], 0).Exchanges)
}

// endMessages makes a point of the newest message, or of the completion that local events led to from there.
func (r *run) endMessages() {
	t := r.t
	n := len(t.Trail)
	for n > t.StepsToPoint() && t.Trail[n-1].Kind == threads.EventFired && !r.isFinal(t.State) {
		n--
	}
	if t.SetPoint(n); r.p.Peer != nil {
		t.Point.Declared = t.HasPoint()
	}
}
