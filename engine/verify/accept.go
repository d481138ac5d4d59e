package verify

import (
	"fmt"
	"slices"
	"strings"

	"github.com/parley-engine/parley/fsmspec"
)

// A subject is a party that a finding is about, as an entry of accept can name it.
type subject struct {
	role, state string
	messages    []string
}

// acceptedBy returns 1 + the place of the first entry that matches a finding, or 0. It
// calls matched with the place of each that does.
func acceptedBy(entries []fsmspec.Accepted, kind Kind, about []subject, matched func(entry int)) (first int) {
	for i, e := range slices.Backward(entries) {
		if Kind(e.Kind) == kind && slices.ContainsFunc(about, func(s subject) bool {
			return (e.Role == "" || e.Role == s.role) && (e.State == "" || e.State == s.state) && (e.Message == "" || slices.Contains(s.messages, e.Message))
		}) {
			if first = 1 + i; matched != nil {
				matched(i)
			}
		}
	}
	return first
}

// A ledger notes which entries of accept have matched a finding.
type ledger struct {
	entries  []fsmspec.Accepted
	matchers []fsmspec.Accepted // The same, as findings are matched with them.
	matched  []bool
}

func newLedger(spec *fsmspec.Spec) *ledger {
	return &ledger{spec.Accept, spec.Accept, make([]bool, len(spec.Accept))}
}

// enter notes a finding, and returns what [acceptedBy] does.
func (l *ledger) enter(kind Kind, about ...subject) int {
	return acceptedBy(l.matchers, kind, about, func(entry int) { l.matched[entry] = true })
}

// excuse returns the finding as accepted by an entry, if there is one.
func (l *ledger) excuse(f Finding, entry int) Finding {
	if entry > 0 {
		f.Warning, f.Accepted = true, l.entries[entry-1].Reason
	}
	return f
}

// stale returns a finding for each entry that matched none, in a search of up to so many faults.
func (l *ledger) stale(faults int) (findings []Finding) {
	for i, e := range l.entries {
		// A search without faults says nothing of what only a fault brings about.
		if l.matched[i] || faults == 0 && !slices.Contains([]Kind{Deadlock, Unused, OneRole}, Kind(e.Kind)) {
			continue
		}
		keys := []string{"kind: " + e.Kind}
		for _, key := range [...][2]string{{"role", e.Role}, {"state", e.State}, {"message", e.Message}} {
			if key[1] != "" {
				keys = append(keys, key[0]+": "+key[1])
			}
		}
		findings = append(findings, Finding{
			Kind: StaleAccept, Warning: true, Trace: []string{}, Role: e.Role, State: e.State, Message: e.Message,
			Summary: fmt.Sprintf("accept entry %d, {%s}, matches no finding within the bounds", i+1, strings.Join(keys, ", ")),
			Cure:    fmt.Sprintf("remove accept entry %d, unless it is for a search with wider bounds", i+1),
		})
	}
	return findings
}
