package step

import (
	"cmp"
	"slices"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
)

// scopeOf returns the scope of a received report, with a state as the peer names it (rule 6).
func (r *run) scopeOf(report *problem.Report) problem.Scope {
	switch code := report.Code; {
	case r.ends(code):
		return problem.ScopeProtocol
	case r.settings().Codes[code] != "":
		return r.settings().Codes[code]
	case code.Scope() == "":
		return cmp.Or(r.scopeByRule(code), report.Scope())
	}
	return report.Scope()
}

// declares reports whether a code is one of the protocol's own, or one that DIDComm itself
// prescribes against its grammar.
func (r *run) declares(code problem.Code) bool {
	return r.settings().Codes[code] != "" || isBadLang(code)
}

func isBadLang(code problem.Code) bool { return code == "w.msg.bad-lang" || code == "e.msg.bad-lang" }

// ends reports whether a code is an error in a protocol where every error ends the thread.
func (r *run) ends(code problem.Code) bool { return r.settings().EveryErrorEnds && !code.IsWarning() }

// scopeByRule returns the scope that the longest matching rule with one gives a code.
func (r *run) scopeByRule(code problem.Code) problem.Scope {
	for _, rules := range []policy.Rules{r.settings().Problems, r.env.Problems} {
		scoped := slices.DeleteFunc(slices.Clone(rules), func(rule policy.Rule) bool { return rule.Scope == "" })
		if rule, ok := scoped.Match(code); ok {
			return rule.Scope
		}
	}
	return ""
}

// counterpart returns the scope as we name it: for a state of the peer's, the
// counterpart in which we last stood, or p if there is none.
func (r *run) counterpart(scope problem.Scope) problem.Scope {
	if !scope.IsState() {
		return scope
	}
	if r.p != nil {
		if state, _, ok := r.t.LastVisit(r.p.Counterparts(string(scope)), record.CurrentVisit); ok {
			return problem.Scope(state)
		}
	}
	return problem.ScopeProtocol
}

// wider returns the scope that undoes more: "m" is narrower than any state, and
// any state than "p". Of two states the earlier is wider; visited tells where a
// thread last stood in one. A state it never stood in compares with nothing, so
// the result is "p". An empty scope yields to the other.
func wider(a, b problem.Scope, visited func(state string) (position int64, ok bool)) problem.Scope {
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
