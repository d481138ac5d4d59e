package verify

import (
	"slices"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/problem"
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
	party int // Who acts, or for deliver and lose, who was to get the message.
	name  string
	index int           // The message's place on the wire.
	until time.Duration // For wait.
	fault bool
}

// moves lists what the hosts may do of their own accord.
func (x *explorer) moves(w *world) (actions []action) {
	for i, p := range x.parties {
		if s := w.sides[i]; w.opener == 2-i && (s.status == "" || s.status == threads.Reset) {
			continue
		}
		sends, events := p.moves(w.sides[i])
		for _, name := range sends {
			actions = append(actions, action{kind: send, party: i, name: name})
		}
		for _, name := range events {
			actions = append(actions, action{kind: fire, party: i, name: name})
		}
	}
	return actions
}

// canMove reports whether any of the moves leads anywhere. Local events that only go
// round, such as polling, do not.
func (x *explorer) canMove(w *world, moves []action) bool {
	return slices.ContainsFunc(moves, func(a action) bool {
		return a.kind == send || x.parties[a.party].progresses(w.sides[a.party].state, map[string]bool{})
	})
}

// actions lists what is to be tried next, given the hosts' moves.
func (x *explorer) actions(w *world, moves []action) (actions []action) {
	// Nothing that one party does changes what the other does with a message already
	// sent. So a party with such a message may always go first: every quiet world is
	// still reached, in as many actions, by far fewer routes.
	first := -1
	for i := range w.sides {
		if w.expects(i) && x.maxFaults > 0 {
			first = i
		}
	}
	for i := range w.sides {
		if first >= 0 && i != first {
			continue
		}
		for index := range min(w.delayed[i]+1, len(w.wires[1-i])) {
			actions = append(actions, action{kind: deliver, party: i, index: index})
		}
		for _, move := range moves {
			// A host that sends again whatever is refused would go on until the error limit.
			if move.party == i && w.sides[i].errors.Errors <= w.faults+1 {
				actions = append(actions, move)
			}
		}
		if w.faults < x.maxFaults {
			actions = x.appendFaults(actions, w, i)
		}
	}
	// Time passes when nothing else can happen, or when a gap waits to be shown or given up on.
	gap := w.sides[0].gap || w.sides[1].gap
	busy := x.canMove(w, moves) || len(moves) > 0 && w.holds()
	if w.inFlight() || w.due().IsZero() || w.waits == maxWaits || busy && !gap {
		return actions
	}
	if ends := record.Earliest(w.sides[0].holdEnds, w.sides[1].holdEnds); ends.After(w.due()) && w.faults < x.maxFaults {
		actions = append(actions, action{kind: wait, until: ends.Sub(epoch), fault: true})
	}
	return append(actions, action{kind: wait, until: w.due().Sub(epoch)})
}

// expects reports whether a message is on its way to a party, other than a delayed one.
func (w *world) expects(i int) bool { return len(w.wires[1-i]) > w.delayed[i] }

func (x *explorer) appendFaults(actions []action, w *world, i int) []action {
	add := func(a action) {
		a.party, a.fault = i, true
		actions = append(actions, a)
	}
	code := func(sorter problem.Sorter, scope problem.Scope) string {
		return string(sorter) + "." + string(scope) + "." + descriptor
	}
	s, next := w.sides[i], w.delayed[i]
	// A state with no counterpart ends as p does, so it is tried only as a run's one fault.
	scopes := slices.DeleteFunc(slices.Clone(s.scopes), func(scope problem.Scope) bool {
		return x.maxFaults > 1 && scope.IsState() && len(x.parties[1-i].protocol.Counterparts(string(scope))) == 0
	})
	for _, scope := range scopes {
		add(action{kind: report, name: code(problem.SorterError, scope)})
	}
	if len(s.scopes) > 0 && len(s.messages) > 0 {
		// A wider warning, once escalated, is an error that the peer may report by itself.
		add(action{kind: report, name: code(problem.SorterWarning, problem.ScopeMessage)})
	}
	if !s.deadline.IsZero() {
		add(action{kind: timeOut})
	}
	if !w.expects(i) {
		return actions
	}
	if s.record.Protocol == "" {
		scopes = []problem.Scope{problem.ScopeMessage, problem.Scope(s.state)}
	}
	for _, scope := range scopes {
		// Refusing with p is reporting p just before the message comes, if there is a thread to report on.
		if w.wires[1-i][next].message.Report == nil && scope != problem.ScopeProtocol {
			add(action{kind: deliver, name: code(problem.SorterError, scope), index: next})
		}
	}
	if s.record.Protocol == "" {
		add(action{kind: deliver, name: code(problem.SorterError, problem.ScopeProtocol), index: next})
	}
	add(action{kind: lose, index: next})
	if !x.spec.Sequenced { // In a sequenced protocol, what overtakes waits for its turn.
		add(action{kind: delay})
	}
	return actions
}

// An outcome is what each party did in an action. One that did nothing has nil.
type outcome [2]*stepped

// apply returns the world after an action, or nil if the action is not allowed.
func (x *explorer) apply(before *world, a action) (*world, outcome, error) {
	w, did := *before, outcome{}
	in := input{kind: a.kind, name: a.name}
	switch wire := w.wires[1-a.party]; a.kind {
	case deliver, lose:
		in.packet, w.wires[1-a.party] = wire[a.index], slices.Delete(slices.Clone(wire), a.index, a.index+1)
		if a.index < w.delayed[a.party] {
			w.delayed[a.party]--
		}
	case delay:
		w.delayed[a.party]++
	case send, fire:
		if w.opener == 0 {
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
	}

	for i, p := range x.parties {
		if a.kind == lose || a.kind == delay || a.kind != wait && i != a.party || a.kind == wait && !record.Reached(w.sides[i].due, epoch.Add(w.now)) {
			continue
		}
		in.from, in.now = w.sides[i], w.now
		result, err := p.step(in)
		if result == nil || a.kind == deliver && a.name != "" && result.refused == "" {
			return nil, did, err
		}
		did[i], w.sides[i], w.wires[i] = result, result.side, slices.Concat(w.wires[i], result.sent)
		w.late = w.late || slices.ContainsFunc(result.events, tooLate)
	}
	if w.lost && x.spec.Sequenced && w.settled() {
		w.lost = false // It has been made good, and excuses nothing from here on.
	}
	return &w, did, nil
}

func tooLate(e threads.Event) bool {
	return e.Status == threads.Completed && (e.Kind == threads.EventGap || e.Kind == threads.EventLate && !e.Cause.Code.IsWarning())
}
