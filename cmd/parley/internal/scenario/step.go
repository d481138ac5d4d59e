package scenario

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
)

// A step is one entry of steps. Its verb says which other fields are set.
type step struct {
	source doc.Value
	index  int // In the list of steps.
	line   int
	verb   string
	role   string
	name   string // Of a message or event, or a scope.
	to     string // The state to choose.
	body   any
	code   problem.Code
	nth    int // 0 if it was left out.
	span   time.Duration
	on     bool // The value of partition or manual.
	fails  bool
	wants  []want
}

// verbs has the keys that may go with each verb. Of those, as and with must, and
// so must the to of a choose.
var verbs = map[string][]string{
	"send":      {"as", "body", "to", "fails"},
	"fire":      {"as", "body", "to", "fails"},
	"report":    {"as", "fails"},
	"refuse":    {"as", "with"},
	"warn":      {"as", "with"},
	"choose":    {"as", "to"},
	"escalate":  {"as", "fails"},
	"deliver":   {"nth", "fails"},
	"drop":      {"nth"},
	"duplicate": {"nth"},
	"timeout":   {"fails"},
	"advance":   {"fails"},
	"jump":      {"fails"},
	"partition": nil,
	"manual":    nil,
	"restart":   nil,
	"expect":    nil,
}

func (s *Scenario) readStep(v doc.Value) step {
	v.Only(stepKeys...)
	st := step{source: v, line: v.Line(), verb: readVerb(v), fails: v.Get("fails").Bool()}
	if as := v.Get("as"); as.Exists() {
		st.role = s.readRole(as)
	}
	if nth := v.Get("nth"); nth.Exists() {
		if st.nth = nth.Int(); st.nth < 1 {
			nth.Want("1 or more")
		}
	}
	if with := v.Get("with"); with.Exists() {
		if st.code = s.readCode(with); st.verb == "warn" && !st.code.IsWarning() {
			with.Want(`a warning, which begins with "w."`)
		}
	}
	if to := v.Get("to"); to.Exists() && slices.Contains(s.roles, st.role) {
		st.to = readName(to, s.states(st.role), "a state of "+st.role)
	}
	if body := v.Get("body"); body.Kind() == doc.Map {
		st.body = message.JSON(body.JSON())
	} else if body.Kind() != doc.Null {
		body.Want("a map")
	}
	if st.verb != "" {
		s.readArgument(v.Get(st.verb), &st)
	}
	return st
}

// readVerb returns a step's one verb, and holds its other keys to it.
func readVerb(v doc.Value) string {
	all := slices.Sorted(maps.Keys(verbs))
	found := slices.DeleteFunc(slices.Clone(all), func(verb string) bool { return !v.Get(verb).Exists() })
	if len(found) > 1 {
		v.Faultf("a step does one thing, and this has %s", strings.Join(found, " and "))
		return ""
	} else if len(found) == 0 {
		// An unknown key is a fault already, and was probably meant as the verb.
		if !slices.ContainsFunc(v.Map(), doc.Value.Unreadable) {
			v.Faultf("a step needs one of %s", strings.Join(all, ", "))
		}
		return ""
	}
	verb := found[0]
	for _, key := range stepKeys[len(verbs):] {
		switch has, fits := v.Get(key).Exists(), slices.Contains(verbs[verb], key); {
		case has && !fits:
			v.Get(key).Faultf("%q does not go with %q", key, verb)
		case !has && fits && key == "as":
			v.Faultf(`%q needs "as", the role that does it`, verb)
		case !has && verb == "choose" && key == "to":
			v.Faultf(`%q needs "to", a state`, verb)
		case !has && fits && key == "with":
			v.Faultf(`%q needs "with", a problem code`, verb)
		}
	}
	return verb
}

// readArgument reads the value of the step's verb.
func (s *Scenario) readArgument(v doc.Value, st *step) {
	switch st.verb {
	case "send":
		st.name = s.readMove(v, st.role, "a message that "+st.role+" sends", fsmspec.Send)
	case "fire":
		st.name = s.readMove(v, st.role, "an event of "+st.role, fsmspec.Event)
	case "refuse", "warn", "choose":
		st.name = s.readMove(v, st.role, "a message that "+st.role+" receives", fsmspec.Receive)
	case "report":
		st.code = s.readCode(v)
	case "escalate":
		if slices.Contains(s.roles, st.role) {
			st.name = readName(v, append(s.states(st.role), "m", "p"), "a scope of "+st.role)
		}
	case "advance", "jump":
		if st.span = v.Duration(); st.span == 0 {
			v.Want("a length of time, such as 14d")
		}
	case "partition", "manual":
		if st.on = v.Bool(); v.Kind() == doc.Null {
			v.Want("true or false")
		}
	case "expect":
		st.wants = s.readWants(v)
	default:
		st.role = s.readRole(v)
	}
}

func (s *Scenario) states(role string) []string {
	return slices.Sorted(maps.Keys(s.spec.Roles[role].States))
}
