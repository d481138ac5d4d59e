package fsmspec

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
)

func (r *roleCheck) checkState(at place, name string, known *knownNames) {
	written, whole := r.written.States[name], r.States[name]
	checkStateName(at, name)
	r.next[name] = append(r.next[name], r.checkEntries(at, written, known)...)
	r.checkFollows(at.key("follows"), written.Follows)
	r.checkWas(at.key("was"), name, written.Was)
	if written.Commits && name == r.Initial && !r.partial && !r.misled && !r.isEntered(name) {
		at.key("commits").faultf("no step leads to the initial state, so it has nothing to commit; move commits to a later state")
	}
	if whole.Final {
		if !written.Final && !written.Cancels { // Otherwise the inherited moves are held to that too.
			at = at.called("which is final as the role inherits it")
			whole = written.over(State{Final: true, Cancels: whole.Cancels})
		}
		r.checkFinal(at, whole)
		return
	}
	if written.Cancels {
		at.key("cancels").faultf("only a final state can cancel; add final: true")
	}
	r.checkDefer(at.key("defer"), written)
	r.checkTimeout(at, written.Timeout, whole.Event)
}

// isEntered reports whether a step leads to the state from another.
func (r *roleCheck) isEntered(state string) bool {
	return slices.ContainsFunc(r.states, func(from string) bool { return from != state && slices.Contains(r.next[from], state) })
}

// checkEntries checks the keys that a state shares with "any". It returns the states
// that misspelt targets stand for.
func (r *roleCheck) checkEntries(in place, state State, known *knownNames) (meant []string) {
	for _, verb := range verbs {
		table := in.key(string(verb))
		targets, choices := state.tables(verb)
		for _, name := range inOrder(table, *targets) {
			at := table.key(name)
			if checkName(at, string(verb), name) {
				if verb != Event && message.Type(name).IsReport() {
					at.faultf("%s %s is a problem report, which every state handles; leave it out", verb, plain.Quote(name))
				}
				r.checkSpelling(at, name)
			}
			meant = append(meant, r.checkTargets(at, state.move(verb, name))...)
		}
		for _, name := range inOrder(table, *choices) {
			if _, ok := (*targets)[name]; !ok {
				table.faultf("Choose has %s %s, which is no transition; give it its first state", verb, plain.Quote(name))
			}
		}
	}
	r.checkIgnore(in.key("ignore"), state, known)
	return meant
}

func (r *roleCheck) checkTargets(entry place, move Move) (meant []string) {
	listed := map[string]bool{}
	for i, target := range move.To {
		at, what := entry.item(i), fmt.Sprintf("%s %s", move.Verb, plain.Quote(move.Name))
		switch {
		case r.has(target) && listed[target]:
			at.faultf("%s lists the state %s twice", what, plain.Quote(target))
		case !r.has(target):
			guess, ok := r.guess(target, r.states)
			if ok {
				meant = append(meant, guess)
			}
			at.faultf("%s leads to the unknown state %s%s", what, plain.Quote(target), didYouMean(guess, ok))
		}
		listed[target] = true
	}
	return meant
}

func (r *roleCheck) checkIgnore(list place, state State, known *knownNames) {
	for i, name := range state.Ignore {
		at := list.item(i)
		_, received := state.Receive[name]
		_, declared := r.spec.Messages[name]
		switch {
		case !checkName(at, "ignore", name):
		case message.Type(name).IsReport():
			at.faultf("ignore names %s, but every state handles a problem report", plain.Quote(name))
		case received || slices.Contains(state.Defer, name):
			at.faultf("ignore names %s, which is received or deferred here", plain.Quote(name))
		case r.peer != nil && !declared && known.lacks(known.messages, name):
			at.faultf("ignore names %s, which no role sends or receives%s", plain.Quote(name),
				cmp.Or(r.hint(name, known.messages), "; if other agents send it, list it under messages"))
		default:
			r.checkSpelling(at, name)
		}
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

func (r *roleCheck) checkFinal(at place, state State) {
	for _, move := range state.Moves() {
		for _, name := range move.To {
			switch entry, target := at.key(string(move.Verb)).key(move.Name), r.States[name]; {
			case move.Verb == Event || !r.has(name):
			case !target.Final:
				entry.faultf("%s %s leads to %s, but a final state may lead only to a final one", move.Verb, plain.Quote(move.Name), plain.Quote(name))
			case state.Cancels && !target.Cancels:
				entry.faultf("%s %s leads to %s, but a state that cancels may lead only to one that cancels, since its effects are undone",
					move.Verb, plain.Quote(move.Name), plain.Quote(name))
			}
		}
	}
	refuse := func(key string, has bool) {
		if has {
			at.key(key).faultf("a final state cannot have %s", key)
		}
	}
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

// checkInheritedWas keeps the earlier names that the role inherits from being used again. A
// thread that stood in a new state of such a name would be moved to the inherited one.
func (r *roleCheck) checkInheritedWas() {
	inherited := r.spec.Roles[r.written.source()].States
	for _, state := range r.states {
		for _, name := range inherited[state].Was {
			if _, sourcesFault := inherited[name]; r.has(name) && !sourcesFault {
				r.at.state(name).faultf("the inherited state %s has this name under was", plain.Quote(state))
			} else if !slices.Contains(r.written.States[state].Was, name) {
				r.renamed[name] = state
			}
		}
	}
}

func (r *roleCheck) checkTimeout(in place, timeout Timeout, events map[string]string) {
	at := in.key("timeout").called("timeout")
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

	switch _, isEvent := events[timeout.Then]; {
	case ident.IsCode(timeout.Then, r.spec.Codes[problem.Code(timeout.Then)] != "", isEvent):
		r.checkTimeoutCode(at.key("then"), problem.Code(timeout.Then))
	case timeout.Then != "" && !isEvent && !lostTransitions(in.source):
		at.key("then").faultf("then is %s, which is neither a problem code nor an event of this state%s",
			plain.Quote(timeout.Then), r.hint(timeout.Then, slices.Sorted(maps.Keys(events))))
	}
}

func (r *roleCheck) checkTimeoutCode(at place, code problem.Code) {
	quoted := plain.Quote(string(code))
	declared, own := r.spec.Codes[code]
	switch departures, scope := code.Departures(), cmp.Or(declared, code.Scope()); {
	case len(departures) > 0 && !own:
		at.faultf("the problem code %s %s", quoted, strings.Join(departures, ", and "))
	case scope == problem.ScopeMessage && !code.IsWarning():
		at.faultf("the error %s has scope m, but a timeout has no message to remove; use p or a state", quoted)
	case scope.IsState() && !r.has(string(scope)):
		at.faultf("the scope of %s is no state of this role%s", quoted, r.hint(string(scope), r.states))
	}
}
