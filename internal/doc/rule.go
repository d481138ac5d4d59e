package doc

import "github.com/parley-engine/parley/problem"

// A Rule is an entry under problems, in a definition or a scenario. It converts to a policy.Rule.
type Rule[Action ~string] struct {
	Code  string
	Then  Action
	After int
	Scope problem.Scope
}

// ReadRule reads one, and does not validate it.
func ReadRule[Action ~string](v Value) Rule[Action] {
	v.Only("code", "then", "after", "scope")
	return Rule[Action]{v.Get("code").Text(), Action(v.Get("then").Text()), v.Get("after").Int(), problem.Scope(v.Get("scope").Text())}
}
