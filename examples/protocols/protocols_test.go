package protocols_test

import (
	"flag"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine/verify"
	"github.com/parley-engine/parley/examples/protocols"
	"github.com/parley-engine/parley/fsmspec"
)

var all = flag.Bool("all", false, "check the large definitions at the default bounds too")

// quick has the bounds, without -all, of the definitions that take long at the default ones.
var quick = map[string]verify.Config{
	"action-menu-2.0.yaml":      {Loops: 1},
	"issue-credential-3.0.yaml": {Faults: 1},
	"coprotocol-0.5.yaml":       {Loops: 1},
}

// fewer has the warnings of the definitions that do not draw all three kinds.
var fewer = map[string][]verify.Kind{
	"basicmessage-1.0.yaml": {verify.Loss, verify.TooLate},
	"basicmessage-2.0.yaml": {verify.Loss},
}

func TestFindings(t *testing.T) {
	for _, path := range definitions(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			var config verify.Config
			if !*all {
				config = quick[filepath.Base(path)]
			}
			want, listed := fewer[filepath.Base(path)]
			if !listed {
				want = []verify.Kind{verify.Loss, verify.TooLate, verify.Unsequenced}
			}
			wantWarnings(t, load(t, path), config, want...)
		})
	}
}

func TestIssueCredential3PassesWhenSequenced(t *testing.T) {
	spec := protocols.IssueCredential3()
	spec.Sequenced = true
	wantWarnings(t, spec, verify.Config{Faults: 2}, verify.Loss)
}

// wantWarnings wants a pass whose findings are of just these kinds.
func wantWarnings(t *testing.T, spec *fsmspec.Spec, config verify.Config, want ...verify.Kind) {
	t.Helper()
	result, err := verify.Check(t.Context(), spec, config)
	if err != nil {
		t.Fatal(err)
	}
	var kinds []verify.Kind
	for _, finding := range result.Findings {
		if finding.Kind != verify.Unused || finding.Accepted == "" {
			kinds = append(kinds, finding.Kind)
		}
	}
	slices.Sort(kinds)
	if !result.Passed(false) || !slices.Equal(slices.Compact(kinds), want) {
		t.Errorf("want a pass with the warnings %v, got %+v", want, result)
	}
	t.Logf("%d states with %d faults", result.States, result.Faults)
}

func TestEachDefinitionHasAScenario(t *testing.T) {
	for _, path := range definitions(t) {
		name := strings.TrimSuffix(filepath.Base(path), ".yaml") + "-*.yaml"
		if filepath.Dir(path) == "." {
			glob(t, "scenarios/"+name)
		} else {
			glob(t, "testdata/scenarios/"+name)
		}
	}
}

// definitions returns the paths of those that are shipped and of those that are not.
func definitions(t *testing.T) []string {
	return glob(t, "*.yaml", "testdata/*.yaml", "../introduce/introduce.yaml")
}

// glob fails the test if a pattern matches nothing.
func glob(t *testing.T, patterns ...string) (paths []string) {
	t.Helper()
	for _, pattern := range patterns {
		found, err := filepath.Glob(pattern)
		if err != nil || len(found) == 0 {
			t.Fatalf("nothing matches %s: %v", pattern, err)
		}
		paths = append(paths, found...)
	}
	return paths
}
