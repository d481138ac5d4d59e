package verify

import (
	"slices"

	"github.com/parley-engine/parley/internal/instep"
)

// maxWaits bounds how often time passes, without that being a fault, while no host moves.
const maxWaits = 12

// A world is both parties and the network at some point of a run.
type world struct {
	sides [2]*side
	wires [2][]*packet // What each party has sent, and has not arrived.
	now   instant
	// delayed counts, for each party, the messages at the head of its wire that others may pass.
	delayed [2]uint16
	faults  uint16
	// opener is 1 + the party that moved first. Had the other moved at the same time,
	// that would have been another thread.
	opener   uint8
	waits    uint8
	troubled bool // It has had a problem, a timeout or a loss: not just overtakings.
	lost     bool
	excused  bool // The parties are apart in a way that the definition accepts.
	late     bool // An error reached a party that had finished, and that only tells its host.
	// blamed is set by any fault but a timeout, if the definition has points. A dispute is then no surprise.
	blamed bool
	// rare is set by a refusal on replay or a crossed opening. A problem that then comes too late is no warning.
	rare bool
}

// settled reports whether the parties agree and each has all that the other sent.
func (w *world) settled() bool {
	a, b := w.sides[0], w.sides[1]
	return w.quiet() && a.sent == b.taken && b.sent == a.taken && !w.apart()
}

// apart reports whether the parties disagree on which messages are in effect, on the order of
// those that move, or on how the thread has ended.
func (w *world) apart() bool { return !instep.Agree(w.party(0), w.party(1)) }

func (w *world) party(index int) instep.Party[id] {
	s, peer := w.sides[index], w.sides[1-index]
	p := instep.Party[id]{Status: s.status, HasPoint: s.final > 0, State: s.at.name, Ends: s.at.ends}
	for i, packet := range s.packets {
		switch {
		case packet == nil || packet.unshared && i < s.final: // No error takes that back, nor need one.
		case slices.Contains(peer.ignored, packet.id) && !peer.history.has(packet.id):
			p.Unheeded = p.Unheeded || packet.moves
		case packet.moves:
			p.Moves = append(p.Moves, packet.id)
		default:
			p.Idle = append(p.Idle, packet.id)
		}
	}
	return p
}

// disputes counts the hosts that have been told of a dispute.
func (w *world) disputes() (n int) {
	for _, s := range w.sides {
		if s.disputed {
			n++
		}
	}
	return n
}

// alone calls each with every step of a party's whose message is not in effect at the other. A
// message that the other ignored is excused.
func (w *world) alone(party int, each func(step int)) {
	s, peer := w.sides[party], w.sides[1-party]
	if s.keepsNothing() {
		return
	}
	for i := range s.history.len() {
		message := s.history.id(i)
		if message != 0 && (peer.keepsNothing() || !peer.history.has(message)) && !slices.Contains(peer.ignored, message) {
			each(i)
		}
	}
}

func (w *world) quiet() bool { return !w.inFlight() && !w.holds() }

func (w *world) inFlight() bool { return len(w.wires[0])+len(w.wires[1]) > 0 }

// expects reports whether a message is on its way to a party, other than a delayed one.
func (w *world) expects(i int) bool { return len(w.wires[1-i]) > int(w.delayed[i]) }

func (w *world) holds() bool { return w.sides[0].holdEnds != 0 || w.sides[1].holdEnds != 0 }

func (w *world) due() instant { return earliest(w.sides[0].due, w.sides[1].due) }
