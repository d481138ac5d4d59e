package fsmspec

import (
	"maps"
	"slices"
)

// MessageNames returns, sorted, the names of all that any role sends, receives or ignores.
func (s *Spec) MessageNames() []string {
	var names []string
	for _, role := range s.Expanded().Roles {
		for _, state := range role.States {
			names = slices.AppendSeq(slices.AppendSeq(names, maps.Keys(state.Send)), maps.Keys(state.Receive))
			names = append(names, state.Ignore...)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
