package verify

import (
	"slices"

	"github.com/parley-engine/parley/internal/instep"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A sighting is a finding before it is put into words.
type sighting struct {
	kind  Kind
	party int
	// state and name say where it is, and with kind and party tell it from others.
	state, name string
	path        *path
	faults      int  // Of the search that found it.
	mendable    bool // By sequenced: true.
}

func (s *sighting) sameAs(other *sighting) bool {
	return s.kind == other.kind && s.party == other.party && s.state == other.state && s.name == other.name
}

func isError(s *sighting) bool {
	return !s.mendable && slices.Contains([]Kind{Refusal, Deadlock, OutOfStep, Endless}, s.kind)
}

// sight keeps one of each kind and place: of those with the fewest faults, the shortest.
func (x *explorer) sight(s sighting) {
	s.faults = x.maxFaults
	switch i := slices.IndexFunc(x.found, s.sameAs); {
	case i < 0:
		x.found = append(x.found, &s)
	case s.faults == x.found[i].faults && s.path != nil && s.path.length < x.found[i].path.length:
		x.found[i] = &s
	}
}

// judgeStep looks at what happened in one action, and reports whether to go on from it.
func (x *explorer) judgeStep(before *world, a action, after *world, did outcome, p *path) bool {
	for i, result := range did {
		if result == nil {
			continue
		}
		state := before.sides[i].state
		if name, refused := refusal(result); refused && !after.troubled {
			x.sight(sighting{kind: Refusal, party: i, state: state, name: name, path: p.then(a)})
			return false
		}
		for _, e := range result.events {
			switch {
			case tooLate(e) && e.Kind == threads.EventLate:
				x.sight(sighting{kind: TooLate, party: i, state: e.To, path: p.then(a)})
			case after.faults == 1 && e.Kind == threads.EventError && e.Cause.Remote && e.Cause.Code.Scope().IsState() && e.Cause.Scope == problem.ScopeProtocol:
				x.sight(sighting{kind: NoCounterpart, party: 1 - i, state: string(e.Cause.Code.Scope()), path: p.then(a)})
			}
		}
	}
	return true
}

// refusal returns the message that a step refused, if any.
func refusal(result *stepped) (string, bool) {
	for _, e := range result.events {
		if e.Name != "" && e.Cause != nil && !e.Cause.Remote || e.Kind == threads.EventDropped && result.outcome == threads.Refused {
			return e.Name, true
		}
	}
	return "", false
}

// judgeWorld looks at a world in which all is quiet, and reports whether to go on from it.
func (x *explorer) judgeWorld(w *world, p *path, canMove bool) (bool, error) {
	if w.inFlight() || w.holds() {
		return true, nil
	}
	waiting := slices.IndexFunc(w.sides[:], func(s *side) bool { return s.status == threads.Active })
	stuck := !canMove && w.due().IsZero()
	switch {
	case !canMove && !w.troubled && (waiting >= 0 || w.opener == 0):
		x.sight(sighting{kind: Deadlock, state: w.sides[0].state, name: w.sides[1].state, path: p})
		return false, nil
	case w.late:
		return false, nil
	case w.lost && stuck && waiting >= 0:
		for i, s := range w.sides {
			if s.status == threads.Active {
				x.sight(sighting{kind: Loss, party: i, state: s.state, path: p})
			}
		}
	case w.lost && stuck && apart(w):
		x.sight(sighting{kind: Loss, path: p})
	case w.lost:
	case apart(w) || stuck && waiting >= 0:
		x.sightApart(p)
		return false, nil
	}
	return x.tryIdleTime(w, p)
}

// apart reports whether the parties disagree on which messages are in effect.
func apart(w *world) bool {
	a, b := w.sides[0], w.sides[1]
	return !instep.Agree(instep.Party{Status: a.status, Messages: a.messages}, instep.Party{Status: b.status, Messages: b.messages},
		func(ours, theirs string) bool { return idOf(ours) == idOf(theirs) })
}

// sightApart blames the run's last fault, unless one of its faults is blamed already.
func (x *explorer) sightApart(p *path) {
	s := sighting{kind: OutOfStep, path: p}
	for _, a := range p.actions() {
		if !a.fault {
			continue
		}
		s.party, s.state = a.party, string(problem.Code(a.name).Scope())
		if slices.ContainsFunc(x.found, func(f *sighting) bool { return f.faults < x.maxFaults && isError(f) && f.sameAs(&s) }) {
			return
		}
	}
	x.sight(s)
}

// tryIdleTime lets the hosts do nothing for a long time, to see whether the reports
// end. Only a limit per unit of time can fail to end them.
func (x *explorer) tryIdleTime(w *world, p *path) (bool, error) {
	const rounds, shown = 120, 4
	states := [2]string{w.sides[0].state, w.sides[1].state}
	limit := x.spec.MaxErrors
	if limit.Per == 0 || w.due().IsZero() || x.endless[states] {
		return true, nil
	}
	x.endless[states] = true
	waiter := slices.IndexFunc(w.sides[:], func(s *side) bool { return s.due.Equal(w.due()) })

	var halfway *world
	for round := 0; round < rounds || w.inFlight(); {
		a := action{kind: deliver}
		switch {
		case len(w.wires[0]) > 0:
			a.party = 1
		case w.inFlight():
		case w.due().IsZero():
			return true, nil
		default:
			if a = (action{kind: wait, until: w.due().Sub(epoch)}); round == rounds/2 {
				halfway = w
			}
			round++
		}
		next, _, err := x.apply(w, a)
		if next == nil {
			return true, err
		}
		if w = next; round <= shown {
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
	if erring {
		x.sight(sighting{kind: Endless, party: waiter, state: states[waiter], path: p})
	}
	return !erring, nil
}
