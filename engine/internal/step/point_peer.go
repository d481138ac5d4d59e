package step

import (
	"slices"
	"time"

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

// settleWithPeersPoint is [run.settle] for a message that we have accepted, and that may show a
// point of the peer's. One that cancels spares the jobs before an earlier point, but not before its own.
func (r *run) settleWithPeersPoint(m *message.Message) {
	t := r.t
	switch last := t.Newest(); {
	case r.stateCancels(t.State):
		if !r.stateCancels(last.From) {
			r.keepTo(r.peersPoint(m, true))
		}
		seq := r.peersPoint(m, false)
		r.settle(time.Time{})
		// We could not stand at a point among the steps whose jobs are undone.
		if t.Standing().Jobs <= t.Point.FinalJobs || seq > t.Base.Seq && r.stateCancels(t.StateAfter(t.StepsUpTo(seq))) {
			r.keepTo(seq)
		}
		return
	case t.State == last.From || !r.commits(t.State): // Otherwise our own point is the newest.
		r.keepTo(r.peersPoint(m, false))
	}
	r.settle(time.Time{})
}

// peersPoint returns the Seq of the step at the peer's newest point, as the message that we have just
// accepted shows it, or the newest before that message. It is 0 unless that is past the thread's point.
func (r *run) peersPoint(m *message.Message, before bool) int64 {
	t, peer := r.t, r.p.Peer
	first, gapped := t.StepsToPoint(), t.Point.Seq < t.Base.Seq
	crossing := slices.ContainsFunc(t.Trail[max(first-1, 0):], func(s record.Step) bool { return s.Missed > 0 })
	switch {
	case crossing:
		first = 0 // The peer may have taken some of the steps before our point only afterwards.
	case gapped && !peer.MayCommitAfter(t.Point.State), !gapped && r.firstCandidate() == nil:
		return 0
	default:
		first = max(first-1, 0) // The step at the point tells where the peer stood.
	}
	order, shown := r.inPeersOrder(first, func(*record.Step) bool { return true })
	line := r.lineOf(order[:shown], first)
	line.Gapped, line.Since, line.BeforeLast = gapped, t.Point.State, before
	n, sure := peer.SurePoint(line)
	if !sure {
		return 0
	}
	seq := r.prefixOf(first, func(i int) bool { return slices.Contains(order[:n], i) })
	if seq <= t.Base.Seq { // It lies before the trail, at the earliest place that it can.
		if seq = t.Candidate.Seq; !t.BeforeTrail(seq) {
			seq = 0
		}
	}
	// The definition shows that there is a point. If a local event led there, only the peer knows after which message.
	if named, ok := KeepsOf(m); ok {
		if kept, ok := r.peersCut(m, named); ok && (!before || !kept.has(t.Newest())) {
			seq = max(seq, r.prefixOf(first, func(i int) bool { return kept.has(&t.Trail[i]) }))
		}
	}
	if seq <= t.Point.Seq {
		return 0
	}
	return seq
}

// firstCandidate returns the first step of the trail after the point on which the peer may commit, or nil.
func (r *run) firstCandidate() *record.Step {
	t := r.t
	for i := t.StepsToPoint(); i < len(t.Trail); i++ {
		if s := &t.Trail[i]; r.p.Peer.MayCommitOn(s.Kind, s.Name) {
			return s
		}
	}
	return nil
}

// noteCandidate has the thread remember that step, in case it leaves the trail before the peer shows its point.
func (r *run) noteCandidate() {
	t := r.t
	if r.p == nil || r.p.Peer == nil || t.Point.Seq < t.Base.Seq && t.BeforeTrail(t.Candidate.Seq) && t.Candidate.Seq >= t.Point.Seq {
		return
	}
	t.Candidate = record.Candidate{}
	if s := r.firstCandidate(); s != nil {
		t.Candidate = record.Candidate{Seq: s.Seq, Received: s.Kind == threads.EventReceived, Name: s.Name, From: s.From}
	}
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

// keepTo makes a point of the step with this Seq, unless the thread has a later one.
func (r *run) keepTo(seq int64) {
	t := r.t
	if seq == 0 || seq < t.Point.Seq {
		return
	}
	if steps, state, ok := t.After(seq); ok {
		r.declarePointAt(steps, state)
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
