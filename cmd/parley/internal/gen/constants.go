package gen

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
)

// A group is the constants of one kind, such as "state".
type group struct {
	kind      string
	Doc, Type string
	Constants []constant
}

// A constant's Doc reads on from its Name, and is one line that is safe in a comment.
type constant struct{ Name, Value, Doc string }

// uses holds, for each name and each thing that is said of it, the roles of which
// that is true.
type uses map[string]map[string][]string

func (u uses) add(name, what, role string) {
	if u[name] == nil {
		u[name] = map[string][]string{}
	}
	if !slices.Contains(u[name][what], role) {
		u[name][what] = append(u[name][what], role)
	}
}

// What is said of a name, up to the roles. Sorted backward, the phrases of one kind
// stand in the order in which they read best.
const (
	initialIn  = "the initial state of "
	middleIn   = "a state of "
	finalIn    = "a final state of "
	sentBy     = "sent by "
	receivedBy = "received by "
	ignoredBy  = "ignored by "
	firedBy    = "a local event of "
	scopeIn    = "the scope that goes back to this state of "
)

func groupsOf(written *fsmspec.Spec, prefix string) []group {
	spec := written.Expanded()
	roles := group{kind: "role", Doc: "The roles."}
	states, messages, events, scopes := uses{}, uses{}, uses{}, uses{}
	for _, role := range slices.Sorted(maps.Keys(spec.Roles)) {
		initial := spec.Roles[role].Initial
		roles.Constants = append(roles.Constants, constant{
			prefix + "Role" + camel(role), role, "is the role that begins in the state " + strconv.Quote(initial),
		})
		for name, state := range spec.Roles[role].States {
			switch {
			case name == initial:
				states.add(name, initialIn, role)
			case state.Final:
				states.add(name, finalIn, role)
			default:
				states.add(name, middleIn, role)
			}
			if problem.Scope(name).Valid() {
				scopes.add(name, scopeIn, role)
			}
			for message := range state.Send {
				messages.add(message, sentBy, role)
			}
			for message := range state.Receive {
				messages.add(message, receivedBy, role)
			}
			for _, message := range state.Ignore {
				messages.add(message, ignoredBy, role)
			}
			for event := range state.Event {
				events.add(event, firedBy, role)
			}
		}
	}
	return []group{
		roles,
		{kind: "state", Doc: "The states.", Constants: states.constants(prefix + "State")},
		{kind: "message", Doc: "The messages.", Constants: messages.constants(prefix + "Message")},
		{kind: "event", Doc: "The local events.", Constants: events.constants(prefix + "Event")},
		{
			kind: "scope", Doc: "The scopes, which say how much an error undoes.", Type: "problem.Scope",
			Constants: withFixedScopes(scopes.constants(prefix+"Scope"), prefix),
		},
		{kind: "code", Doc: "The protocol's own problem codes.", Type: "problem.Code", Constants: codesOf(spec, prefix+"Code")},
	}
}

func codesOf(spec *fsmspec.Spec, prefix string) []constant {
	var list []constant
	for _, code := range slices.Sorted(maps.Keys(spec.Codes)) {
		list = append(list, constant{prefix + camel(string(code)), string(code), "has the scope " + strconv.Quote(string(spec.Codes[code]))})
	}
	return list
}

// constants returns one for each name, sorted.
func (u uses) constants(prefix string) []constant {
	var list []constant
	for _, name := range slices.Sorted(maps.Keys(u)) {
		var phrases []string
		for _, what := range slices.Backward(slices.Sorted(maps.Keys(u[name]))) {
			var roles []string
			for _, role := range u[name][what] {
				roles = append(roles, strconv.Quote(role))
			}
			phrases = append(phrases, what+strings.Join(roles, " and "))
		}
		list = append(list, constant{prefix + camel(name), name, "is " + strings.Join(phrases, ", and ")})
	}
	return list
}

// withFixedScopes puts m and p before the states' scopes. Their names mean the same
// in every file, so a state that would take one gets an underscore, which no other has.
func withFixedScopes(states []constant, prefix string) []constant {
	fixed := []constant{
		{prefix + "ScopeMessage", string(problem.ScopeMessage), "is the scope that undoes one message"},
		{prefix + "ScopeProtocol", string(problem.ScopeProtocol), "is the scope that resets or abandons the whole thread"},
	}
	for i, state := range states {
		if slices.ContainsFunc(fixed, func(c constant) bool { return c.Name == state.Name }) {
			states[i].Name += "_"
		}
	}
	return append(fixed, states...)
}
