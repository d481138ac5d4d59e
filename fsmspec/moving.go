package fsmspec

import "slices"

// MovingMessages returns, sorted, the messages of a valid definition that can lead either party
// to another state. The others are idle: they may cross any message, and the parties need not take
// them in the same order. A message is still idle if its receiver goes through up to four
// local events that lead straight back.
func (s *Spec) MovingMessages() []string {
	var names []string
	for _, role := range s.Expanded().Roles {
		for from, state := range role.States {
			for _, move := range state.Moves() {
				if !isLocal(move) && slices.ContainsFunc(move.To, func(to string) bool { return s.leaves(role, from, move.Verb, to) }) {
					names = append(names, move.Name)
				}
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// longestDetour is how many local events may lie between an idle message and the state it came in.
const longestDetour = 4

// leaves reports whether a message leaves a state for good. Both parties must find the same. With
// only one role to go by, any local events may stand between a message and the state it came in.
func (s *Spec) leaves(role Role, from string, verb Verb, to string) bool {
	switch {
	case len(s.Roles) == 1:
		return !slices.Contains(role.reach(isLocal, to), from)
	case verb == Receive:
		return !role.allReturn([]string{to}, from, longestDetour)
	}
	return to != from
}

// allReturn reports whether each of the states is home, or sends nothing and only has local
// events that lead there within so many steps.
func (r Role) allReturn(from []string, home string, steps int) bool {
	for _, name := range from {
		if name == home {
			continue
		}
		var next []string
		for _, move := range r.States[name].Moves() {
			if isLocal(move) {
				next = append(next, move.To...)
			}
		}
		slices.Sort(next)
		if steps == 0 || len(next) == 0 || len(r.States[name].Send) > 0 || !r.allReturn(slices.Compact(next), home, steps-1) {
			return false
		}
	}
	return true
}
