package verify

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/instep"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// allows reports whether the definition is still valid once a state is edited. The edit
// must not write to the state's maps or lists.
func (x *explorer) allows(p *party, state string, edit func(*fsmspec.State)) bool {
	spec, role := *x.spec, x.spec.Roles[p.role]
	edited := role.States[state]
	edit(&edited)
	states := map[string]fsmspec.State{}
	maps.Copy(states, role.States)
	states[state], role.States = edited, states
	spec.Roles = maps.Clone(spec.Roles)
	spec.Roles[p.role] = role
	return spec.Validate() == nil
}

// either lists things of which one will do.
func either(options ...string) string {
	if last := len(options) - 1; last > 0 {
		return strings.Join(options[:last], ", ") + " or " + options[last]
	}
	return strings.Join(options, "")
}

func (x *explorer) cureRefusal(s *sighting, raced bool) string {
	p, peer, name := x.parties[s.party], x.parties[1-s.party], s.name
	at := p.stateOf[s.state]
	switch {
	case at.Receive[name] != "":
		return fmt.Sprintf("give %s longer to wait after it sends %s, since that expires first", peer.role, name)
	case slices.Contains(at.Defer, name):
		return fmt.Sprintf("raise the hold limits, or give %s a way on from %s while it defers %s", p.role, at.name, name)
	}
	verbs := []string{"receive"}
	if x.allows(p, at.name, func(s *fsmspec.State) { s.Defer = append(slices.Clip(s.Defer), name) }) {
		verbs = append(verbs, "defer")
	}
	if x.allows(p, at.name, func(s *fsmspec.State) { s.Ignore = append(slices.Clip(s.Ignore), name) }) {
		verbs = append(verbs, "ignore")
	}
	let := fmt.Sprintf("let %s %s %s in %s", p.role, either(verbs...), name, at.name)
	switch {
	case !raced || slices.Contains(x.spec.Wins, name):
		return fmt.Sprintf("%s, or do not let %s send it there", let, peer.role)
	case x.spec.Sequenced:
		return fmt.Sprintf("list %s under wins, so that it takes back what crossed it; or %s", name, let)
	}
	return fmt.Sprintf("set sequenced: true and list %s under wins, so that it takes back what crossed it; or %s", name, let)
}

func (x *explorer) cureDeadlock(end *world) string {
	var sends, finals []string
	for i, p := range x.parties {
		if s := end.sides[i]; s.open() {
			sends = append(sends, fmt.Sprintf("%s send something in %s", p.role, s.at.name))
			if x.allows(p, s.at.name, func(s *fsmspec.State) { s.Final = true }) {
				finals = append(finals, fmt.Sprintf("%s's %s", p.role, s.at.name))
			}
		}
	}
	if len(finals) == 0 {
		return "let " + either(sends...)
	}
	return fmt.Sprintf("let %s; or make %s final", either(sends...), either(finals...))
}

const retryingTransport = "use a transport that retries"

func (x *explorer) cureWait(s *sighting) string {
	p := x.parties[s.party]
	switch at := p.stateOf[s.state]; {
	case at.Timeout.After > 0:
		return fmt.Sprintf("let the timeout of %s end in an error, or %s", at.name, retryingTransport)
	case at.name == p.protocol.Initial:
		return retryingTransport // A timeout there would not run on a thread that was reset.
	}
	return fmt.Sprintf("give %s a timeout", s.state)
}

// cureApart blames a counterpart only if one error that names the state is all that it takes.
func (x *explorer) cureApart(s *sighting, end *world) string {
	p, peer := x.parties[s.party], x.parties[1-s.party]
	counterparts := peer.protocol.Counterparts(s.state)
	switch {
	case end.faults == 1 && problem.Scope(s.state).IsState() && len(counterparts) > 0:
		return fmt.Sprintf("%s's %s has the counterpart %s; use follows to name the state in which %s stands while %s is in %s",
			p.role, s.state, strings.Join(counterparts, " or "), peer.role, p.role, s.state)
	case end.faults == 0 && instep.EndApart(end.party(0), end.party(1)) && slices.Equal(end.party(0).Moves, end.party(1).Moves):
		return "have both roles end in states that are counterparts, or use follows to pair these two"
	case end.faults == 0 && x.spec.Sequenced:
		return "where both parties may send a message that moves, list one of the two under wins"
	case end.faults <= 1:
		return "look for states in which both parties may send, or in which the roles allow different messages"
	}
	return "no one fault does this, so " + rulesAreToBlame
}

const rulesAreToBlame = "the engine's rules may be to blame and not the definition; please report it with this run"

// explainDispute returns the summary and the cure of a dispute in which nobody is at fault.
func (x *explorer) explainDispute(s *sighting, run *telling) (summary, cure string) {
	p, peer := x.parties[s.party], x.parties[1-s.party]
	passed := fmt.Sprintf("can come after %s has passed its point of no return in %s, which is a dispute", p.role, s.state)
	if s.name == "" {
		return fmt.Sprintf("%s's timeout in %s %s", run.timedOut.role, run.timedOut.state, passed),
			fmt.Sprintf("let that timeout fire a local event that sends a message, which %s can answer or win over; or have %s commit on accepting a message that %s sends when it has stopped waiting",
				p.role, p.role, peer.role)
	}
	crossed := "the message that it crossed"
	for i := run.end.sides[s.party].final - 1; i >= 0; i-- {
		if t := p.transitions[run.end.sides[s.party].history.transition(i)]; t.kind == threads.EventSent {
			crossed = t.name
			break
		}
	}
	return fmt.Sprintf("%s's %s %s", peer.role, s.name, passed),
		fmt.Sprintf("list %s under wins and not %s, which is then void if it comes too late; or have %s commit only on accepting %s's answer to %s",
			crossed, s.name, p.role, peer.role, crossed)
}
