package verify

import (
	"cmp"
	"slices"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A sighting is a finding before it is put into words.
type sighting struct {
	kind  Kind
	party int
	// state and name say where it is, and with kind, party and accepted tell it from others.
	state, name string
	accepted    int // As [acceptedBy] gives it.
	about       []subject
	path        *path
	faults      int      // Of the search that found it.
	mendable    bool     // By sequenced: true.
	forged      []string // What a dishonest peer sent after the path.
}

func (s *sighting) sameAs(other *sighting) bool {
	return s.kind == other.kind && s.party == other.party && s.state == other.state && s.name == other.name && s.accepted == other.accepted
}

func isError(s *sighting) bool {
	return !s.mendable && s.accepted == 0 && slices.Contains([]Kind{Refusal, Deadlock, OutOfStep, Endless, PastPoint}, s.kind)
}

func (x *explorer) knows(s *sighting) bool { return slices.ContainsFunc(x.found, s.sameAs) }

// sight keeps the first of each kind and place: of those with the fewest faults, the
// shortest. It reports whether the definition accepts the finding.
func (x *explorer) sight(s sighting) bool {
	if s.faults, s.accepted = x.maxFaults, x.ledger.enter(s.kind, s.about...); !x.knows(&s) {
		x.found = append(x.found, new(s))
	}
	return s.accepted > 0
}

// judgeStep looks at what happened in one action, and reports whether to go on from it.
func (x *explorer) judgeStep(before *visit, a action, after *world, did outcome, h *shareResult) bool {
	sight := func(kind Kind, party int, state, name string) (accepted bool) {
		s := sighting{kind: kind, party: party, state: state, name: name, about: []subject{{x.parties[party].role, state, []string{name}}}}
		if s.accepted = acceptedBy(x.ledger.matchers, kind, s.about, nil); !x.knows(&s) {
			s.path = before.path.then(a)
			h.sightings = append(h.sightings, s)
		}
		return s.accepted > 0
	}
	for i, result := range did {
		if result != nil && !result.side.keeps(before.sides[i]) {
			sight(PastPoint, i, before.sides[i].at.name, "")
			return false
		}
		if result == nil || result.notes == nil {
			continue
		}
		n := result.notes
		if n.disputed != "" && !after.blamed && before.disputes() == 0 {
			sight(Dispute, i, n.disputed, n.winner)
		}
		if n.refusal != "" && !before.late && !before.troubled && a.balk == 0 && (!a.fault || a.kind == delay) {
			if !sight(Refusal, i, n.refusedIn, n.refusal) {
				return false
			}
			after.troubled = true // What follows is the mending of a problem.
		}
		if n.lateIn != "" && before.disputes() == 0 && !after.rare {
			sight(TooLate, i, n.lateIn, "")
		}
		if n.unpaired != "" && after.faults == 1 && x.lacksCounterpart(&before.world, i, n.unpaired) {
			sight(NoCounterpart, 1-i, n.unpaired, "")
		}
	}
	return true
}

// lacksCounterpart reports whether it is the definition's doing that a party could not go
// back to the counterpart of its peer's state. The rules have other reasons to reset.
func (x *explorer) lacksCounterpart(w *world, party int, peerState string) bool {
	p, s, peer := x.parties[party], w.sides[party], w.sides[1-party]
	counterparts := p.protocol.Counterparts(peerState)
	stood := slices.Contains(counterparts, s.at.name)
	for i := range s.history.len() {
		stood = stood || slices.Contains(counterparts, p.transitions[s.history.transition(i)].from)
	}
	voided := false // The party has dropped or taken back a message that led its peer there.
	w.alone(1-party, func(step int) {
		packet := peer.packets[step]
		voided = voided || !s.awaits(packet) && !slices.ContainsFunc(s.waiting, func(w waiting) bool { return w.packet == packet })
	})
	return (len(counterparts) == 0 || !stood && !voided) && !x.spec.EveryErrorEnds && x.parties[1-party].stateOf[peerState] != nil
}

// judgeWorld looks at a world in which all is quiet, and reports whether to go on from it.
func (x *explorer) judgeWorld(v *visit) (bool, error) {
	w, p := &v.world, v.path
	if !w.quiet() {
		return true, nil
	}
	waiting := w.sides[0].status == threads.Active || w.sides[1].status == threads.Active
	// Once both have finished, neither need send the late messages that it may.
	canMove := w.canMove() && (w.sides[0].open() || w.sides[1].open())
	stuck := !canMove && w.due() == 0
	switch {
	case !canMove && !w.troubled && (waiting || w.opener == 0):
		about := x.both(w, x.waitsAt)
		if !x.sight(sighting{kind: Deadlock, state: w.sides[0].at.name, name: w.sides[1].at.name, about: about, path: p}) {
			return false, nil
		}
	case w.late || w.disputes() == 2 || w.disputes() == 1 && w.lost:
		return false, nil
	case w.excused:
	case w.lost && x.spec.Resend.After > 0: // What was lost comes again.
	case w.lost && stuck && waiting:
		for i, s := range w.sides {
			if s.status == threads.Active {
				x.sight(sighting{kind: Loss, party: i, state: s.at.name, about: []subject{x.waitsAt(w, i)}, path: p})
			}
		}
	case w.lost && stuck && w.apart():
		x.sight(sighting{kind: Loss, about: x.both(w, x.apartAt), path: p})
	case w.lost:
	case w.disputes() == 1 || w.apart() || stuck && waiting && acceptedBy(x.ledger.matchers, Deadlock, x.both(w, x.waitsAt), nil) == 0:
		if w.excused = x.sightApart(w, p); !w.excused {
			return false, nil
		}
	}
	return x.tryIdleTime(*w, p)
}

// both returns a subject for each party, with one that waits first.
func (x *explorer) both(w *world, at func(*world, int) subject) []subject {
	if w.sides[0].status != threads.Active && w.sides[1].status == threads.Active {
		return []subject{at(w, 1), at(w, 0)}
	}
	return []subject{at(w, 0), at(w, 1)}
}

// waitsAt names a party's state, and the messages that it accepts there.
func (x *explorer) waitsAt(w *world, party int) subject {
	p, state := x.parties[party], w.sides[party].at.name
	return subject{p.role, state, p.protocol.State(state).Receives}
}

// apartAt names a party's state, and the messages that are in effect only on its side.
func (x *explorer) apartAt(w *world, party int) subject {
	p, s := x.parties[party], w.sides[party]
	at := subject{role: p.role, state: s.at.name}
	w.alone(party, func(step int) { at.messages = append(at.messages, p.transitions[s.history.transition(step)].name) })
	return at
}

// sightApart blames the run's last fault, unless one of its faults is blamed already. It
// reports whether the definition accepts the finding.
func (x *explorer) sightApart(w *world, p *path) bool {
	s := sighting{kind: OutOfStep, about: x.both(w, x.apartAt), path: p}
	s.accepted = x.ledger.enter(s.kind, s.about...)
	for _, a := range p.actions() {
		if !a.fault {
			continue
		}
		s.party, s.state = int(a.party), string(cmp.Or(x.spec.Codes[problem.Code(a.name)], problem.Code(a.name).Scope()))
		if slices.ContainsFunc(x.found, func(f *sighting) bool { return f.faults < x.maxFaults && !f.mendable && f.sameAs(&s) }) {
			return s.accepted > 0
		}
	}
	return x.sight(s)
}

// tryIdleTime lets the hosts do nothing for a long time, to see whether the reports
// end. Only a limit per unit of time can fail to end them.
func (x *explorer) tryIdleTime(w world, p *path) (bool, error) {
	const rounds, shown = 120, 4
	states := [2]*roleState{w.sides[0].at, w.sides[1].at}
	limit := x.spec.MaxErrors
	if limit.Per == 0 || w.due() == 0 || x.endless[states] {
		return true, nil
	}
	x.endless[states] = true
	waiter := slices.IndexFunc(w.sides[:], func(s *side) bool { return s.due == w.due() })

	var halfway world
	for round := 0; round < rounds || w.inFlight(); {
		a := action{kind: deliver}
		switch {
		case len(w.wires[0]) > 0:
			a.party = 1
		case w.inFlight():
		case w.due() == 0:
			return true, nil
		default:
			if a = (action{kind: wait, until: w.due()}); round == rounds/2 {
				halfway = w
			}
			round++
		}
		if _, ok, err := x.crew[0].apply(&w, a); !ok {
			return true, err
		}
		if round <= shown {
			p = p.then(a)
		}
	}
	erring := false
	for i, s := range w.sides {
		then, now := halfway.sides[i].errors, s.errors
		if now.Timeouts > then.Timeouts || len(now.Recent) > len(then.Recent)+1 || limit.InARow > 0 && now.Row > then.Row {
			return true, nil // It is on its way to the limit.
		}
		erring = erring || now.Errors > then.Errors
	}
	about := subject{role: x.parties[waiter].role, state: states[waiter].name}
	return !erring || x.sight(sighting{kind: Endless, party: waiter, state: about.state, about: []subject{about}, path: p}), nil
}
