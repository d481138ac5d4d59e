package verify

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/parley-engine/parley/internal/instep"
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
	PastPoint Kind = "past-point"  // A party goes back past a point of no return.
)

// The warnings.
const (
	Loss          Kind = "loss"           // A lost message leaves a party waiting, or the two apart, for good.
	NoCounterpart Kind = "no-counterpart" // An error that names a state resets the whole thread.
	Unsequenced   Kind = "unsequenced"    // An error that sequenced: true mends.
	TooLate       Kind = "too-late"       // A problem reaches a party that has finished.
	Dispute       Kind = "dispute"        // A timeout or a winning message can come after a point of no return.
	OneRole       Kind = "one-role"       // There is no second role to explore with.
	Unused        Kind = "unused"         // No run takes a transition.
	StaleAccept   Kind = "stale-accept"   // An entry of the definition's accept matches no finding.
)

// A Finding is one way in which a definition can go wrong.
type Finding struct {
	Kind Kind `json:"kind"`
	// Warning is set on the kinds that are warnings, and on every finding that is accepted.
	Warning bool `json:"warning"`
	// Summary says what goes wrong, and Cure what to do about it.
	Summary string `json:"summary"`
	Cure    string `json:"cure"`
	// Trace is the shortest run that shows it, among those with the fewest faults.
	Trace []string `json:"trace"`
	// Role, State and Message say where it is, as far as its kind has them. An entry of
	// the definition's accept with these and the Kind matches it.
	Role    string `json:"role,omitzero"`
	State   string `json:"state,omitzero"`
	Message string `json:"message,omitzero"`
	// Accepted is the reason that the definition gives, if it accepts the finding.
	Accepted string `json:"accepted,omitzero"`

	script []string
}

func oneRole(role string) Finding {
	return Finding{
		Kind: OneRole, Warning: true, Trace: []string{}, Role: role,
		Summary: fmt.Sprintf("the definition is valid, but %s is its only role, so no run was explored", role),
		Cure:    "add the peer's role",
	}
}

// sortFindings puts errors before warnings, and those before what is accepted, each by kind.
func sortFindings(findings []Finding) {
	rank := func(f Finding) string { return fmt.Sprint(f.Accepted != "", f.Warning, f.Kind) }
	slices.SortStableFunc(findings, func(a, b Finding) int { return strings.Compare(rank(a), rank(b)) })
}

// report puts the sightings into words. All that sequencing mends is one warning, and
// one more for each entry that accepts some of it.
func (x *explorer) report() []Finding {
	findings, mended := []Finding{}, map[int]bool{}
	for _, s := range x.found {
		entry := s.accepted
		if s.mendable {
			if entry = x.ledger.enter(Unsequenced, s.about...); mended[entry] {
				continue
			}
			mended[entry] = true
		}
		findings = append(findings, x.ledger.excuse(x.describe(s), entry))
	}
	return findings
}

func (x *explorer) describe(s *sighting) Finding {
	run, where := x.retell(s.path), s.about[0]
	f := Finding{Kind: s.kind, Warning: !isError(s), Trace: run.trace, Role: where.role, State: where.state, script: run.script}
	role, peer := x.parties[s.party], x.parties[1-s.party]
	switch s.kind {
	case Refusal:
		f.Summary, f.Cure, f.Message = fmt.Sprintf("%s refuses %s in %s", role.role, s.name, s.state), x.cureRefusal(s, run.raced), s.name
		if run.raced {
			f.Summary += ", since both parties sent at once"
		}
	case Deadlock:
		f.Summary, f.Cure = x.stands(run.end, 0)+" and "+x.stands(run.end, 1)+", and neither can move", x.cureDeadlock(run.end)
	case OutOfStep:
		f.Summary, f.Cure = x.disagreement(run.end), x.cureApart(s, run.end)
	case Endless:
		f.Summary = fmt.Sprintf("while %s waits in %s, reports go on for ever, too far apart for the error limit", role.role, s.state)
		f.Cure = "add max_errors.in_a_row, drop max_errors.per, or let the timeout report an error instead of a warning"
	case Loss:
		if s.state != "" {
			f.Summary, f.Cure = fmt.Sprintf("after a lost message, %s for good", x.stands(run.end, s.party)), x.cureWait(s)
			break
		}
		f.Summary = "after a lost message, " + x.disagreement(run.end)
		if f.Cure = "no rule can see that the last message is lost; " + retryingTransport + ", or ask for its ack"; x.spec.Sequenced {
			f.Cure = "add resend, such as resend: 5m, so that a lost last message is sent again"
		}
		f.Role, f.State, f.Message = "", "", cmp.Or(slices.Concat(s.about[0].messages, s.about[1].messages)...)
	case NoCounterpart:
		f.Summary = fmt.Sprintf("%s's state %s has no counterpart, so an error that names it resets the whole thread", role.role, s.state)
		f.Cure = fmt.Sprintf("if you report that scope, add follows: [%s] to the state in which %s then stands", s.state, peer.role)
		if states := peer.protocol.Counterparts(s.state); len(states) > 0 {
			f.Summary = fmt.Sprintf("%s can name its state %s before %s has stood in the counterpart, %s, which resets the whole thread",
				role.role, s.state, peer.role, strings.Join(states, " or "))
			f.Cure = fmt.Sprintf("check that follows links %s to the state in which %s then stands", s.state, peer.role)
		}
	case TooLate:
		told, kind := "its host is", threads.EventLate
		if x.spec.Sequenced {
			told, kind = "both hosts are", threads.EventDisputed
		}
		f.Summary = fmt.Sprintf("a problem can reach %s after it finished in %s; %s told, and the thread stays completed", role.role, s.state, told)
		f.Cure = fmt.Sprintf("have that host act on %s events; one party always finishes last, so no definition can rule this out", kind)
	case Dispute:
		f.Summary, f.Cure = x.explainDispute(s, &run)
		f.Message = s.name
	case PastPoint:
		f.Summary = fmt.Sprintf("%s goes back from %s past a point of no return", role.role, s.state)
		f.Cure = rulesAreToBlame
		if len(s.forged) > 0 {
			f.Trace, f.script = append(f.Trace, s.forged...), nil
		}
	}
	if s.mendable {
		f.Kind, f.Summary, f.Cure = Unsequenced, "when messages cross or overtake, "+f.Summary, "set sequenced: true, if the peer supports it"
	}
	return f
}

func (x *explorer) stands(w *world, i int) string {
	p, s := x.parties[i], w.sides[i]
	if !s.open() {
		return fmt.Sprintf("%s has ended in %s", p.role, s.at.name)
	}
	if awaited := p.protocol.State(s.at.name).Receives; len(awaited) > 0 {
		return fmt.Sprintf("%s waits in %s for %s", p.role, s.at.name, strings.Join(awaited, " or "))
	}
	return fmt.Sprintf("%s stays in %s", p.role, s.at.name)
}

func (x *explorer) disagreement(w *world) string {
	var parts []string
	for i, s := range w.sides {
		part := fmt.Sprintf("%s is in %s", x.parties[i].role, s.at.name)
		if instep.GivenUp(s.status) || s.status == threads.Completed {
			part = x.stands(w, i)
		}
		if own := x.apartAt(w, i).messages; len(own) > 0 {
			part += " with " + strings.Join(own, ", ") + " in effect only there"
		}
		parts = append(parts, part)
	}
	apart := "the parties end apart: " + strings.Join(parts, ", while ")
	if ours, theirs := w.party(0).Moves, w.party(1).Moves; len(ours) == len(theirs) && !slices.Equal(ours, theirs) && !strings.Contains(apart, " only there") {
		apart += ", after the same messages in another order"
	}
	return apart
}
