package scenario

import (
	"maps"
	"slices"
	"strings"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
)

// moves picks some of the transitions of a state.
type moves func(fsmspec.State) map[string]string

func sends(s fsmspec.State) map[string]string    { return s.Send }
func receives(s fsmspec.State) map[string]string { return s.Receive }
func events(s fsmspec.State) map[string]string   { return s.Event }

// names returns, sorted, the names of those transitions in all of a role's states.
func names(role fsmspec.Role, kinds ...moves) []string {
	var all []string
	for _, state := range role.States {
		for _, kind := range kinds {
			all = slices.AppendSeq(all, maps.Keys(kind(state)))
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// readName reads one of the valid names. The complaint is what any other is not.
func readName(v doc.Value, valid []string, complaint string) string {
	name := v.Text()
	if slices.Contains(valid, name) {
		return name
	}
	hint := "there is none"
	if nearest, ok := doc.Nearest(name, valid); ok {
		hint = "did you mean " + plain.Quote(nearest) + "?"
	} else if len(valid) > 0 {
		hint = "want one of " + plain.Cut(strings.Join(valid, ", "), 200)
	}
	v.Faultf("%s is not %s; %s", plain.Quote(name), complaint, hint)
	return name
}

func (s *Scenario) readRole(v doc.Value) string {
	if s.spec == nil {
		return v.Text()
	}
	return readName(v, s.roles, "a role")
}

// readMove reads the name of a transition. It finds no fault if the role is unknown,
// which is one already.
func (s *Scenario) readMove(v doc.Value, role, complaint string, kinds ...moves) string {
	if !slices.Contains(s.roles, role) {
		return v.Text()
	}
	return readName(v, names(s.spec.Roles[role], kinds...), complaint)
}

// readCode leaves a flat code to the engine, which knows whether the dialect has them.
func readCode(v doc.Value) problem.Code {
	code := problem.Code(v.Text())
	if code == "" {
		v.Want("a problem code")
	} else if err := code.Validate(); err != nil && !code.IsFlat() {
		v.Faultf("%s", reason(err))
	}
	return code
}

// reason returns an error's text without its kind.
func reason(err error) string {
	_, text := fail.Split(err)
	return text
}
