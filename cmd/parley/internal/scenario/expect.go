package scenario

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/engine/sim"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/internal/instep"
	"github.com/parley-engine/parley/threads"
)

// none is the status of a party with no thread, the cause of one with no error, and the point of one that has passed none.
const none = "none"

var statuses = []string{
	string(threads.Active), string(threads.Reset), string(threads.Completed), string(threads.Abandoned), string(threads.Silenced), none,
}

// A want is one thing that is expected: of a role, or else of both.
type want struct {
	line      int
	role, key string
	value     string
}

func (s *Scenario) readWants(v doc.Value) []want {
	if s.spec == nil {
		return nil
	}
	v.Only(slices.Concat(s.roles, expectKeys)...)
	if len(v.Map()) == 0 {
		v.Faultf("expect needs a role or in_step")
	}
	var wants []want
	for _, role := range s.roles {
		party := v.Get(role)
		if party.Only(partyKeys...); party.Exists() && len(party.Map()) == 0 {
			party.Faultf("nothing is expected of %s; give one of %s", role, strings.Join(partyKeys, ", "))
		}
		for _, key := range partyKeys {
			if value := party.Get(key); value.Exists() {
				wants = append(wants, want{value.Line(), role, key, s.readWanted(value, role, key)})
			}
		}
	}
	if value := v.Get("in_step"); value.Exists() {
		wants = append(wants, want{line: value.Line(), key: "in_step", value: strconv.FormatBool(value.Bool())})
	}
	return wants
}

// readWanted returns a value as [view.fact] would write it.
func (s *Scenario) readWanted(v doc.Value, role, key string) string {
	switch key {
	case "state":
		return readName(v, s.states(role), "a state of "+role)
	case "status":
		return readName(v, statuses, "a status")
	case "steps":
		var steps []string
		for _, item := range v.List() {
			steps = append(steps, s.readMove(item, role, "a message or event of "+role, fsmspec.Send, fsmspec.Receive, fsmspec.Event))
		}
		return list(steps)
	case "errors":
		return strconv.Itoa(v.Int())
	case "point":
		return readName(v, append(s.states(role), none), "a state of "+role)
	case "disputed":
		return strconv.FormatBool(v.Bool())
	}
	return cmp.Or(v.Text(), none)
}

func list(names []string) string { return "[" + strings.Join(names, ", ") + "]" }

func (r *run) expect(ctx context.Context, wants []want) error {
	views := map[string]view{}
	for _, role := range r.roles {
		v, err := r.actors[role].view(ctx)
		if err != nil {
			return err
		}
		views[role] = v
	}
	for _, w := range wants {
		if w.role != "" {
			if got := views[w.role].fact(w.key); got != w.value {
				r.fail(w.line, w.role+"."+w.key, w.value, got)
			}
			continue
		}
		a, b := views[r.roles[0]], views[r.roles[1]]
		if got := strconv.FormatBool(inStep(r.spec, a, b, r.net.Transcript())); got != w.value {
			r.fail(w.line, w.key, w.value, got+" ("+a.summary()+"; "+b.summary()+")")
		}
	}
	return nil
}

// A view is the thread as one party has it.
type view struct {
	thread             engine.Thread
	role, state, cause string
	status             threads.Status
	errors             int
	steps              []taken
}

func (v view) fact(key string) string {
	switch key {
	case "state":
		return v.state
	case "status":
		return cmp.Or(string(v.status), none)
	case "steps":
		var names []string
		for _, step := range v.steps {
			names = append(names, step.Name)
		}
		return list(names)
	case "errors":
		return strconv.Itoa(v.errors)
	case "point":
		return cmp.Or(v.thread.Point, none)
	case "disputed":
		return strconv.FormatBool(v.thread.Dispute != nil)
	}
	return cmp.Or(v.cause, none)
}

func (v view) summary() string {
	return v.role + " is " + v.fact("status") + " after " + v.fact("steps")
}

// inStep leaves out the messages that their receiver's state has it ignore.
func inStep(spec *fsmspec.Spec, a, b view, transcript sim.Transcript) bool {
	ignored := map[string]bool{}
	for _, entry := range transcript {
		if e := entry.Event; e != nil && e.Kind == threads.EventIgnored {
			ignored[e.Message.ID] = true
		}
	}
	moving, roles := spec.MovingMessages(), spec.Expanded().Roles
	party := func(v view, peer string) instep.Party[string] {
		p := instep.Party[string]{Status: v.status, HasPoint: v.thread.Point != "", State: v.state}
		p.Ends = slices.DeleteFunc(spec.Counterparts(peer, v.state), func(state string) bool { return !roles[peer].States[state].Final })
		for _, step := range v.steps {
			switch {
			case step.ID == "":
			case ignored[step.ID]:
				p.Unheeded = p.Unheeded || slices.Contains(moving, step.Name)
			case slices.Contains(moving, step.Name):
				p.Moves = append(p.Moves, step.ID)
			default:
				p.Idle = append(p.Idle, step.ID)
			}
		}
		return p
	}
	return instep.Agree(party(a, b.role), party(b, a.role))
}
