package machine

import (
	"slices"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

// What the rules for going back need to know of a definition's shape.

func (m *Machine) findLoops() {
	for name, state := range m.states {
		state.OnLoop = m.Leads(name, name)
	}
}

// Leads reports whether any moves lead from one state to another.
func (m *Machine) Leads(from, to string) bool {
	return m.leads(from, to, func(move) bool { return true })
}

// leads reports whether one or more of the matching moves lead from one state to another.
func (m *Machine) leads(from, to string, match func(move) bool) bool {
	reached := map[string]bool{}
	for queue := []string{from}; len(queue) > 0 && !reached[to]; queue = queue[1:] {
		for move, targets := range m.states[queue[0]].targets {
			for _, next := range targets {
				if match(move) && !reached[next] {
					reached[next], queue = true, append(queue, next)
				}
			}
		}
	}
	return reached[to]
}

// findIdle marks the messages that can move either party. Both must find the same, so it goes
// by both roles. A definition of one role has only its own side to go by, where local events
// may stand between a message and the state it came in.
func (m *Machine) findIdle(spec *fsmspec.Spec) {
	alone := len(spec.Roles) == 1
	local := func(move move) bool { return move.kind == threads.EventFired }
	for _, role := range spec.Roles {
		for from, state := range role.States {
			for _, move := range state.Moves() {
				moves := func(to string) bool {
					switch {
					case alone:
						return to != from && !m.leads(to, from, local)
					case move.Verb == fsmspec.Receive:
						return !allReturn(role.States, []string{to}, from, longestDetour)
					}
					return to != from
				}
				if move.Verb != fsmspec.Event && slices.ContainsFunc(move.To, moves) {
					m.names.byName[move.Name].moves = true
				}
			}
		}
	}
}

// longestDetour is how many local events may lie between an idle message and the state it came in.
const longestDetour = 4

// allReturn reports whether each of the states is home, or sends nothing and only has local
// events that lead there within so many steps.
func allReturn(states map[string]fsmspec.State, from []string, home string, steps int) bool {
	for _, name := range from {
		if name == home {
			continue
		}
		var next []string
		for _, move := range states[name].Moves() {
			if move.Verb == fsmspec.Event {
				next = append(next, move.To...)
			}
		}
		slices.Sort(next)
		if steps == 0 || len(next) == 0 || len(states[name].Send) > 0 || !allReturn(states, slices.Compact(next), home, steps-1) {
			return false
		}
	}
	return true
}

// Moves reports whether the named message can lead either party to another state. One that
// cannot is idle: what is sent after it would be sent from the same state without it.
func (m *Machine) Moves(name string) bool {
	v := m.names.byName[name]
	return v != nil && v.moves
}

func (m *Machine) linkCounterparts(spec *fsmspec.Spec) {
	m.counterparts, m.alike = map[string][]string{}, map[string][]string{}
	for _, role := range spec.Roles {
		for name, state := range role.States {
			for _, peerState := range append([]string{name}, state.Follows...) {
				if _, linked := m.counterparts[peerState]; !linked {
					m.counterparts[peerState] = spec.Counterparts(m.Role, peerState)
				}
			}
		}
	}
	for peer := range spec.Roles {
		if peer == m.Role {
			continue
		}
		for name := range m.states {
			for _, peerState := range spec.Counterparts(peer, name) {
				m.alike[name] = append(m.alike[name], m.counterparts[peerState]...)
			}
			slices.Sort(m.alike[name])
			m.alike[name] = slices.Compact(m.alike[name])
		}
	}
}

// Counterparts returns our states that stand for one of the peer's.
func (m *Machine) Counterparts(peerState string) []string { return m.counterparts[peerState] }

// Alike returns our states that the peer cannot tell from the given one, since they share a counterpart.
func (m *Machine) Alike(state string) []string { return m.alike[state] }
