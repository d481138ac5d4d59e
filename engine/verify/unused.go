package verify

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/parley-engine/parley/engine/internal/machine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

// An entry is a transition as it is written: in a state of a role, or with no state, in its any.
type entry struct {
	role, state string
	kind        threads.EventKind
	name        string
}

// movesOf returns the transitions that a role has written in a state, or with "", in its any.
func movesOf(role fsmspec.Role, state string) []fsmspec.Move {
	if state != "" {
		return role.States[state].Moves()
	}
	return fsmspec.State{Send: role.Any.Send, Receive: role.Any.Receive, Event: role.Any.Event, Choose: role.Any.Choose}.Moves()
}

// origin returns the entry that a transition was written as. One that a mirror
// inherits has none, since what stands behind it is the other role's own transition.
func origin(spec *fsmspec.Spec, role string, t transition) (entry, bool) {
	for _, state := range []string{t.from, ""} {
		for _, role := range []string{role, spec.Roles[role].Like} {
			if slices.ContainsFunc(movesOf(spec.Roles[role], state), func(m fsmspec.Move) bool { return machine.KindOf(m.Verb) == t.kind && m.Name == t.name }) {
				return entry{role, state, t.kind, t.name}, true
			}
		}
	}
	return entry{}, false
}

// taken returns the states to which the runs so far have led by each entry.
func (x *explorer) taken() map[entry][]string {
	taken := map[entry][]string{}
	for i, p := range x.parties {
		for number, t := range p.transitions {
			if !slices.ContainsFunc(x.crew, func(k *worker) bool { return k.actors[i].used[number] || x.opener != 0 && k.actors[1-i].used[number] }) {
				continue
			}
			if e, written := origin(x.spec, p.role, t); written {
				taken[e] = append(taken[e], t.to)
			}
		}
	}
	return taken
}

// unused returns a finding for each entry that no run took, or not to every state that it lists.
func (x *explorer) unused() (findings []Finding) {
	taken := x.taken()
	for _, p := range x.parties {
		written := x.spec.Roles[p.role]
		for _, state := range append([]string{""}, slices.Sorted(maps.Keys(written.States))...) {
			for _, move := range movesOf(written, state) {
				reached := taken[entry{p.role, state, machine.KindOf(move.Verb), move.Name}]
				missed := slices.DeleteFunc(slices.Clone(move.To), func(to string) bool { return slices.Contains(reached, to) })
				if len(missed) == 0 {
					continue
				}
				f := Finding{
					Kind: Unused, Warning: true, Trace: []string{}, Role: p.role, State: state, Message: move.Name,
					Summary: fmt.Sprintf("no run takes %s's %s %s in %s", p.role, move.Verb, move.Name, cmp.Or(state, "any state")),
					Cure:    "look for what should lead to it; if it is there for other agents, list it under accept",
				}
				if len(reached) > 0 {
					f.Summary += " to " + strings.Join(missed, " or ")
				}
				findings = append(findings, x.ledger.excuse(f, x.ledger.enter(Unused, subject{p.role, state, []string{move.Name}})))
			}
		}
	}
	return findings
}
