package verify_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine/verify"
)

// acceptAll returns an entry of accept for each finding that is not accepted yet.
func acceptAll(result *verify.Result) (entries string) {
	for _, f := range result.Findings {
		if f.Accepted == "" {
			entries += fmt.Sprintf("  - {kind: %s, role: %q, state: %q, message: %q, reason: meant}\n", f.Kind, f.Role, f.State, f.Message)
		}
	}
	return entries
}

func TestEachFindingIsAcceptedByItsOwnNames(t *testing.T) {
	for _, plant := range plants {
		t.Run(string(plant.kind), func(t *testing.T) {
			definition, config := planted(t, plant.edits...), verify.Config{Faults: 1, Loops: 1}
			before := check(t, definition, config)
			after := check(t, definition+"\naccept:\n"+acceptAll(before), config)
			for _, f := range before.Findings {
				if !slices.ContainsFunc(after.Findings, func(g verify.Finding) bool {
					return g.Kind == f.Kind && g.Summary == f.Summary && g.Accepted == "meant" && g.Warning
				}) {
					t.Errorf("%s is not accepted: %s", f.Kind, f.Summary)
				}
			}
			if stale := summaries(after, verify.StaleAccept); len(stale) > 0 {
				t.Errorf("%q", stale)
			}
		})
	}
}

func TestTheSearchGoesOnPastAnAcceptedErrorAndPassesEvenIfStrict(t *testing.T) {
	definition := race + "accept:\n  - {kind: refusal, reason: the later one is refused}\n"
	result := check(t, definition, verify.Config{})
	if !result.Passed(false) || result.Passed(true) || result.Faults != 2 {
		t.Fatalf("got %+v", result)
	}
	last := result.Findings[len(result.Findings)-1]
	if last.Kind != verify.Refusal || last.Accepted != "the later one is refused" {
		t.Errorf("the last finding is %+v", last)
	}
	reproduce(t, definition, last)
	definition += "  - {kind: loss, reason: the transport retries}\n"
	if result := check(t, definition, verify.Config{}); !result.Passed(true) {
		t.Errorf("got %+v", result)
	}
}

func TestAnEntryAcceptsOnlyWhatItNames(t *testing.T) {
	for _, names := range []string{"role: shop", "state: done", "message: cancel"} {
		result := check(t, race+"accept: [{kind: refusal, reason: meant, "+names+"}]", verify.Config{})
		if first := result.Findings[0]; result.Passed(false) || len(result.Findings) != 2 || first.Role != "buyer" || first.Warning || result.Findings[1].Accepted == "" {
			t.Errorf("with %s: %+v", names, result)
		}
	}
}

func TestAnAcceptedDeadlockIsNoErrorAfterAFault(t *testing.T) {
	result := check(t, header+`
accept: [{kind: deadlock, role: a, state: w, reason: b need not answer}]
roles:
  a: {initial: s, states: {s: {send: {go: w}}, w: {receive: {ok: done}}, done: {final: true}}}
  b: {initial: s, states: {s: {receive: {go: w}}, w: {send: {ok: done}, event: {pass: done}}, done: {final: true}}}`, verify.Config{})
	if !result.Passed(false) || result.Faults != 2 {
		t.Errorf("got %+v", result)
	}
}

func TestAnEntryThatMatchesNothingIsStale(t *testing.T) {
	definition := race + `wins: [cancel]
accept:
  - {kind: loss, reason: the transport retries}
  - {kind: refusal, role: shop, reason: from before wins}
`
	result := check(t, definition, verify.Config{Faults: 1})
	if got := summaries(result, verify.StaleAccept); len(got) != 1 || !strings.HasPrefix(got[0], "accept entry 2, {kind: refusal, role: shop},") ||
		!result.Passed(false) || result.Passed(true) {
		t.Errorf("got %q", got)
	}
	if got := summaries(check(t, definition, verify.Config{Faults: verify.NoFaults}), verify.StaleAccept); len(got) > 0 {
		t.Errorf("a search without faults calls stale: %q", got)
	}
}

func TestOneRoleCanBeAccepted(t *testing.T) {
	one := header + "roles: {only: {initial: a, states: {a: {}}}}\naccept: [{kind: one-role, reason: the peer is not ours}]"
	if result := check(t, one, verify.Config{}); !result.Passed(true) || len(result.Findings) != 1 {
		t.Errorf("got %+v", result)
	}
}
