package verify

import (
	"slices"

	"github.com/parley-engine/parley/engine/internal/machine"
)

// Many actions give the same world in either order. This file says which order is tried.

// goesFirst returns the only party that acts next, or -1 if either may.
//
// Nothing that one party does changes what the other does with a message already sent.
// So a party with such a message may always go first: every quiet world is still
// reached, in as many actions, by far fewer routes. If both have one, either will do, and
// we take the one that is likelier to shorten the wires.
func (x *explorer) goesFirst(w *world) int {
	switch a, b := w.expects(0), w.expects(1); {
	case !a && !b || x.everyOrder || x.without.turns:
		return -1
	case !b:
		return 0
	case !a:
		return 1
	}
	idle, otherIdle := len(w.moves(0)) == 0, len(w.moves(1)) == 0
	if idle && !otherIdle || idle == otherIdle && len(w.wires[1]) > len(w.wires[0]) {
		return 0
	}
	return 1
}

// readsFirst reports whether a party's host does nothing until its next message has come
// or is lost. That is so for an empty message and for a duplicate, which only make the
// party send something again. In a sequenced protocol it is all one whether that goes
// before or after what the host sends.
func (x *explorer) readsFirst(w *world, party int) bool {
	next := w.wires[1-party][0]
	_, duplicate := w.sides[party].mark(next.id)
	return x.spec.Sequenced && !x.without.repairs && (next.empty || duplicate)
}

// heals reports whether a party has a gap that is sure to be filled, since the run has had
// its last fault. Its host then does nothing until it is: holding a message changes nothing
// that the host sees, so whatever it could do, it has done before the message came.
func (x *explorer) heals(w *world, party int) bool {
	s := w.sides[party]
	return s.showGap != 0 && int(w.faults) == x.maxFaults && w.waits < maxWaits && x.patient && !x.without.repairs &&
		slices.ContainsFunc(w.sides[1-party].kept, func(k kept) bool { return k.order == s.taken+1 })
}

// healsFirst reports whether all that happens next is that such a gap is shown. What the
// other host would have sent meanwhile would only wait in the hold. It is sent afterwards
// instead, and so at most a quarter of hold.for later.
func (x *explorer) healsFirst(w *world) bool {
	return !w.inFlight() && (x.heals(w, 0) && w.sides[0].showGap == w.due() || x.heals(w, 1) && w.sides[1].showGap == w.due())
}

// passing reports whether a world is one of the two between the showing of such a gap and
// its filling. There is one way into it and one way on, so it is not kept as a state.
func (x *explorer) passing(w *world, last action, before *path) bool {
	shown := last.kind == wait || last.kind == deliver && before.action.kind == wait
	return shown && w.inFlight() && (x.heals(w, 0) || x.heals(w, 1))
}

// isPatient reports whether messages come to no harm by waiting until a gap is shown:
// no timeout is that short, and the hold has its usual room.
func isPatient(parties [2]*party) bool {
	hold := parties[0].protocol.Hold
	return hold.Count >= machine.DefaultHoldCount && !slices.ContainsFunc(slices.Concat(parties[0].states, parties[1].states), func(at *roleState) bool {
		return at.Timeout.After > 0 && at.Timeout.After <= hold.For/4
	})
}
