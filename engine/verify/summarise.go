package verify

import (
	"cmp"
	"slices"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/instep"
	"github.com/parley-engine/parley/threads"
)

// clearHostsPart clears what only the host is told of, so that more steps lead to the same side.
func clearHostsPart(t *record.Thread) {
	t.Events, t.Touched, t.Errors.Accepted, t.PeerDeadline = 0, epoch, 0, time.Time{}
	t.Past, t.Base.Event, t.Point.Event = record.Past{Undone: t.Past.Undone[:0]}, 0, 0
	if t.Dispute != nil {
		*t.Dispute = threads.Dispute{}
	}
	for i := range t.Trail {
		t.Trail[i].Event = 0
	}
	for i := range t.Visits {
		t.Visits[i].Base.Event = 0
	}
	if t.Begun {
		t.Cause = nil
	}
}

// sumWithIDs completes the hash of a side with what the party has besides its thread.
func (a *actor) sumWithIDs() digest {
	a.hasher.ints(-1, a.ids)
	for _, message := range a.ignored {
		a.hasher.int(int(message))
	}
	return a.hasher.sum()
}

// afterNoChange returns the side after a step that left the thread as it was. A refusal may
// still have used an id, and a message may have been ignored.
func (a *actor) afterNoChange(from *side) *side {
	s := *from
	a.hasher.reset()
	a.hasher.digest(from.exact)
	s.ids, s.ignored, s.exact, s.memo = a.ids, a.ignored, a.sumWithIDs(), new(memo)
	return &s
}

// summarise returns the side that a thread stands for, after a step from another in
// which it may have got a packet and sent some.
func (a *actor) summarise(t *record.Thread, from *side, got *packet, sent []*packet) *side {
	clearHostsPart(t)
	rec, w := a.codec.Encode(t), &a.hasher
	w.reset()
	w.strings(rec.Value, string(rec.Status), string(rec.Protocol))
	for _, mark := range a.marks {
		w.int(int(mark))
	}
	exact := a.sumWithIDs()
	if known := from.memo.sideWith(exact); known != nil {
		return known
	}
	s := &side{
		value: rec.Value, listed: rec.Status, bound: t.Protocol != "", marks: slices.Clone(a.marks), ids: a.ids, exact: exact, memo: new(memo),
		at: a.stateOf[cmp.Or(t.State, a.protocol.Initial)], status: t.Status, history: history(t.Data), errors: t.Errors,
		canStep: t.Status.Open() || t.Status == threads.Completed && !t.Silent() && t.Dispute == nil, ignored: a.ignored,
		disputed: t.Dispute != nil, final: a.finalSteps(t),
		deadline: instantOf(t.Wait.Deadline), holdEnds: instantOf(t.HoldEnds()), due: instantOf(t.NextTick()),
		sent: t.Orders.Sent, taken: t.Orders.Taken, peerSeen: t.Orders.PeerSeen, crossable: crossableOf(&t.Orders),
		resend: instantOf(t.Wait.Resend), showGap: instantOf(t.ShowGap),
	}
	a.noteSteps(s, t)
	a.notePackets(s, t, from, got, sent)
	s.shape = a.shapeOf(s, t)
	return s
}

// finalSteps counts the steps that must stand for good: up to the thread's point, and in any case
// up to the last state that commits. That is read from the definition, so as not to trust the step.
func (a *actor) finalSteps(t *record.Thread) (n int) {
	h := history(t.Data)
	if t.HasPoint() {
		n = h.len() - (len(t.Trail) - t.StepsToPoint())
	}
	if i := slices.IndexFunc(t.Visits, func(v record.Visit) bool { return v.Left == t.PointPosition() }); i >= 0 && t.HasPoint() {
		n = history(t.Visits[i].Data).len()
	}
	if instep.GivenUp(t.Status) && !t.HasPoint() {
		return 0
	}
	for i := n; i < h.len(); i++ {
		if a.commits(h.transition(i)) {
			n = i + 1
		}
	}
	return n
}

func (a *actor) noteSteps(s *side, t *record.Thread) {
	for i := range s.history.len() {
		number, times := s.history.transition(i), 1
		if a.transitions[number].kind == threads.EventReceived {
			continue
		}
		for j := range i {
			if a.firstOfEntry[s.history.transition(j)] == a.firstOfEntry[number] {
				times++
			}
		}
		s.repeats = max(s.repeats, times)
	}
	if s.canStep && s.bound {
		s.visited = make([]*roleState, 0, min(len(a.states), s.history.len()+1))
		for _, at := range a.states {
			if _, visited := t.StoodIn(at.name); visited {
				s.visited = append(s.visited, at)
			}
		}
	}

	most := 2*len(t.Visits) + 1 + len(t.Trail)
	both := make([]int32, 2*most)
	s.seqs, s.orders = both[:0:most], both[most:most]
	add := func(seq int64, order int) {
		if seq > 0 {
			s.seqs = append(s.seqs, int32(seq))
		}
		if order > 0 {
			s.orders = append(s.orders, int32(order))
		}
	}
	for _, v := range t.Visits {
		add(v.Base.Seq, v.Base.Order)
		add(v.Left, 0)
	}
	add(t.Base.Seq, t.Base.Order)
	for i := range t.Trail {
		add(t.Trail[i].Seq, t.Trail[i].Order)
	}
}

// notePackets finds the packet of each message that the thread keeps, without decoding it.
func (a *actor) notePackets(s *side, t *record.Thread, from *side, got *packet, sent []*packet) {
	s.kept = make([]kept, len(t.Sent))
	for i := range t.Sent {
		message := idOf(t.Sent[i].Message.ID())
		if j := slices.IndexFunc(from.kept, func(k kept) bool { return k.id == message }); j >= 0 {
			s.kept[i] = from.kept[j]
		} else if a.asksAgain {
			s.kept[i].answers = s.arrivedAs(t.Sent[i].Answers)
		}
		for _, packet := range sent {
			if packet.id == message {
				s.kept[i].packet = packet
			}
		}
	}
	for _, arrivals := range [...][]record.Arrival{t.Held, t.Parked} {
		for _, arrival := range arrivals {
			packet := got
			for _, w := range from.waiting {
				if string(w.message.Plaintext) == arrival.Plaintext {
					packet = w.packet
				}
			}
			until := instantOf(arrival.Until)
			if arrival.Order > 1 && slices.ContainsFunc(t.Held, func(h record.Arrival) bool { return h.Order == arrival.Order-1 && !h.Until.After(arrival.Until) }) {
				until = 0 // It leaves the hold with the one before it, whose time runs out no later.
			}
			s.waiting = append(s.waiting, waiting{packet, until})
		}
	}
	s.packets = make([]*packet, s.history.len())
	for i := range s.packets {
		if message := s.history.id(i); i < from.history.len() && from.history.id(i) == message {
			s.packets[i] = from.packets[i]
		} else if message != 0 {
			s.packets[i] = from.find(message, got, sent)
		}
	}
	if t.Again != "" {
		s.again = idOf(t.Again)
	}
	if a.asksAgain {
		s.lastTook = s.arrivedAs(t.LastTook)
		for _, seq := range t.Honoured {
			s.honoured = append(s.honoured, s.arrivedAs(seq))
		}
	}
}

// find returns a message that a side had, or has just got or sent.
func (s *side) find(message id, got *packet, sent []*packet) *packet {
	is := func(p *packet) bool { return p != nil && p.id == message }
	if i := slices.IndexFunc(s.packets, is); i >= 0 {
		return s.packets[i]
	}
	if i := slices.IndexFunc(s.waiting, func(w waiting) bool { return is(w.packet) }); i >= 0 {
		return s.waiting[i].packet
	}
	if i := slices.IndexFunc(sent, is); i >= 0 {
		return sent[i]
	}
	return got
}

// shapeOf hashes what a rule can read of a thread, but for its ids, orders and times.
func (a *actor) shapeOf(s *side, t *record.Thread) digest {
	w := &a.hasher
	w.reset()
	w.strings(string(t.Status), t.State, string(t.Dialect), t.Parent)
	w.bools(s.bound, t.Begun, t.Silent(), t.Wait.Asked, t.Cause != nil, t.Point.Declared, s.disputed)
	w.int(s.final)
	if t.Cause != nil {
		w.strings(string(t.Cause.Scope))
	}
	w.ints(t.Errors.Errors, t.Wait.Overdue, int(t.Wait.Interval/time.Microsecond))
	limit := &a.protocol.MaxErrors
	if limit.InARow > 0 || limit.ReadyToTrip != nil {
		w.int(t.Errors.Row)
	}
	if limit.Per > 0 { // Without that, they are never more than the errors.
		w.int(t.Errors.Timeouts)
	}
	for _, count := range t.Warnings {
		if count.Rule != escalation.Code { // That one is escalated however often it comes.
			w.strings(count.Rule)
			w.int(count.Count)
		}
	}
	w.ints(-1, s.history.len(), len(t.Trail), len(t.Visits), len(t.Held), len(t.Parked))
	for i := range s.history.len() {
		w.int(s.history.transition(i))
	}
	for i, step := range t.Trail { // Which of our earlier steps the peer had not seen when it sent each of its own.
		if packet := s.packets[max(len(s.packets)-len(t.Trail)+i, 0):]; step.Kind == threads.EventReceived && len(packet) > 0 && packet[0].order > 0 {
			w.int(s.crossedBy(packet[0].seen))
		}
		if step.Overtook > 0 {
			w.ints(-1, s.crossedBy(step.Overtook-1))
		}
	}
	for _, v := range t.Visits {
		w.int(history(v.Data).len())
		w.bools(v.Overtaken, v.Superseded)
	}
	for _, arrivals := range [...][]record.Arrival{t.Held, t.Parked} {
		for _, arrival := range arrivals {
			w.bools(arrival.Order > 0, arrival.Escalates, arrival.InLine)
			w.int(s.position(arrival.Subject))
			if arrival.Order > 0 {
				continue // It gets a new Seq when its turn comes.
			}
			w.int(s.position(arrival.Seq))
			for _, other := range t.Held {
				w.bools(other.Order == 0 && other.Seq < arrival.Seq)
			}
		}
	}
	if t.BeforeTrail(t.Candidate.Seq) { // Otherwise it follows from the trail.
		w.int(s.position(t.Candidate.Seq))
		w.bools(t.LastTook > t.Candidate.Seq)
	}
	if a.unnamedM {
		w.int(s.position(t.LastSent))
	}
	return w.sum()
}
