package fsmspec

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
)

func (r *roleCheck) checkState(at place, name string, state State) {
	checkStateName(at, name)
	r.checkTransitions(at, name, "send", state.Send)
	r.checkTransitions(at, name, "receive", state.Receive)
	r.checkTransitions(at, name, "event", state.Event)
	r.checkFollows(at.key("follows"), state.Follows)
	r.checkWas(at.key("was"), name, state.Was)
	if state.Final {
		checkFinal(at, state)
		return
	}
	if state.Cancels {
		at.key("cancels").faultf("only a final state can cancel; add final: true")
	}
	r.checkDefer(at.key("defer"), state)
	r.checkTimeout(at, state)
}

func (r *roleCheck) checkTransitions(in place, from, key string, table map[string]string) {
	for _, name := range inOrder(in.key(key), table) {
		at, target := in.key(key).key(name), table[name]
		if checkName(at, key, name) {
			if key != "event" && message.Type(name).IsReport() {
				at.faultf("%s %s is a problem report, which every state handles; leave it out", key, plain.Quote(name))
			}
			r.checkSpelling(at, name)
		}
		if !r.has(target) {
			fault := fmt.Sprintf("%s %s leads to the unknown state %s", key, plain.Quote(name), plain.Quote(target))
			meant, ok := r.guess(target, r.states)
			if !ok {
				at.faultf("%s", fault)
				continue
			}
			at.faultf("%s; did you mean %q?", fault, meant)
			target = meant
		}
		r.next[from] = append(r.next[from], target)
	}
}

func (r *roleCheck) checkSpelling(at place, name string) {
	folded := ident.FoldName(name)
	if first, seen := r.spellings[folded]; !seen {
		r.spellings[folded] = name
	} else if first != name {
		at.faultf("%s and %s are the same name, since case and punctuation do not count; use one spelling",
			plain.Quote(name), plain.Quote(first))
	}
}

func checkFinal(at place, state State) {
	refuse := func(key string, has bool) {
		if has {
			at.key(key).faultf("a final state cannot have %s", key)
		}
	}
	refuse("send", len(state.Send) > 0)
	refuse("receive", len(state.Receive) > 0)
	refuse("event", len(state.Event) > 0)
	refuse("defer", len(state.Defer) > 0)
	refuse("timeout", state.Timeout != Timeout{})
}

func (r *roleCheck) checkDefer(list place, state State) {
	here := map[string]bool{}
	for name := range state.Receive {
		here[ident.FoldName(name)] = true
	}
	for i, name := range state.Defer {
		switch at, folded := list.item(i), ident.FoldName(name); {
		case here[folded]:
			at.faultf("defer names %s, which this state already receives", plain.Quote(name))
		case r.received[folded] != "":
			if name != r.received[folded] {
				at.faultf("defer names %s, which the role receives as %s; use one spelling",
					plain.Quote(name), plain.Quote(r.received[folded]))
			}
		case !r.partial:
			at.faultf("defer names %s, which the role never receives%s", plain.Quote(name), r.hint(name, r.receives))
		}
	}
}

func (r *roleCheck) checkFollows(list place, follows []string) {
	for i, name := range follows {
		switch at := list.item(i); {
		case r.peer == nil && !isStateName(name):
			checkStateName(at.called("follows "+plain.Quote(name)), name)
		case r.peer != nil && len(r.peer.states) > 0 && !r.peer.has(name):
			at.faultf("follows names %s, which is no state of role %s%s",
				plain.Quote(name), plain.Quote(r.peer.name), r.hint(name, r.peer.states))
		}
	}
}

func (r *roleCheck) checkWas(list place, state string, was []string) {
	for i, name := range was {
		switch other, taken := r.renamed[name]; {
		case name == "":
			list.item(i).faultf("was has an empty name")
		case r.has(name):
			list.item(i).faultf("was names %s, which is still a state", plain.Quote(name))
		case taken:
			list.item(i).faultf("was names %s, which state %s already claims", plain.Quote(name), plain.Quote(other))
		default:
			r.renamed[name] = state
		}
	}
}

func (r *roleCheck) checkTimeout(in place, state State) {
	at, timeout := in.key("timeout").called("timeout"), state.Timeout
	checkSign(at, "after", timeout.After)
	checkSign(at, "resend", timeout.Resend)
	checkSign(at, "extend", timeout.Extend)
	checkSign(at, "retry", timeout.Retry)
	checkSign(at, "ask", timeout.Ask)
	if learn := timeout.Learn; (learn != Bounds{} || at.key("learn").source.Exists()) &&
		(learn.Min <= 0 || learn.Min > timeout.After || learn.Max < timeout.After) {
		at.key("learn").faultf("learn needs a min and a max, with after between them")
	}
	switch {
	case timeout.After == 0 && (timeout != Timeout{} || at.source.Exists()):
		at.key("after").faultf("after is missing; want how long to wait")
	case timeout.After > 0 && timeout.Resend >= timeout.After:
		at.key("resend").faultf("resend must be less than after, or the time is up before anything is sent again")
	}

	switch _, isEvent := state.Event[timeout.Then]; {
	case strings.Contains(timeout.Then, "."):
		r.checkTimeoutCode(at.key("then"), problem.Code(timeout.Then))
	case timeout.Then != "" && !isEvent && !lostTransitions(in.source):
		at.key("then").faultf("then is %s, which is neither a problem code nor an event of this state%s",
			plain.Quote(timeout.Then), r.hint(timeout.Then, slices.Sorted(maps.Keys(state.Event))))
	}
}

func (r *roleCheck) checkTimeoutCode(at place, code problem.Code) {
	quoted := plain.Quote(string(code))
	switch departures, scope := code.Departures(), code.Scope(); {
	case len(departures) > 0:
		at.faultf("the problem code %s %s", quoted, strings.Join(departures, ", and "))
	case scope == problem.ScopeMessage && !code.IsWarning():
		at.faultf("the error %s has scope m, but a timeout has no message to remove; use p or a state", quoted)
	case scope.IsState() && !r.has(string(scope)):
		at.faultf("the scope of %s is no state of this role%s", quoted, r.hint(string(scope), r.states))
	}
}
