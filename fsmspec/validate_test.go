package fsmspec_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/fsmspec"
)

func solo(all states) *fsmspec.Spec {
	return &fsmspec.Spec{Protocol: "https://example.com/solo/1.0", Roles: roles{"r": {Initial: "s", States: all}}}
}

func TestValidateChangesNothing(t *testing.T) {
	spec := college()
	if err := spec.Validate(); err != nil || !reflect.DeepEqual(spec, college()) {
		t.Errorf("got %v, and %+v", err, spec)
	}
}

func TestWhatIsAllowed(t *testing.T) {
	then := func(then string) fsmspec.Timeout { return fsmspec.Timeout{After: time.Hour, Then: then} }
	for name, state := range map[string]fsmspec.State{
		"no way out":               {},
		"following an absent role": {Follows: []string{"theirs"}},
		"a message both ways":      {Send: to{"move": "s"}, Receive: to{"move": "s"}},
		"a timeout event":          {Event: to{"nudge": "s"}, Timeout: then("nudge")},
		"a timeout warning of m":   {Timeout: then("w.m.req.time")},
		"a timeout to a state":     {Timeout: then("e.s.req.time")},
	} {
		if err := solo(states{"s": state}).Validate(); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestFaultsOfALiteralNameTheirPlace(t *testing.T) {
	changed := func(change func(*fsmspec.Spec)) *fsmspec.Spec {
		spec := college()
		change(spec)
		return spec
	}
	for want, spec := range map[string]*fsmspec.Spec{
		"the definition is nil":          nil,
		"protocol is missing":            changed(func(s *fsmspec.Spec) { s.Protocol = "" }),
		`protocol "a b/1.0" has a space`: changed(func(s *fsmspec.Spec) { s.Protocol = "a b/1.0" }),
		"max_errors: count is -1":        changed(func(s *fsmspec.Spec) { s.MaxErrors.Count = -1 }),
		"hold: for is -1s":               changed(func(s *fsmspec.Spec) { s.Hold.For = -time.Second }),
		"trail is 1025":                  changed(func(s *fsmspec.Spec) { s.Trail = 1025 }),
		"roles is missing":               changed(func(s *fsmspec.Spec) { s.Roles = nil }),
		"there are 3 roles":              changed(func(s *fsmspec.Spec) { s.Roles["bank"] = s.Roles["college"] }),

		`role "r": states is missing`:                   solo(nil),
		`role "r", state "s": send has an empty name`:   solo(states{"s": {Send: to{"": "s"}}}),
		`role "r", state "s", timeout: after is -1ns`:   solo(states{"s": {Timeout: fsmspec.Timeout{After: -1}}}),
		`role "r", state "s", follows "T": a state's`:   solo(states{"s": {Follows: []string{"T"}}}),
		`role "r", state "p": the name is reserved`:     solo(states{"s": {Send: to{"a": "p"}}, "p": {}}),
		`role "r", state "é": a state's name must be`:   solo(states{"s": {Send: to{"a": "é"}}, "é": {}}),
		`role "r", state "s": defer names "A", which t`: solo(states{"s": {Send: to{"b": "t"}, Defer: []string{"A"}}, "t": {Receive: to{"a": "s"}}}),
		`role "r", state "x": unreachable`:              solo(states{"s": {}, "x": {Send: to{"a": "y"}}, "y": {Send: to{"a": "x"}}}),
	} {
		if faults := faultsOf(t, spec.Validate()); len(faults) != 1 || !strings.HasPrefix(faults[0].String(), want) {
			t.Errorf("got %v; want only %q", faults, want)
		}
	}
}

func TestCounterparts(t *testing.T) {
	alone := college()
	delete(alone.Roles, "college")
	linked := &fsmspec.Spec{Roles: roles{
		"us":   {States: states{"a": {}, "b": {Follows: []string{"a"}}, "c": {Follows: []string{"a"}}, "d": {}}},
		"them": {States: states{"a": {Follows: []string{"d", "b"}}}},
	}}
	for _, c := range []struct {
		spec            *fsmspec.Spec
		role, peerState string
		want            []string
	}{
		{college(), "applicant", "get-pay-details", []string{"pay"}},
		{college(), "college", "pay", []string{"get-pay-details"}},
		{college(), "college", "start", []string{"start"}},
		{college(), "college", "submitted", nil},
		{college(), "college", "checking", nil},
		{college(), "nobody", "pay", nil},
		{alone, "applicant", "collecting", []string{"documents"}},
		{alone, "applicant", "paid", []string{"paid"}},
		{alone, "applicant", "checking", nil},
		{linked, "us", "a", []string{"b", "c", "d"}},
	} {
		if got := c.spec.Counterparts(c.role, c.peerState); !slices.Equal(got, c.want) {
			t.Errorf("%s, %s: got %v; want %v", c.role, c.peerState, got, c.want)
		}
	}
}
