package fsmspec

import (
	"cmp"
	"maps"
	"slices"
)

// Expanded returns a valid definition with each role's Any, Like and Mirror written out
// as states. It means the same as s, and shares with s all that needed no change.
func (s *Spec) Expanded() *Spec {
	expanded := *s
	expanded.Roles = maps.Clone(s.Roles)
	for name, role := range s.Roles {
		if role.source() != "" {
			expanded.Roles[name] = role.derivedFrom(s.Roles[role.source()])
		} else {
			expanded.Roles[name] = role.withAny()
		}
	}
	return &expanded
}

// source returns the role that this one is written as, or "".
func (r Role) source() string { return cmp.Or(r.Like, r.Mirror) }

// withAny writes the role's Any into its states.
func (r Role) withAny() Role {
	whole, shared := Role{Initial: r.Initial, States: r.States}, r.Any.state()
	if entries(shared) == 0 {
		return whole
	}
	whole.States = maps.Clone(r.States)
	excepted := setOf(r.Any.Except)
	for name, state := range r.States {
		if !state.Final && !excepted[name] {
			whole.States[name] = state.over(shared)
		}
	}
	return whole
}

// derivedFrom lays the role over what it inherits, and drops the inherited states that it cannot reach.
func (r Role) derivedFrom(source Role) Role {
	base := source
	if r.Like == "" {
		base = source.mirrored()
	}
	merged := Role{Initial: cmp.Or(r.Initial, base.Initial), States: map[string]State{}, Any: r.Any}
	maps.Copy(merged.States, base.States)
	for name, own := range r.States {
		merged.States[name] = own.over(base.States[name])
	}
	merged = merged.withAny()
	merged.Any = base.Any // Each any has its own exceptions, and the role's comes first.
	whole := merged.withAny()
	if r.Like == "" {
		whole.inferFollows(base.withAny())
	}
	reached := setOf(whole.reach(anyMove, append(slices.Collect(maps.Keys(r.States)), whole.Initial)...))
	maps.DeleteFunc(whole.States, func(name string, _ State) bool { return !reached[name] })
	return whole
}

// over returns the state with those entries of base for which it has none of its own.
// To receive, defer and ignore a message are three forms of one entry.
func (s State) over(base State) State {
	merged := State{
		Follows: union(s.Follows, base.Follows), Was: union(s.Was, base.Was),
		Timeout: cmp.Or(s.Timeout, base.Timeout),
		Final:   s.Final || base.Final, Cancels: s.Cancels || base.Cancels, Commits: s.Commits || base.Commits,
	}
	incoming := setOf(slices.Concat(s.Ignore, s.Defer, slices.Collect(maps.Keys(s.Receive))))
	inherited := func(names []string) []string {
		return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return incoming[name] })
	}
	merged.Ignore, merged.Defer = union(s.Ignore, inherited(base.Ignore)), union(s.Defer, inherited(base.Defer))
	for _, move := range s.Moves() {
		merged.set(move)
	}
	for _, move := range base.Moves() {
		if s.move(move.Verb, move.Name).To == nil && (move.Verb != Receive || !incoming[move.Name]) {
			merged.set(move)
		}
	}
	return merged
}

func anyMove(Move) bool { return true }

// reach returns the given states, and then all that they lead to by the moves that match, nearest first.
func (r Role) reach(match func(Move) bool, from ...string) (reached []string) {
	met := map[string]bool{}
	for queue := from; len(queue) > 0; queue = queue[1:] {
		name := queue[0]
		state, exists := r.States[name]
		if !exists || met[name] {
			continue
		}
		met[name], reached = true, append(reached, name)
		for _, move := range state.Moves() {
			if match(move) {
				queue = append(queue, move.To...)
			}
		}
	}
	return reached
}

func entries(s State) int {
	n := len(s.Ignore)
	for _, move := range s.Moves() {
		n += len(move.To)
	}
	return n
}

func setOf(names []string) map[string]bool {
	set := make(map[string]bool, len(names))
	for _, name := range names {
		set[name] = true
	}
	return set
}

// union returns the names of a, and then those of b that are new.
func union(a, b []string) []string {
	all, has := slices.Clip(a), setOf(a)
	for _, name := range b {
		if !has[name] {
			all, has[name] = append(all, name), true
		}
	}
	return all
}
