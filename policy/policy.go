// Package policy decides what to do about a problem: whether to tolerate a
// warning, escalate it or ask the host; what to do when a wait runs out; and how
// long to wait before trying again.
package policy

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
)

// An Action is what is done with a received warning.
type Action string

// The actions. The empty Action is Tolerate.
const (
	Tolerate Action = "tolerate" // Tell the host and go on.
	Escalate Action = "escalate" // Answer with an error, which takes effect on both sides.
	Ask      Action = "ask"      // Park the warning until the host answers it.
)

// A Rule says what to do about the codes that begin with a prefix.
type Rule struct {
	// Code is a prefix of whole tokens, in which "*" is any one token.
	Code string
	// Then is what to do with a matching warning. Default [Tolerate].
	Then Action
	// After is the number of matching warnings on a thread that are tolerated
	// before Then applies.
	After int
	// Scope is the scope of an escalation, which is widened to the warning's own
	// if that is wider. It also gives a scope to a matching code that has none.
	Scope problem.Scope
}

// Validate returns a [*problem.Error] for the first thing wrong with r.
func (r Rule) Validate() error {
	for token := range strings.SplitSeq(strings.TrimSuffix(r.Code, "."), ".") {
		if token == "" || token != "*" && strings.Contains(token, "*") || strings.ContainsFunc(token, unicode.IsSpace) {
			return fail.Argument("code", r.Code,
				"code %s is no prefix of whole tokens, such as w.m.req or w.*.xfer", plain.Quote(r.Code))
		}
	}
	switch {
	case r.Then != "" && r.Then != Tolerate && r.Then != Escalate && r.Then != Ask:
		return fail.Argument("then", string(r.Then), "then is %s; want tolerate, escalate or ask", plain.Quote(string(r.Then)))
	case r.After < 0:
		return fail.Argument("after", fmt.Sprint(r.After), "after is %d; want 0 or more", r.After)
	case r.Scope != "" && !r.Scope.Valid():
		return fail.Argument("scope", string(r.Scope), "scope is %s; want m, p or a state", plain.Quote(string(r.Scope)))
	}
	return nil
}

// Decide returns the rule's decision on the nth warning that it matched, from 1.
func (r Rule) Decide(n int) Decision {
	if n <= r.After || r.Then == "" {
		return Decision{Action: Tolerate, Scope: r.Scope}
	}
	return Decision{Action: r.Then, Scope: r.Scope}
}

// Rules is a list of rules, in which the longest match wins.
type Rules []Rule

// Match returns the rule with the most tokens that matches code. Among equals,
// the one with fewer wildcards wins, and then the first.
func (rs Rules) Match(code problem.Code) (Rule, bool) {
	var best Rule
	bestTokens, bestWild := 0, 0
	for _, r := range rs {
		tokens, wild := strings.Count(strings.TrimSuffix(r.Code, "."), ".")+1, strings.Count(r.Code, "*")
		if (tokens > bestTokens || tokens == bestTokens && wild < bestWild) && code.HasPrefix(r.Code) {
			best, bestTokens, bestWild = r, tokens, wild
		}
	}
	return best, bestTokens > 0
}

// A Decision is the answer to a warning.
type Decision struct {
	Action Action
	// Scope is the scope to escalate with: "m", "p" or one of our states. It is
	// widened to the warning's own, which is also the default.
	Scope problem.Scope
	// Detail holds further descriptors for the error, such as "third-time".
	Detail string
}

// A Warning is a received warning as a [WarningFunc] sees it.
type Warning struct {
	Report   *problem.Report
	Protocol string
	Peer     string
	State    string // Our current state.
	// Count is the number of warnings on the thread that matched the same rule
	// as this one, or like it matched none. It includes this one.
	Count int
}

// A WarningFunc is the host's own policy. It is given what the rules decided, and has
// the last word. It runs inside the step, perhaps more than once for a warning,
// so it must have no side effects and must not call the engine.
type WarningFunc func(w Warning, byRules Decision) Decision
