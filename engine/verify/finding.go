package verify

import (
	"fmt"
	"slices"
	"strings"

	"github.com/parley-engine/parley/internal/instep"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A Kind says what a [Finding] is about. Later versions may add kinds.
type Kind string

// The errors.
const (
	Refusal   Kind = "refusal"     // A message is refused in a run without faults.
	Deadlock  Kind = "deadlock"    // Without faults, a party waits and neither can move.
	OutOfStep Kind = "out-of-step" // Without loss, the parties are quiet and disagree.
	Endless   Kind = "endless"     // Reports go on for ever.
)

// The warnings.
const (
	Loss          Kind = "loss"           // A lost message leaves a party waiting, or the two apart, for good.
	NoCounterpart Kind = "no-counterpart" // An error that names a state resets the whole thread.
	Unsequenced   Kind = "unsequenced"    // An error that sequenced: true mends.
	TooLate       Kind = "too-late"       // A problem reaches a party that has finished.
	OneRole       Kind = "one-role"       // There is no second role to explore with.
)

// A Finding is one way in which a definition can go wrong.
type Finding struct {
	Kind    Kind `json:"kind"`
	Warning bool `json:"warning"`
	// Summary says what goes wrong, and Cure what to do about it.
	Summary string `json:"summary"`
	Cure    string `json:"cure"`
	// Trace is the shortest run that shows it, among those with the fewest faults.
	Trace []string `json:"trace"`

	script []string
}

func oneRole(role string) Finding {
	return Finding{
		Kind: OneRole, Warning: true, Trace: []string{},
		Summary: fmt.Sprintf("the definition is valid, but %s is its only role, so no run was explored", role),
		Cure:    "add the peer's role",
	}
}

// report puts the sightings into words. All that sequencing mends is one warning.
func (x *explorer) report() []Finding {
	findings := []Finding{}
	for _, s := range x.found {
		if !s.mendable || !slices.ContainsFunc(findings, func(f Finding) bool { return f.Kind == Unsequenced }) {
			findings = append(findings, x.describe(s))
		}
	}
	rank := func(f Finding) string { return fmt.Sprint(f.Warning, f.Kind) }
	slices.SortStableFunc(findings, func(a, b Finding) int { return strings.Compare(rank(a), rank(b)) })
	return findings
}

func (x *explorer) describe(s *sighting) Finding {
	run := x.retell(s.path)
	f := Finding{Kind: s.kind, Warning: !isError(s), Trace: run.trace, script: run.script}
	role, peer := x.parties[s.party], x.parties[1-s.party]
	switch s.kind {
	case Refusal:
		f.Summary = fmt.Sprintf("%s refuses %s in %s", role.role, s.name, s.state)
		if f.Cure = fmt.Sprintf("let %s receive or defer %s in %s, or do not let %s send it there", role.role, s.name, s.state, peer.role); run.raced {
			f.Summary += ", since both parties sent at once"
		}
	case Deadlock:
		f.Summary = x.stands(run.end, 0) + " and " + x.stands(run.end, 1) + ", and neither can move"
		f.Cure = "give one of those states a send or an event, or make it final"
	case OutOfStep:
		f.Summary, f.Cure = x.disagreement(run.end), x.cureApart(s)
	case Endless:
		f.Summary = fmt.Sprintf("while %s waits in %s, reports go on for ever, too far apart for the error limit", role.role, s.state)
		f.Cure = "add max_errors.in_a_row, drop max_errors.per, or let the timeout report an error instead of a warning"
	case Loss:
		f.Summary, f.Cure = "after a lost message, "+x.disagreement(run.end), "no rule can see that the last message is lost; use a transport that retries, or ask for its ack"
		if s.state != "" {
			f.Summary = fmt.Sprintf("after a lost message, %s for good", x.stands(run.end, s.party))
			f.Cure = fmt.Sprintf("give %s a timeout", s.state)
		}
	case NoCounterpart:
		f.Summary = fmt.Sprintf("%s's state %s has no counterpart, so an error that names it resets the whole thread", role.role, s.state)
		f.Cure = fmt.Sprintf("if you report that scope, add follows: [%s] to the state in which %s then stands", s.state, peer.role)
		if states := peer.protocol.Counterparts(s.state); len(states) > 0 {
			f.Summary = fmt.Sprintf("%s can name its state %s before %s has stood in the counterpart, %s, which resets the whole thread",
				role.role, s.state, peer.role, strings.Join(states, " or "))
			f.Cure = fmt.Sprintf("check that follows links %s to the state in which %s then stands", s.state, peer.role)
		}
	case TooLate:
		f.Summary = fmt.Sprintf("a problem can reach %s after it finished in %s; its host is told, and the thread stays completed", role.role, s.state)
		f.Cure = "have that host act on late events; one party always finishes last, so no definition can rule this out"
	}
	if s.mendable {
		f.Kind, f.Summary, f.Cure = Unsequenced, "when messages cross or overtake, "+f.Summary, "set sequenced: true, if the peer supports it"
	}
	return f
}

func (x *explorer) stands(w *world, i int) string {
	p, s := x.parties[i], w.sides[i]
	if s.status != "" && !s.status.Open() {
		return fmt.Sprintf("%s has ended in %s", p.role, s.state)
	}
	if awaited := p.protocol.State(s.state).Receives; len(awaited) > 0 {
		return fmt.Sprintf("%s waits in %s for %s", p.role, s.state, strings.Join(awaited, " or "))
	}
	return fmt.Sprintf("%s stays in %s", p.role, s.state)
}

func (x *explorer) disagreement(w *world) string {
	var parts []string
	for i, s := range w.sides {
		part := fmt.Sprintf("%s is in %s", x.parties[i].role, s.state)
		if instep.GivenUp(s.status) || s.status == threads.Completed {
			part = x.stands(w, i)
		}
		var own []string
		for _, m := range s.messages {
			if !slices.Contains(w.sides[1-i].messages, m) {
				own = append(own, strings.Fields(m)[0])
			}
		}
		if len(own) > 0 {
			part += " with " + strings.Join(own, ", ") + " in effect only there"
		}
		parts = append(parts, part)
	}
	return "the parties end apart: " + strings.Join(parts, ", while ")
}

func (x *explorer) cureApart(s *sighting) string {
	role, peer := x.parties[s.party], x.parties[1-s.party]
	if !problem.Scope(s.state).IsState() {
		return "look for states in which both parties may send, or in which the roles allow different messages"
	}
	return fmt.Sprintf("%s's %s has the counterpart %s; use follows to name the state in which %s stands while %s is in %s",
		role.role, s.state, strings.Join(peer.protocol.Counterparts(s.state), " or "), peer.role, role.role, s.state)
}
