package verify

import (
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
)

// maxWaits bounds how often time passes in one run without that being a fault.
const maxWaits = 12

// A world is both parties and the network at some point of a run.
type world struct {
	sides [2]*side
	wires [2][]*packet // What each party has sent, and has not arrived.
	// delayed counts, for each party, the messages at the head of its wire that others may pass.
	delayed [2]int
	now     time.Duration
	// opener is 1 + the party that moved first. Had the other moved at the same time,
	// that would have been another thread.
	opener        int
	faults, waits int
	troubled      bool // It has had a problem, a timeout or a loss: not just overtakings.
	lost          bool
	late          bool // An error reached a party that had finished.
}

// key is the same for two worlds that have the same futures.
func (w *world) key() digest {
	settled := w.settled()
	key := appendInts(appendBools(make([]byte, 0, 256), settled, w.troubled, w.lost, w.late), w.opener, w.faults)
	for i, s := range w.sides {
		if settled {
			key = appendInts(s.shape.appendTo(key), w.left(s.deadline), w.left(s.resend))
			continue
		}
		key = appendInts(s.hash.appendTo(key), s.ids, int(w.now/time.Second), w.waits, w.delayed[i], len(w.wires[i]))
		for _, packet := range w.wires[i] {
			key = packet.hash.appendTo(key)
		}
	}
	return hash(string(key))
}

// settled reports whether the parties agree and each has all that the other sent.
// No id, order or time from before can matter then, so runs that differ only in
// those meet here. That keeps the faults of a run from multiplying each other.
func (w *world) settled() bool {
	a, b := w.sides[0].orders, w.sides[1].orders
	return !w.inFlight() && !w.holds() && a.Sent == b.Taken && b.Sent == a.Taken && !apart(w)
}

// left returns the seconds until a time, or -1 if it is not set.
func (w *world) left(at time.Time) int {
	if at.IsZero() {
		return -1
	}
	return int((at.Sub(epoch) - w.now) / time.Second)
}

func (w *world) inFlight() bool { return len(w.wires[0])+len(w.wires[1]) > 0 }

func (w *world) holds() bool { return !w.sides[0].holdEnds.IsZero() || !w.sides[1].holdEnds.IsZero() }

func (w *world) due() time.Time { return record.Earliest(w.sides[0].due, w.sides[1].due) }
