package step

import (
	"slices"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// arrive takes a message in its turn, and holds it until then (rule 12).
func (r *run) arrive(a *arrival) (threads.Outcome, error) {
	orders := &r.t.Orders
	switch {
	case a.Order == 0:
	case a.Order <= orders.Taken:
		return threads.Ignored, r.stale(a.m)
	case !r.isNext(a.Order) && r.provisional && a.m.Report == nil && !r.everReceives(a.m):
		return threads.Refused, r.refuse(a, r.unexpected(a.m)) // Holding it would make its sender the peer.
	case !r.isNext(a.Order):
		return threads.Held, r.holdBehindGap(a)
	default:
		orders.Taken = a.Order
	}
	return r.take(a)
}

func (r *run) everReceives(m *message.Message) bool {
	if r.p == nil {
		return false
	}
	name, ok := r.p.Name(m)
	return ok && r.p.Has(threads.EventReceived, name)
}

// stale deals with a message whose order is used up, as after a gap that we gave up on.
func (r *run) stale(m *message.Message) error {
	switch {
	case m.Report == nil:
		r.drop(m)
	case endsErrors(m.Report.Code):
		return r.silencedByPeer(m)
	case !r.isTooLate(m):
		r.late(m)
	}
	return nil
}

// reportOpens reports whether a report for an unknown thread may have overtaken
// that thread's opening message. Some Aries agents write a sender_order that they
// never count, so there we also want to see our own name.
func (r *run) reportOpens(m *message.Message) bool {
	return m.Report != nil && r.env.Protocols.anySequenced() && r.t.WireID() != m.ID &&
		(m.Dialect != message.Aries || len(m.Received) > 0)
}

// countsOnItsOwn reports whether a report's order is that of the thread which the report
// begins, as the specifications have it, and not of ours. It then says nothing of what it has seen.
func (r *run) countsOnItsOwn(m *message.Message) bool {
	t := r.t
	if m.Report == nil || m.Order != 1 || len(m.Received) > 0 || t.Is(m.Thid) || t.Version == 0 {
		return false
	}
	// Ours always have the header, and an order that we have taken can only come again if we skipped it.
	return m.Received == nil || m.Dialect == message.Aries || t.Orders.Taken > 0 && t.Orders.Whole == 0
}

// isNext reports whether nothing is missing before an order of the peer's. An Aries
// message that opens a thread needs no ~thread, and then has the first order without saying so.
func (r *run) isNext(order int) bool {
	t := r.t
	return order <= t.Orders.Taken+1 || order == 2 && t.Dialect == message.Aries && t.LastTook > 0
}

// number gives a message of a sequenced thread its order headers.
func (r *run) number(m *message.Message) {
	if r.settings().Sequenced && !r.provisional {
		r.t.Orders.Sent++
		m.Order, m.Received = r.t.Orders.Sent, r.receivedOrders()
	}
}

// receivedOrders shows what we have of the peer's. The peer reads all before the
// first gap as taken, so a held message shows only behind a gap.
func (r *run) receivedOrders() []message.ReceivedOrders {
	const mostGaps = 256 // Keeps the list of gaps short whatever order the peer claims.
	t := r.t
	if t.Peer == "" {
		return []message.ReceivedOrders{}
	}
	r.shown = t.Orders.Taken
	seen := message.ReceivedOrders{ID: r.peerOnTheWire(), Last: t.Orders.Taken}
	holds := func(order int) bool {
		return slices.ContainsFunc(t.Held, func(a record.Arrival) bool { return a.Order == order })
	}
	if len(t.Held) > 0 && !holds(t.Orders.Taken+1) {
		for _, a := range t.Held {
			seen.Last = max(seen.Last, a.Order)
		}
		for order := t.Orders.Taken + 1; order < seen.Last && len(seen.Gaps) < mostGaps; order++ {
			if !holds(order) {
				seen.Gaps = append(seen.Gaps, order)
			}
		}
	}
	return []message.ReceivedOrders{seen}
}

// ours returns what a message says of our orders, if it says anything.
func (r *run) ours(m *message.Message) (message.ReceivedOrders, bool) {
	if m.Received == nil || !r.settings().Sequenced {
		return message.ReceivedOrders{}, false
	}
	for _, entry := range m.Received {
		if sameParty(entry.ID, r.t.Self()) {
			return entry, true
		}
	}
	// There are two parties, and the peer may know us by another name.
	for _, entry := range m.Received {
		if !sameParty(entry.ID, r.t.Peer) {
			return entry, true
		}
	}
	return message.ReceivedOrders{}, true
}

// isOrdered reports whether a message's sender keeps to the rules of a sequenced protocol, as far as it shows.
func (r *run) isOrdered(m *message.Message) bool { return r.settings().Sequenced && countsOrders(m) }

// crossed reports whether m was sent before its sender had taken our given order.
// What comes without order headers crosses nothing.
func (r *run) crossed(m *message.Message, order int) bool {
	if order == 0 || m.Order == 0 {
		return false
	}
	entry, ok := r.ours(m)
	return ok && entry.Seen() < order
}

// moves reports whether a message of this name can lead either party to another state.
// Without order headers, nothing is made of that.
func (r *run) moves(name string) bool { return r.p != nil && r.p.Sequenced && r.p.Moves(name) }

// fillGaps sends again what the peer shows as missing, unless that was just done.
func (r *run) fillGaps(m *message.Message, done func(*record.Sent) bool) error {
	entry, ok := r.ours(m)
	if !ok {
		return nil
	}
	orders := &r.t.Orders
	const plausible = 1 << 20
	if !r.t.Begun && entry.Last < plausible {
		// An earlier record of this thread may have been purged. Orders that the peer
		// has from that one must not be used again, or it would ignore us.
		orders.Sent = max(orders.Sent, entry.Last)
	}
	orders.PeerSeen = max(orders.PeerSeen, min(entry.Seen(), orders.Sent))
	if len(entry.Gaps) == 0 || m.Report != nil && (m.Report.Code == problem.OutOfSync || endsErrors(m.Report.Code)) {
		return nil // With these the peer has given up on its gaps.
	}
	_, err := r.resend(func(s *record.Sent) bool {
		return s.Order > orders.PeerSeen && slices.Contains(entry.Gaps, s.Order) && !done(s)
	}, nil)
	return err
}
