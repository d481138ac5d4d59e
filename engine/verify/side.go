package verify

import (
	"slices"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/instep"
	"github.com/parley-engine/parley/threads"
)

// A side is all that one party has at some point of a run. It does not change.
type side struct {
	// What the step is given.
	value  string // The thread's stored form, or "" if there is no thread.
	listed threads.Status
	bound  bool    // The thread has a protocol.
	marks  []int32 // By id: 1 + the mark, or 0.
	ids    int
	exact  digest
	memo   *memo

	// What the search asks.
	at                      *roleState
	status                  threads.Status
	canStep                 bool // The thread can still take one.
	history                 history
	final                   int // How many steps of the history must stand for good.
	disputed                bool
	ignored                 []id
	repeats                 int          // How often its most repeated own transition is in effect.
	visited                 []*roleState // Those that an error may name, if the thread can take a step.
	errors                  record.ErrorCounts
	deadline, holdEnds, due instant

	// What the key is made of, besides the history and the marks.
	shape                 digest // Of all that has no id, order or time in it.
	sent, taken, peerSeen int
	crossable             crossable
	orders                []int32 // Of the steps in effect, rising.
	seqs                  []int32 // Of the steps and visits that the thread can go back to, rising.
	resend, showGap       instant
	kept                  []kept
	waiting               []waiting
	packets               []*packet // For each step of the history; nil for a local event.
	lastTook, again       id
	honoured              []id
}

// kept is a message or report that its sender can send again.
type kept struct {
	*packet
	answers id
}

// waiting is a message or report that is held or parked.
type waiting struct {
	*packet
	until instant
}

// crossable lists the orders that a thread keeps to see whether a message crossed them.
type crossable [4]int32

func crossableOf(o *record.Orders) crossable {
	return crossable{int32(o.Voiding), int32(o.Partial), int32(o.Whole), int32(o.Wins)}
}

func (p *party) start() *side {
	return &side{at: p.stateOf[p.protocol.Initial], canStep: true, memo: new(memo)}
}

func (s *side) open() bool { return s.status == "" || s.status.Open() }

func (s *side) keepsNothing() bool { return instep.GivenUp(s.status) && s.final == 0 }

// keeps reports whether all that was final on an earlier side still stands.
func (s *side) keeps(earlier *side) bool {
	return s.final >= earlier.final && s.history.upTo(earlier.final) == earlier.history.upTo(earlier.final)
}

// mark returns the thread's mark for a message, if it has one.
func (s *side) mark(message id) (record.Mark, bool) {
	if int(message) >= len(s.marks) || s.marks[message] == 0 {
		return 0, false
	}
	return record.Mark(s.marks[message] - 1), true
}

// awaits reports whether a message of the peer's has yet to come, and would be taken if it did.
func (s *side) awaits(p *packet) bool {
	_, arrived := s.mark(p.id)
	return !arrived && (p.order == 0 || p.order > s.taken)
}

// position says where a Seq lies among those that the thread can go back to.
func (s *side) position(seq int64) int {
	if seq <= 0 {
		return int(seq)
	}
	i, found := slices.BinarySearch(s.seqs, int32(seq))
	if found {
		return 2*i + 2
	}
	return 2*i + 1
}

// crossedBy counts the orders of steps in effect that are past the one which a message's sender had seen.
func (s *side) crossedBy(seen int) (crossed int) {
	for crossed < len(s.orders) && int(s.orders[len(s.orders)-1-crossed]) > seen {
		crossed++
	}
	return crossed
}

// arrivedAs returns the peer's message that came under a Seq.
func (s *side) arrivedAs(seq int64) id {
	return id(max(slices.Index(s.marks, int32(record.Theirs.At(seq))+1), 0))
}
