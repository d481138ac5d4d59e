package verify

import (
	"slices"

	"github.com/parley-engine/parley/fsmspec"
)

// soleOpener returns 1 + the only party that need open the thread, or 0 if both must. If the
// roles are the same, a run that one opens is a run that the other opens with their names swapped.
func soleOpener(spec *fsmspec.Spec, parties [2]*party) uint8 {
	a, b := parties[0], parties[1]
	switch {
	case a.protocol.Initial != b.protocol.Initial || len(a.stateOf[a.protocol.Initial].moves) == 0:
		return 0
	case !slices.Equal(a.transitions, b.transitions) || !slices.EqualFunc(a.states, b.states, sameState):
		return 0
	case spec.Roles[a.role].Like != "":
		return 2 // Runs are told with the role that is written out as the opener.
	}
	return 1
}

func sameState(a, b *roleState) bool {
	return a.name == b.name && a.Final == b.Final && a.Cancels == b.Cancels && a.Commits == b.Commits && a.Timeout == b.Timeout &&
		slices.Equal(a.Defer, b.Defer) && slices.Equal(a.Ignore, b.Ignore) && slices.Equal(a.Follows, b.Follows)
}

// forEitherRole returns the entries of accept for roles that are the same: what is found of one holds of both.
func forEitherRole(entries []fsmspec.Accepted) []fsmspec.Accepted {
	entries = slices.Clone(entries)
	for i := range entries {
		if Kind(entries[i].Kind) != Unused { // That is about what is written.
			entries[i].Role = ""
		}
	}
	return entries
}
