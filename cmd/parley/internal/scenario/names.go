package scenario

import (
	"slices"
	"strings"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
)

// names returns, sorted, the names of a role's transitions with one of the verbs.
func names(role fsmspec.Role, verbs ...fsmspec.Verb) []string {
	var all []string
	for _, state := range role.States {
		for _, move := range state.Moves() {
			if slices.Contains(verbs, move.Verb) {
				all = append(all, move.Name)
			}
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
func (s *Scenario) readMove(v doc.Value, role, complaint string, verbs ...fsmspec.Verb) string {
	if !slices.Contains(s.roles, role) {
		return v.Text()
	}
	return readName(v, names(s.spec.Roles[role], verbs...), complaint)
}

// readCode leaves a flat code to the engine, which knows whether the dialect has them.
func (s *Scenario) readCode(v doc.Value) problem.Code {
	code := problem.Code(v.Text())
	if code == "" {
		v.Want("a problem code")
	} else if err := code.Validate(); err != nil && !code.IsFlat() && (s.spec == nil || s.spec.Codes[code] == "") {
		v.Faultf("%s", fail.Text(err))
	}
	return code
}
