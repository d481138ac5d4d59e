package peers

import (
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/internal/interpolate"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func TestCredoValidatesOurReports(t *testing.T) {
	declined := problem.New("e.p.req.declined", "diploma").WithComment("We issue no {1}.")
	declinedText := description{"e.p.req.declined", "We issue no diploma."}
	abandoned := problem.New("issuance-abandoned").WithComment("The offer is off.")
	abandonedText := description{"issuance-abandoned", "The offer is off."}
	// On an Aries thread a refusal has scope p, since the peer abandons on any error.
	unexpected := known("e.p.req.unexpected-message", "amend", "the state offered")
	const adopted = "report_type: problem-report"

	cases := []struct {
		name  string
		class string
		sent  []threads.Outbound
		want  description
	}{
		{"refusal", genericReport, refusal(t), unexpected},
		{"timeout", genericReport, proposed(t).wait(2 * time.Hour), known(problem.NoResponse, "2030-03-04T06:06:07Z")},
		{"error limit", genericReport, pastLimit(t), known(problem.MaxErrorsExceeded)},
		{"arguments", genericReport, proposed(t).issuer.report(declined), declinedText},
		{"flat code", genericReport, proposed(t).issuer.report(abandoned), abandonedText},
		{"sequenced", genericReport, proposed(t, "sequenced: true").issuer.report(declined), declinedText},
		{
			"warning", genericReport,
			proposed(t).issuer.report(problem.New("w.m.req.late").WithComment("It is late.")),
			description{"w.m.req.late", "It is late."},
		},
		{
			"no comment", genericReport,
			proposed(t).issuer.report(problem.New("e.p.no-stock")),
			description{"e.p.no-stock", "e.p.no-stock"},
		},
		{"adopted type", credentialReport, proposed(t, adopted).issuer.report(abandoned), abandonedText},
		{"refusal of adopted type", credentialReport, refusal(t, adopted), unexpected},
	}
	var readings []reading
	for _, c := range cases {
		readings = append(readings, as(t, c.class, c.sent))
	}
	for i, seen := range credoReads(t, readings...) {
		t.Run(cases[i].name, func(t *testing.T) {
			seen.mustBeValid(t, readings[i])
			equal(t, "thread", seen.ThreadID, threadID)
			equal(t, "description", seen.Description, cases[i].want)
		})
	}
}

// refusal returns the issuer's answer to an amendment that crossed its offer.
func refusal(t *testing.T, lines ...string) []threads.Outbound {
	x := proposed(t, lines...)
	x.issuer.send(engine.Draft{Name: "offer"})
	return x.issuer.receive(x.holder.send(engine.Draft{Name: "amend"})...)
}

// pastLimit returns what the issuer sends in place of one error too many.
func pastLimit(t *testing.T) []threads.Outbound {
	x := proposed(t, "max_errors: {count: 1}")
	x.holder.receive(x.issuer.report(problem.New("e.p.me.res"))...)
	x.propose()
	return x.issuer.report(problem.New("e.p.me.res"))
}

// known describes one of Parley's own codes.
func known(code problem.Code, args ...string) description {
	return description{string(code), interpolate.Text(code.Comment(), args)}
}
