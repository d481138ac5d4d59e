package verify

import (
	"slices"
	"strings"

	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// A fork is a point in a step at which a handler chose among the states that a transition lists.
type fork struct {
	kind    threads.EventKind
	name    string
	to      string
	options int // How many it could have taken.
}

// picks says which option is taken at each fork of an action, one to a byte. At the
// forks past its end, that is the first.
type picks string

// others returns the picks that turn off where the given ones, past their end, took the first option.
func (p picks) others(did outcome) (others []picks) {
	at := 0
	for _, result := range did {
		if result == nil {
			continue
		}
		for _, f := range result.forks {
			for option := 1; at >= len(p) && option < min(f.options, 256); option++ {
				others = append(others, p+picks(strings.Repeat("\x00", at-len(p)))+picks([]byte{byte(option)}))
			}
			at++
		}
	}
	return others
}

// pick takes the next fork.
func (a *actor) pick(kind threads.EventKind, name string, options []string) string {
	f := fork{kind, name, options[0], len(options)}
	if at := len(a.forks); at < len(a.picks) {
		f.to = options[a.picks[at]]
	}
	a.forks = append(a.forks, f)
	return f.to
}

// A message whose sender had a choice tells of it in its body, as a real one would.
const choicePrefix = `{"parley_check_chose":"`

// bodyOf returns the body of a message that is to be sent from a state.
func (a *actor) bodyOf(from *roleState, name string) message.JSON {
	targets := a.protocol.Targets(from.name, threads.EventSent, name)
	if len(targets) < 2 {
		return ""
	}
	return message.JSON(choicePrefix + a.pick(threads.EventSent, name, targets) + `"}`)
}

// chosenBy returns the state that a message's sender chose, or "".
func chosenBy(m *message.Message) string {
	_, rest, _ := strings.Cut(string(m.Body), choicePrefix[1:])
	state, _, _ := strings.Cut(rest, `"`)
	return state
}

// choose returns the state to which a handler has its step lead.
func (a *actor) choose(call *step.Call, message id) string {
	targets := a.protocol.Targets(call.From, call.Kind, call.Name)
	switch {
	case len(targets) == 1:
		return call.To
	case call.Replaying:
		return a.chosenBefore(call, message, targets)
	case call.Kind == threads.EventSent:
		return chosenBy(call.Message)
	case call.Kind == threads.EventFired && !a.fires:
		return call.To // A timeout fires it. The host's own firing tries the other states.
	case call.Kind == threads.EventReceived:
		counterparts := a.protocol.Counterparts(chosenBy(call.Message))
		if fitting := slices.DeleteFunc(slices.Clone(targets), func(to string) bool { return !slices.Contains(counterparts, to) }); len(fitting) > 0 {
			targets = fitting
		}
	}
	return a.pick(call.Kind, call.Name, targets)
}

// chosenBefore has a step that is applied again lead where it did, if it still can.
func (a *actor) chosenBefore(call *step.Call, message id, targets []string) string {
	for i := history(call.Data).len(); i < a.log.len(); i++ {
		if t := &a.transitions[a.log.transition(i)]; a.log.id(i) == message && t.kind == call.Kind && t.name == call.Name {
			if slices.Contains(targets, t.to) {
				return t.to
			}
			break
		}
	}
	return call.To
}
