package fsmspec_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/fsmspec"
)

const final = `protocol: https://example.com/x/1.0
sequenced: true
resend: 5m
roles:
  a:
    initial: start
    states:
      start: {receive: {pay: paid}}
      paid: {commits: true, send: {note: paid}}
  b: {mirror: a}
`

func TestAPointIsInheritedByLikeAndNotByMirror(t *testing.T) {
	for key, want := range map[string]bool{"mirror": false, "like": true} {
		spec, err := fsmspec.Parse("x.yaml", []byte(strings.Replace(final, "mirror", key, 1)))
		if err != nil {
			t.Fatal(err)
		}
		roles := spec.Expanded().Roles
		if !roles["a"].States["paid"].Commits || roles["b"].States["paid"].Commits != want || !strings.Contains(spec.Mermaid(), "commits") {
			t.Errorf("with %s, got %+v", key, roles)
		}
		if spec.Resend != (fsmspec.Resend{After: 5 * time.Minute}) || !slices.Equal(spec.MovingMessages(), []string{"pay"}) {
			t.Errorf("got %+v, and %v move", spec.Resend, spec.MovingMessages())
		}
	}
}

func TestFaultsOfCommitsAndResendNameTheirLine(t *testing.T) {
	for _, c := range [][3]string{
		{"commits: true", "commits: soon", "x.yaml:9: "},
		{"commits: true", "commit: true", `did you mean "commits"`},
		{"start: {", "start: {commits: true, ", "x.yaml:8: " + `role "a", state "start": no step leads to the initial state`},
		{"sequenced: true", "", "x.yaml:3: resend: it needs sequenced: true"},
		{"resend: 5m", "resend: true", "x.yaml:3: "},
		{"resend: 5m", "resend: -5m", "x.yaml:3: "},
		{"resend: 5m", "resend: {for: 1h}", "x.yaml:3: resend: after is missing"},
		{"resend: 5m", "resend: {after: 1h, for: 1h}", "x.yaml:3: resend: after must be less than for"},
		{"resend: 5m", "resend: 8d", "which is 7d"},
		{"resend: 5m", "resend: {after: 1h, times: 2}", "x.yaml:3: "},
	} {
		_, err := fsmspec.Parse("x.yaml", []byte(strings.Replace(final, c[0], c[1], 1)))
		if err == nil || !strings.Contains(err.Error(), c[2]) || strings.Count(err.Error(), "x.yaml:") != 1 {
			t.Errorf("%s gave %v, want one fault with %s", c[1], err, c[2])
		}
	}
}
