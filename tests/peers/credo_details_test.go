package peers

import (
	"strings"
	"testing"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func TestCredoValidatesUpperCaseDetails(t *testing.T) {
	cases := []struct {
		name string
		sent problem.Details
		want details
	}{
		{
			"every field",
			problem.Details{
				Items:       []problem.Item{{Key: "degree", Value: "unknown"}},
				FixHint:     map[string]string{"en": "Name a degree."},
				WhoRetries:  problem.You,
				Impact:      problem.ImpactThread,
				Where:       problem.Where{Place: "cloud"},
				Noticed:     epoch,
				TrackingURI: "https://issuer.example/cases/7",
			},
			details{
				ProblemItems: []map[string]string{{"degree": "unknown"}},
				FixHint:      map[string]string{"en": "Name a degree."},
				WhoRetries:   "YOU",
				Impact:       "THREAD",
				Where:        "CLOUD",
				NoticedTime:  "2030-03-04T05:06:07Z",
				TrackingURI:  "https://issuer.example/cases/7",
			},
		},
		// Credo's "where" has room for a place and no party.
		{"where with a party", problem.Details{Where: problem.Where{Party: problem.Me, Place: "edge"}}, details{Where: "EDGE"}},
	}
	var readings []reading
	for _, c := range cases {
		c.sent.UpperCase = true
		readings = append(readings, as(t, genericReport, detailed(t, c.sent)))
	}
	for i, seen := range credoReads(t, readings...) {
		t.Run(cases[i].name, func(t *testing.T) {
			seen.mustBeValid(t, readings[i])
			want := cases[i].want
			want.EscalationURI = helpDesk
			equal(t, "thread", seen.ThreadID, threadID)
			equal(t, "description", seen.Description, description{"e.p.req.incomplete", "Something is missing."})
			equal(t, "details", seen.details, want)
		})
	}
}

// This is the control for the other tests: Credo's validation is on, and can fail.
func TestCredoRejectsWhatItsClassesForbid(t *testing.T) {
	cases := []struct {
		name    string
		reading reading
		blames  string
	}{
		{"lower-case impact", as(t, genericReport, detailed(t, problem.Details{Impact: problem.ImpactThread})), "property impact"},
		{"another class's type", as(t, credentialReport, detailed(t, problem.Details{})), "property type"},
	}
	var readings []reading
	for _, c := range cases {
		readings = append(readings, c.reading)
	}
	for i, seen := range credoReads(t, readings...) {
		if c := cases[i]; !strings.Contains(seen.Rejected, c.blames) {
			t.Errorf("%s: Credo's objection is %q, want one to %s", c.name, seen.Rejected, c.blames)
		}
	}
}

const helpDesk = "mailto:help@issuer.example"

func detailed(t *testing.T, details problem.Details) []threads.Outbound {
	return proposed(t).issuer.report(&problem.Report{
		Code: "e.p.req.incomplete", Comment: "Something is missing.", EscalateTo: helpDesk, Details: &details,
	})
}
