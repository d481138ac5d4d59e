package fsmspec_test

import (
	"errors"
	"io/fs"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/breaker"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
)

type (
	to     = map[string]string
	states = map[string]fsmspec.State
	roles  = map[string]fsmspec.Role
)

func college() *fsmspec.Spec {
	const day = 24 * time.Hour
	return &fsmspec.Spec{
		Protocol: "https://example.com/college-application/1.0", Dialect: "didcomm-v2",
		Sequenced: true, OnProtocolError: fsmspec.Reset,
		MaxErrors: breaker.Limit{Count: 10, Per: time.Hour, InARow: 5},
		Hold:      fsmspec.Hold{Count: 32, For: time.Hour},
		Problems: policy.Rules{
			{Code: "w.m.req.late-fee", Then: policy.Escalate, After: 3, Scope: "p"},
			{Code: "request_not_accepted", Scope: "m"},
		},
		Roles: roles{
			"applicant": {Initial: "start", States: states{
				"start":     {Send: to{"apply": "documents"}},
				"documents": {Send: to{"letter": "documents", "submit": "submitted"}, Follows: []string{"collecting"}},
				"submitted": {Receive: to{"request-payment": "pay"}},
				"pay":       {Send: to{"payment": "paid"}, Follows: []string{"get-pay-details"}},
				"paid":      {Receive: to{"decision": "done"}, Timeout: fsmspec.Timeout{After: 30 * day, Resend: 5 * day}},
				"done":      {Final: true},
			}},
			"college": {Initial: "start", States: states{
				"start":           {Receive: to{"apply": "collecting"}},
				"collecting":      {Receive: to{"letter": "collecting", "submit": "checking"}},
				"checking":        {Send: to{"request-payment": "get-pay-details"}},
				"get-pay-details": {Receive: to{"payment": "reviewing"}, Timeout: fsmspec.Timeout{After: 14 * day}},
				"reviewing":       {Send: to{"decision": "done"}},
				"done":            {Final: true},
			}},
		},
	}
}

// faultsOf holds err to the form that every error of the package has.
func faultsOf(t *testing.T, err error) problem.Faults {
	t.Helper()
	if err == nil {
		return nil
	}
	failure, ok := errors.AsType[*problem.Error](err)
	faults, _ := errors.AsType[problem.Faults](err)
	if !ok || failure.Kind != problem.InvalidConfiguration || !failure.Shallow || len(faults) == 0 {
		t.Fatalf("the error has the wrong form: %#v", err)
	}
	if !slices.IsSortedFunc(faults, func(a, b problem.Fault) int { return a.Line - b.Line }) {
		t.Errorf("the faults are out of order:\n%v", faults)
	}
	return faults
}

func read(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestEverySourceGivesTheSameSpec(t *testing.T) {
	check := func(spec *fsmspec.Spec, err error) {
		t.Helper()
		if err != nil || !reflect.DeepEqual(spec, college()) {
			t.Errorf("got %+v, %v", spec, err)
		}
	}
	for _, name := range []string{"college.yaml", "college.json"} {
		check(fsmspec.Load("testdata/" + name))
		check(fsmspec.LoadFS(os.DirFS("testdata"), name))
		check(fsmspec.Parse("", []byte("\uFEFF"+strings.ReplaceAll(string(read(t, name)), "\n", "\r\n"))))
	}
}

func TestAFileThatCannotBeRead(t *testing.T) {
	_, err := fsmspec.Load("testdata/missing.yaml")
	if faults := faultsOf(t, err); len(faults) != 1 || faults[0].File != "testdata/missing.yaml" || !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("missing: got %v", err)
	}
	if _, err := fsmspec.Load("testdata"); len(faultsOf(t, err)) != 1 {
		t.Errorf("a folder: got %v", err)
	}
	if _, err := fsmspec.LoadFS(nil, "college.yaml"); len(faultsOf(t, err)) != 1 {
		t.Errorf("no file system: got %v", err)
	}
}

func TestEveryFaultIsListedAtOnce(t *testing.T) {
	_, err := fsmspec.LoadFS(os.DirFS("testdata"), "faulty.yaml")
	if got := faultsOf(t, err).Error() + "\n"; got != string(read(t, "faulty.txt")) {
		t.Errorf("got\n%s", got)
	}
}

func TestOneMistakeIsOneFault(t *testing.T) {
	text := string(read(t, "college.yaml"))
	for _, c := range []struct{ right, wrong, want string }{
		{"protocol:", "protocols:", `did you mean "protocol"?`},
		{"protocol: https://example.com/college-application/1.0", "protocol: [a]", "protocol is a list"},
		{"roles:", "role:", `did you mean "roles"?`},
		{"states:", "state:", `did you mean "states"?`},
		{"initial: start", "initial: starts", `did you mean "start"?`},
		{"initial: start", "initial: done", "is final"},
		{"initial: start", "initial:", "initial has no value"},
		{"{apply: documents}", "{apply: document}", `did you mean "documents"?`},
		{"{apply: documents}", "{apply: {to: documents}}", "apply is a map"},
		{"{apply: documents}", "apply", `send is "apply"`},
		{"{send: {apply: documents}}", "documents", `start is "documents"`},
		{"{send: {apply: documents}}", "{on: {apply: documents}}", `unknown key "on"`},
		{"{send: {apply: documents}}", "{}", `state "documents": unreachable from the initial state "start", with 4 more`},
		{"[collecting]", "collecting", "want a list"},
		{"[collecting]", "[[collecting]]", "item 1 of follows is a list"},
		{"after: 30d", "after: 30", "such as 30s"},
		{"timeout: 14d", "timeout: 0s", "above zero"},
		{"timeout: 14d", "timeout: {}", "after is missing"},
		{"{count: 10,", "{count: 0,", "leave it out for the default"},
		{"{code: request_not_accepted, scope: m}", "w.m", "want a map with the keys code"},
	} {
		_, err := fsmspec.Parse("f", []byte(strings.Replace(text, c.right, c.wrong, 1)))
		if faults := faultsOf(t, err); len(faults) != 1 || !strings.Contains(faults[0].Text, c.want) {
			t.Errorf("%s: got %v; want only %q", c.wrong, err, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, name := range []string{"college.yaml", "college.json", "faulty.yaml", "language.yaml"} {
		f.Add(read(f, name))
	}
	f.Add([]byte("protocol: a/1\nroles:\n  a: &r\n    initial: !!str s\n    states:\n      s:\n  b: {<<: *r}\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		spec, err := fsmspec.Parse("f", data)
		if faults := faultsOf(t, err); (spec == nil) != (len(faults) > 0) {
			t.Fatalf("got %v with %v", spec, err)
		}
		if spec != nil && spec.Validate() != nil {
			t.Fatalf("loaded, but not valid: %v", spec.Validate())
		}
	})
}
