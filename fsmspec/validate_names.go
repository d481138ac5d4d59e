package fsmspec

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
)

// knownNames holds, sorted, the names that a definition's top-level keys may refer to.
type knownNames struct {
	*speller
	roles, states []string
	messages      []string // Those that are sent or received.
	entries       []string // The same, with local events and ignored messages.
	// complete is set if the roles could be read whole, so that a name which they lack is wrong.
	complete bool
}

func namesIn(expanded *Spec, roles []*roleCheck, spell *speller) *knownNames {
	k := &knownNames{
		speller: spell, roles: slices.Sorted(maps.Keys(expanded.Roles)),
		complete: len(roles) > 0 && !slices.ContainsFunc(roles, (*roleCheck).incomplete),
	}
	for _, role := range expanded.Roles {
		for name, state := range role.States {
			k.states, k.entries = append(k.states, name), append(k.entries, state.Ignore...)
			for _, move := range state.Moves() {
				if k.entries = append(k.entries, move.Name); !isLocal(move) {
					k.messages = append(k.messages, move.Name)
				}
			}
		}
	}
	for _, names := range []*[]string{&k.states, &k.messages, &k.entries} {
		slices.Sort(*names)
		*names = slices.Compact(*names)
	}
	return k
}

func (k *knownNames) lacks(names []string, name string) bool {
	_, found := slices.BinarySearch(names, name)
	return !found && k.complete
}

// checkScope holds a scope, if one is given, to being m, p or a state.
func (k *knownNames) checkScope(at place, scope problem.Scope) {
	name := string(scope)
	if _, found := slices.BinarySearch(k.states, name); found || !scope.IsState() {
		return
	}
	if checkRuleField(at, policy.Rule{Code: "*", Scope: scope}) && k.complete {
		at.faultf("scope %s is not m, p or a state of any role%s", plain.Quote(name), k.hint(name, k.states))
	}
}

func (s *Spec) checkCodes(list place, known *knownNames) {
	const longest = 256
	for _, code := range inOrder(list, s.Codes) {
		at, scope := list.key(string(code)).called("code "+plain.Quote(string(code))), s.Codes[code]
		switch own := code.Scope(); {
		case code == "" || len(code) > longest || strings.ContainsFunc(string(code), isBlank):
			at.faultf("a code has 1 to %d bytes, and no space or control character", longest)
		case scope == "":
			at.faultf("its scope is missing; want m, p or a state")
		case own != "" && !own.IsState() && own != scope:
			at.faultf("other agents read its scope as %s, so it cannot be %s", own, plain.Quote(string(scope)))
		default:
			known.checkScope(at, scope)
		}
	}
}

func (s *Spec) checkSendAgain(list place) {
	scoped := slices.DeleteFunc(slices.Clone(s.Problems), func(rule policy.Rule) bool { return rule.Scope == "" })
	for i, code := range s.SendAgain {
		switch rule, _ := scoped.Match(code); {
		case code.IsWarning() || cmp.Or(s.Codes[code], code.Scope(), rule.Scope) != problem.ScopeMessage:
			list.item(i).faultf("send_again names %s, which is no error of scope m; give it that scope under codes", plain.Quote(string(code)))
		case s.EveryErrorEnds:
			list.item(i).faultf("send_again names %s, but with every_error_ends no error has scope m", plain.Quote(string(code)))
		}
	}
}

func (s *Spec) checkWins(top place, known *knownNames) {
	list := top.key("wins")
	if len(s.Wins) > 0 && !s.Sequenced && !top.key("sequenced").source.Unreadable() {
		list.faultf("wins needs sequenced: true, since only order headers show which messages crossed")
	}
	for i, name := range s.Wins {
		if known.lacks(known.messages, name) {
			list.item(i).faultf("wins names %s, which no role sends or receives%s", plain.Quote(name), known.hint(name, known.messages))
		}
	}
}

// acceptable lists the kinds of finding that a definition may accept. Package verify names them.
var acceptable = []string{
	"refusal", "deadlock", "out-of-step", "endless", "loss", "no-counterpart", "unsequenced", "too-late", "dispute", "one-role", "unused",
}

func (s *Spec) checkAccept(list place, known *knownNames) {
	for i, accepted := range s.Accept {
		at := list.item(i).called(fmt.Sprintf("accept entry %d", i+1))
		if kind := accepted.Kind; !slices.Contains(acceptable, kind) {
			hint := known.hint(kind, acceptable)
			if hint == "" {
				hint = "; want one of " + strings.Join(acceptable, ", ")
			}
			at.key("kind").faultf("kind is %s, which is no kind of finding%s", plain.Quote(kind), hint)
		}
		if strings.TrimSpace(accepted.Reason) == "" {
			at.key("reason").faultf("reason is missing; say why the finding is intended")
		}
		check := func(key, name string, names []string) {
			if name != "" && known.lacks(names, name) {
				at.key(key).faultf("the definition has no %s %s%s", key, plain.Quote(name), known.hint(name, names))
			}
		}
		check("role", accepted.Role, known.roles)
		check("state", accepted.State, known.states)
		check("message", accepted.Message, known.entries)
	}
}
