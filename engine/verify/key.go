package verify

import (
	"slices"
	"time"

	"github.com/parley-engine/parley/engine/internal/machine"
	"github.com/parley-engine/parley/engine/internal/record"
)

// A keyer gives two worlds the same key if they have the same futures. The rules never
// ask what an id, an order or a time is, only how it compares with others, so a key has
// just the comparisons that can still be made:
//
//   - An id is numbered by where it first occurs. One that no step in effect and no live
//     message names does not occur, and neither does its mark.
//   - An order that the peer has yet to take counts from the last that it took. Of an
//     earlier one, the key has only which live messages crossed it.
//   - A time counts from now.
//
// A message is live while it is on the wire, held or parked, or lost and kept by its
// sender. A copy of any other is a duplicate, which changes nothing.
type keyer struct {
	hasher
	parties [2]*party
	now     instant
	per     time.Duration
	wins    bool     // The protocol has winning messages.
	safe    bool     // Nothing that is sent again from here on can be more than a duplicate.
	numbers []uint16 // By id, or 0.
	named   []id
}

// exactKey is the same only for worlds that are the same in every byte.
func (k *keyer) exactKey(w *world) digest {
	k.begin(w)
	k.ints(int(w.now), int(w.waits))
	for i, s := range w.sides {
		k.digest(s.exact)
		for _, packet := range w.wires[i] {
			k.digest(packet.exact)
		}
	}
	return k.sum()
}

func (k *keyer) begin(w *world) {
	k.reset()
	k.bools(w.troubled, w.lost, w.excused, w.late, w.blamed, w.rare)
	k.ints(int(w.opener), int(w.faults), int(w.delayed[0]), int(w.delayed[1]), len(w.wires[0]), len(w.wires[1]))
}

func (k *keyer) key(w *world, maxFaults int) digest {
	k.begin(w)
	if k.now, k.safe = w.now, !k.parties[0].asksAgain; k.parties[0].protocol.Sequenced {
		k.safe = int(w.faults) == maxFaults && !w.lost
	}
	for _, message := range k.named {
		k.numbers[message] = 0
	}
	k.named = k.named[:0]
	for i, s := range w.sides {
		k.side(s, w.sides[1-i])
	}
	for i, s := range w.sides {
		k.live(s, w.sides[1-i], w.wires[i])
	}
	if !k.safe {
		k.repairs(k.parties[0], w.sides[0], w.sides[1])
		k.repairs(k.parties[1], w.sides[1], w.sides[0])
	}
	return k.sum()
}

func (k *keyer) side(s, peer *side) {
	k.digest(s.shape)
	for i := range s.history.len() {
		if message := s.history.id(i); message != 0 && k.id(message) && !peer.history.has(message) {
			k.mark(peer, message) // A report may name it, and the peer has undone it or never had it.
			k.bools(slices.Contains(peer.ignored, message))
		}
		if s.packets[i] != nil {
			k.age(s, s.packets[i].id)
		}
	}

	k.id(s.again)
	k.int(s.sent - peer.taken)
	for _, order := range s.crossable {
		k.int(max(int(order)-peer.taken, 0))
	}
	for i := len(s.orders) - 1; i >= 0 && int(s.orders[i]) > peer.taken; i-- {
		k.int(int(s.orders[i]) - peer.taken)
	}
	k.int(0)

	k.time(s.deadline)
	k.time(s.resend)
	k.time(s.showGap)
	for _, at := range s.errors.Recent {
		if ago := k.now.time().Sub(at); ago < k.per {
			k.int(int(ago))
		}
	}
	k.int(-1)
}

// live writes the messages of one party's that the other may yet take.
func (k *keyer) live(from, to *side, wire []*packet) {
	for _, packet := range wire {
		_, duplicate := to.mark(packet.id)
		if k.bools(duplicate); duplicate {
			k.digest(packet.shape)
			k.id(packet.id)
		} else {
			k.packet(packet, from, to)
		}
	}
	for _, w := range to.waiting {
		k.packet(w.packet, from, to)
		if k.time(w.until); k.wins && w.order > 0 && w.order <= to.taken {
			k.crossing(w.order-1, from) // A winning message may yet be sent as if this one had not come.
		}
	}
	for i, kept := range from.kept {
		if k.safe || !to.awaits(kept.packet) {
			continue
		}
		onWire := slices.Contains(wire, kept.packet)
		k.int(len(from.kept) - i) // The oldest are dropped first.
		k.id(kept.id)
		if k.bools(onWire); !onWire {
			k.packet(kept.packet, from, to)
		}
	}
	k.int(0)
}

func (k *keyer) packet(p *packet, from, to *side) {
	k.digest(p.shape)
	k.id(p.id)
	k.mark(from, p.id)
	k.time(p.expires)
	for _, message := range p.about {
		k.mark(to, message)
	}
	k.set(p.keeps)
	for _, message := range p.asks {
		_, arrived := to.mark(message)
		k.bools(arrived)
		k.id(message)
	}
	for _, gap := range p.gaps {
		if gap > from.taken {
			k.int(gap - from.taken)
		}
	}
	if k.int(0); p.order == 0 {
		return
	}
	k.int(max(p.order-to.taken, 0))
	k.bools(p.message.Report != nil && p.seen < to.sent)
	k.crossing(p.seen, to)
}

// crossing writes which of a side's orders are past the one that a message's sender had seen.
func (k *keyer) crossing(seen int, to *side) {
	k.int(to.crossedBy(seen))
	for _, order := range to.crossable {
		rank := 0
		for _, other := range to.crossable {
			if seen < int(other) && other <= order {
				rank++
			}
		}
		k.int(rank)
	}
}

// repairs writes what decides how a party makes a loss good: by sending again, and by
// answering a request for an ack. It comes last, since it matters only for a message
// that something else names.
func (k *keyer) repairs(p *party, s, peer *side) {
	for i, packet := range s.packets {
		if p.reminds[s.history.transition(i)] {
			_, arrived := peer.mark(packet.id)
			k.bools(arrived, slices.ContainsFunc(s.kept, func(kept kept) bool { return kept.id == packet.id }))
			k.time(packet.expires)
		}
	}
	for _, kept := range s.kept {
		if p.asksAgain && peer.awaits(kept.packet) {
			k.int(k.number(kept.answers))
		}
	}
	k.int(k.number(s.lastTook))
	for _, message := range s.honoured {
		if n := k.number(message); n > 0 {
			k.int(n)
		}
	}
	k.int(0)
}

func (k *keyer) number(message id) int {
	if int(message) >= len(k.numbers) {
		return 0
	}
	return int(k.numbers[message])
}

// id writes the number of an id, and reports whether this is where it first occurs.
func (k *keyer) id(message id) (first bool) {
	if first = message != 0 && k.number(message) == 0; first {
		for len(k.numbers) <= int(message) {
			k.numbers = append(k.numbers, 0)
		}
		k.named = append(k.named, message)
		k.numbers[message] = uint16(len(k.named))
	}
	k.int(k.number(message))
	return first
}

// set writes the numbers of some ids, whose order does not count.
func (k *keyer) set(messages []id) {
	var numbers []int
	for _, message := range messages {
		if n := k.number(message); n > 0 {
			numbers = append(numbers, n)
		} else {
			k.id(message)
		}
	}
	slices.Sort(numbers)
	k.ints(numbers...)
}

// mark writes which of a side's steps a report that names the message would be about.
func (k *keyer) mark(s *side, message id) {
	switch mark, ok := s.mark(message); {
	case !ok:
		k.int(-1)
	case mark.Kind() == record.Theirs:
		k.int(int(record.Theirs))
	default:
		k.ints(int(mark.Kind()), s.position(mark.Seq()))
		if mark.Kind() == record.OurStep && !s.history.has(message) {
			i := slices.IndexFunc(s.kept, func(kept kept) bool { return kept.id == message })
			k.bools(i >= 0, i >= 0 && s.kept[i].moves)
			k.age(s, message)
		}
	}
}

// age writes how soon a side will drop a message that it keeps, if its trail is shorter
// than usual. Otherwise that is too far off to tell worlds apart by.
func (k *keyer) age(s *side, message id) {
	trail := k.parties[0].protocol.Trail
	if trail >= machine.DefaultTrail {
		return
	}
	i := slices.IndexFunc(s.kept, func(kept kept) bool { return kept.id == message })
	if k.bools(i >= 0, i >= 0 && s.kept[i].order <= s.peerSeen); i >= 0 {
		k.int(min(len(s.kept)-i, trail+1))
	}
}

// time writes how long it is until a time. All that have passed are alike.
func (k *keyer) time(at instant) {
	if at == 0 {
		k.int(-1)
	} else {
		k.int(int(max(at-k.now+1, 0)))
	}
}
