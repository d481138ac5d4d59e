package machine

import (
	"cmp"
	"slices"

	"github.com/parley-engine/parley/fsmspec"
)

// What the rules for going back need to know of a definition's shape.

func (m *Machine) findLoops() {
	for name, state := range m.states {
		state.OnLoop = m.Leads(name, name)
	}
}

// Leads reports whether one or more moves lead from one state to another.
func (m *Machine) Leads(from, to string) bool {
	reached := map[string]bool{}
	for queue := []string{from}; len(queue) > 0 && !reached[to]; queue = queue[1:] {
		for _, targets := range m.states[queue[0]].targets {
			for _, next := range targets {
				if !reached[next] {
					reached[next], queue = true, append(queue, next)
				}
			}
		}
	}
	return reached[to]
}

// Moves reports whether the named message can lead either party to another state. One that
// cannot is idle: what is sent after it would be sent from the same state without it.
func (m *Machine) Moves(name string) bool {
	v := m.names.byName[name]
	return v != nil && v.moves
}

func (m *Machine) linkCounterparts(spec *fsmspec.Spec) {
	m.counterparts, m.alike, m.peerStates = map[string][]string{}, map[string][]string{}, map[string]string{}
	for _, role := range spec.Roles {
		for name, state := range role.States {
			for _, peerState := range append([]string{name}, state.Follows...) {
				if _, linked := m.counterparts[peerState]; !linked {
					m.counterparts[peerState] = spec.Counterparts(m.Role, peerState)
				}
			}
		}
	}
	for peer, role := range spec.Roles {
		if peer != m.Role || len(spec.Roles) == 1 {
			m.linkEarlierNames(role)
		}
		if peer == m.Role {
			continue
		}
		for name := range m.states {
			for _, peerState := range spec.Counterparts(peer, name) {
				m.peerStates[name] = cmp.Or(m.peerStates[name], peerState)
				m.alike[name] = append(m.alike[name], m.counterparts[peerState]...)
			}
			slices.Sort(m.alike[name])
			m.alike[name] = slices.Compact(m.alike[name])
		}
	}
}

// linkEarlierNames has a peer on an earlier version understood, when it names a state.
func (m *Machine) linkEarlierNames(peer fsmspec.Role) {
	for name, state := range peer.States {
		for _, earlier := range state.Was {
			if len(m.counterparts[earlier]) == 0 {
				m.counterparts[earlier] = m.counterparts[name]
			}
		}
	}
}

// Counterparts returns our states that stand for one of the peer's.
func (m *Machine) Counterparts(peerState string) []string { return m.counterparts[peerState] }

// Alike returns our states that the peer cannot tell from the given one, since they share a counterpart.
func (m *Machine) Alike(state string) []string { return m.alike[state] }

// PeerStateAt returns the first state of the peer's for which one of ours is the counterpart, or "".
func (m *Machine) PeerStateAt(state string) string { return m.peerStates[state] }
