package fsmspec

import (
	"maps"
	"slices"
)

// maxExpanded bounds the transitions that a few lines of any or mirror can stand for.
const maxExpanded = 250_000

// checkExpandedSize reports whether the roles are small enough to write out.
func (s *Spec) checkExpandedSize(top place) bool {
	total := 0
	for i, name := range inOrder(top.key("roles"), s.Roles) {
		role := s.Roles[name]
		if i >= 2 && role.source() != "" {
			s.checkRoleCount(top)
			return false
		}
		source := s.Roles[role.source()]
		each := entries(role.Any.state())
		if role.source() != "" {
			each += entries(source.Any.state())
			each += source.unseenEntries(role.Like == "")
		}
		if total += each * (len(role.States) + len(source.States)); total > maxExpanded {
			top.role(name).faultf("its any, like or mirror could stand for more than %d transitions; write the states out", maxExpanded)
			return false
		}
	}
	return true
}

// unseenEntries bounds the entries that one state of a copy inherits. In a mirror, each
// has those of the states that local events lead to.
func (r Role) unseenEntries(mirrored bool) int {
	most, hidden := 0, map[string]bool{}
	for _, state := range r.States {
		most = max(most, entries(state))
	}
	for _, state := range append(slices.Collect(maps.Values(r.States)), r.Any.state()) {
		for _, move := range state.Moves() {
			for _, to := range move.To {
				if mirrored && isLocal(move) && !hidden[to] {
					hidden[to], most = true, most+1+entries(r.States[to])
				}
			}
		}
	}
	return most
}
