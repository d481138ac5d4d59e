package policy

import "github.com/parley-engine/parley/problem"

// Wider returns the scope that undoes more: "m" is narrower than any state, and
// any state than "p". Of two states the earlier is wider; visited tells where a
// thread last stood in one. A state it never stood in compares with nothing, so
// the result is "p". An empty scope yields to the other.
func Wider(a, b problem.Scope, visited func(state string) (position int64, ok bool)) problem.Scope {
	widest, earliest := problem.ScopeMessage, int64(0)
	for _, scope := range []problem.Scope{a, b} {
		if scope == problem.ScopeProtocol {
			return scope
		}
		if !scope.IsState() {
			continue
		}
		position, ok := visited(string(scope))
		if !ok {
			return problem.ScopeProtocol
		}
		if !widest.IsState() || position < earliest {
			widest, earliest = scope, position
		}
	}
	return widest
}
