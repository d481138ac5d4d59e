package protocols_test

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/parley-engine/parley/engine/verify"
	"github.com/parley-engine/parley/examples/protocols"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/scenario"
)

func TestFindings(t *testing.T) {
	unordered := []verify.Kind{verify.Loss, verify.TooLate, verify.Unsequenced}
	// One fault instead of two keeps the larger explorations quick.
	for _, c := range []struct {
		spec   *fsmspec.Spec
		faults int
		want   []verify.Kind
	}{
		{spec: protocols.IssueCredential2(), faults: 2, want: unordered},
		{spec: protocols.IssueCredential3(), faults: 1, want: unordered},
		{spec: protocols.PresentProof2(), faults: 2, want: unordered},
		{spec: protocols.DIDExchange1(), faults: 2, want: unordered},
		{spec: protocols.TrustPing2(), faults: 2, want: unordered},
	} {
		t.Run(string(c.spec.Protocol), func(t *testing.T) {
			result, err := verify.Check(t.Context(), c.spec, verify.Config{Faults: c.faults})
			if err != nil {
				t.Fatal(err)
			}
			var kinds []verify.Kind
			for _, finding := range result.Findings {
				kinds = append(kinds, finding.Kind)
			}
			slices.Sort(kinds)
			if !result.Passed(false) || !slices.Equal(slices.Compact(kinds), c.want) {
				t.Errorf("want a pass with the warnings %v, got %+v", c.want, result)
			}
		})
	}
}

func TestScenarios(t *testing.T) {
	paths, err := filepath.Glob("scenarios/*.yaml")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no scenarios: %v", err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			s, err := scenario.Load(path)
			if err != nil {
				t.Fatal(err)
			}
			result, err := s.Run(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			for _, failure := range result.Failures {
				t.Error(failure)
			}
		})
	}
}

func TestEachCallGivesANewCopy(t *testing.T) {
	clear(protocols.TrustPing2().Roles)
	if len(protocols.TrustPing2().Roles) != 2 {
		t.Error("a change to one copy shows in the next")
	}
}
