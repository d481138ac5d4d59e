package verify

import (
	"slices"

	"github.com/parley-engine/parley/threads"
)

type actionKind uint8

const (
	send actionKind = iota
	fire
	report
	deliver // With a code as its name, the handler refuses the message.
	lose
	delay // The next message may be overtaken from here on.
	timeOut
	wait
)

// An action is one thing that can happen next.
type action struct {
	kind  actionKind
	party uint8 // Who acts, or for deliver and lose, who was to get the message.
	fault bool
	// balk, if not 0, has the handler refuse the nth step that is applied again. That is a further fault.
	balk  uint8
	index uint16  // The message's place on the wire.
	until instant // For wait.
	name  string
	picks picks
}

// moves lists what a party's host may do of its own accord.
func (w *world) moves(i int) []action {
	s := w.sides[i]
	if !s.canStep || w.leavesOpening(i) {
		return nil
	}
	return s.at.moves
}

// leavesOpening reports whether a party has yet to take a step, and leaves it to the other to open the thread.
func (w *world) leavesOpening(i int) bool {
	return int(w.opener) == 2-i && (w.sides[i].status == "" || w.sides[i].status == threads.Reset)
}

// canMove reports whether any move leads anywhere. Local events that only go round,
// such as polling, do not.
func (w *world) canMove() bool {
	return len(w.moves(0)) > 0 && w.sides[0].at.progresses || len(w.moves(1)) > 0 && w.sides[1].at.progresses
}

// appendActions lists what is to be tried next.
func (x *explorer) appendActions(actions []action, w *world) []action {
	if x.healsFirst(w) {
		return append(actions, action{kind: wait, until: w.due()})
	}
	first, faulty := x.goesFirst(w), int(w.faults) < x.maxFaults
	for i, s := range w.sides {
		if first >= 0 && i != first {
			continue
		}
		for index := range min(int(w.delayed[i])+1, len(w.wires[1-i])) {
			actions = append(actions, action{kind: deliver, party: uint8(i), index: uint16(index)})
		}
		if i == first && x.readsFirst(w, i) {
			if faulty {
				actions = append(actions, action{kind: lose, party: uint8(i), fault: true})
			}
			continue
		}
		// A host that sends again whatever is refused would go on until the error limit.
		if s.errors.Errors <= int(w.faults)+1 && !x.heals(w, i) {
			actions = append(actions, w.moves(i)...)
		}
		if faulty {
			actions = x.appendFaults(actions, w, i)
		}
	}
	if w.inFlight() || w.due() == 0 || w.waits == maxWaits {
		return actions
	}
	// Time passes when nothing else can happen, or when a gap waits to be shown or given up on.
	gap := w.sides[0].showGap != 0 || w.sides[1].showGap != 0
	if busy := w.canMove() || len(w.moves(0))+len(w.moves(1)) > 0 && w.holds(); busy && !gap {
		return actions
	}
	if ends := earliest(w.sides[0].holdEnds, w.sides[1].holdEnds); ends > w.due() && faulty {
		actions = append(actions, action{kind: wait, until: ends, fault: true})
	}
	return append(actions, action{kind: wait, until: w.due()})
}

func (x *explorer) appendFaults(actions []action, w *world, i int) []action {
	s, next := w.sides[i], w.delayed[i]
	add := func(kind actionKind, code string, index uint16) {
		actions = append(actions, action{kind: kind, party: uint8(i), fault: true, name: code, index: index})
	}
	addNarrow := func(kind actionKind, index uint16) {
		for _, at := range s.visited {
			// A state with no counterpart ends as p does, so it is tried only as a run's one fault.
			if at.paired || x.maxFaults == 1 {
				add(kind, at.code, index)
			}
		}
		for _, code := range x.parties[i].ownCodes {
			add(kind, code, index)
		}
	}
	reports := s.bound && s.open()
	if reports {
		add(report, failMessage, 0)
		add(report, failProtocol, 0)
		addNarrow(report, 0)
		if s.history.hasMessages() {
			// A wider warning, once escalated, is an error that the peer may report by itself.
			add(report, warnOfMessage, 0)
		}
	}
	if s.deadline != 0 {
		add(timeOut, "", 0)
	}
	if !w.expects(i) {
		return actions
	}
	if w.wires[1-i][next].message.Report == nil {
		// It opens a thread that was reset all the same, across the other's opening.
		for _, move := range s.at.moves {
			if x.spec.Sequenced && w.leavesOpening(i) && s.bound && move.kind == send {
				add(send, move.name, 0)
			}
		}
		add(deliver, failMessage, next)
		if addNarrow(deliver, next); !s.bound {
			add(deliver, s.at.code, next)
		}
	}
	// Refusing with p is reporting p just before the message comes, if there is a thread to report on.
	if !reports {
		add(deliver, failProtocol, next)
	}
	add(lose, "", next)
	if !x.spec.Sequenced { // In a sequenced protocol, what overtakes waits for its turn.
		add(delay, "", 0)
	}
	return actions
}

// An outcome is what each party did in an action. One that did nothing has nil.
type outcome [2]*stepped

// apply changes a world by an action, and reports whether that is allowed.
func (k *worker) apply(w *world, a action) (did outcome, ok bool, err error) {
	in := input{kind: a.kind, name: a.name, picks: a.picks, balk: a.balk}
	switch wire := &w.wires[1-a.party]; a.kind {
	case deliver, lose:
		if in.packet = (*wire)[a.index]; a.index == 0 {
			*wire = (*wire)[1:]
		} else {
			*wire = slices.Concat((*wire)[:a.index], (*wire)[a.index+1:])
		}
		if a.index < w.delayed[a.party] {
			w.delayed[a.party]--
		}
	case delay:
		w.delayed[a.party]++
	case send, fire:
		if w.waits = 0; w.opener == 0 {
			w.opener = 1 + a.party
		}
	case wait:
		if w.now = max(w.now, a.until); !a.fault {
			w.waits++
		}
	}
	if a.fault {
		w.faults++
		w.troubled, w.lost = w.troubled || a.kind != delay, w.lost || a.kind == lose
		w.blamed = w.blamed || k.hasPoints && a.kind != timeOut
	}
	if w.rare = w.rare || a.balk > 0 || a.fault && a.kind == send; a.balk > 0 {
		w.faults, w.troubled, w.blamed = w.faults+1, true, k.hasPoints
	}

	in.now = w.now
	for i, s := range w.sides {
		if a.kind == lose || a.kind == delay || a.kind != wait && i != int(a.party) || a.kind == wait && (s.due == 0 || s.due > w.now) {
			continue
		}
		result, err := k.step(i, s, in)
		if result == nil {
			return did, false, err
		}
		if did[i], w.sides[i] = result, result.side; len(w.wires[i]) == 0 {
			w.wires[i] = result.sent
		} else if len(result.sent) > 0 {
			w.wires[i] = slices.Concat(w.wires[i], result.sent)
		}
		in.picks = in.picks[min(len(result.forks), len(in.picks)):]
		w.troubled = w.troubled || result.side.disputed
		w.late = w.late || result.notes != nil && result.notes.late
	}
	if (w.excused || w.lost && k.spec.Sequenced) && w.settled() {
		w.excused, w.lost = false, w.lost && !k.spec.Sequenced // It has been made good, and excuses nothing from here on.
	}
	return did, true, nil
}
