package peers

import (
	"encoding/json"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A building asks Credo for a message, by the arguments of its class's
// constructor and of setThread.
type building struct {
	Class   string `json:"class"`
	Options object `json:"options"`
	Thread  object `json:"thread"`
}

type built struct {
	Rejected  string
	Plaintext json.RawMessage
}

func TestEngineAppliesCredosReports(t *testing.T) {
	const (
		text      = "It cannot go on."
		bystander = "c3d1e8f4-6b2a-4c97-b0d5-7f8e9a1b2c3d"
		amendment = "9a7b5c3d-2e1f-4a08-8b6c-4d2e0f1a3b5c"
	)
	// Credo names the thread within a protocol, and otherwise the message at fault as parent.
	cases := []struct {
		name     string
		class    string
		protocol message.Protocol
		code     problem.Code
		thread   object
	}{
		{"generic, about the opening", genericReport, issueCredential, "message-parse-failure", object{"parentThreadId": threadID}},
		{"generic, about a later message", genericReport, issueCredential, "message-parse-failure", object{"parentThreadId": amendment}},
		{"credential", credentialReport, issueCredential, "issuance-abandoned", object{"threadId": threadID}},
		{"credential, with a parent", credentialReport, issueCredential, "issuance-abandoned", object{"threadId": threadID, "parentThreadId": bystander}},
		{"proof", proofReport, presentProof, "abandoned", object{"threadId": threadID}},
		{"DID exchange", exchangeReport, didExchange, "request_not_accepted", object{"threadId": threadID}},
	}
	var buildings []building
	for _, c := range cases {
		buildings = append(buildings, building{c.class, object{"description": object{"code": c.code, "en": text}}, c.thread})
	}
	for i, report := range ask[built](t, "credo-build.js", buildings...) {
		c := cases[i]
		t.Run(c.name, func(t *testing.T) {
			equal(t, "Credo's objection", report.Rejected, "")
			x := newExchange(t, c.protocol, "dialect: aries", "on_protocol_error: abandon")
			x.open(threadID, engine.Draft{})
			x.holder.send(engine.Draft{Name: "amend", ID: amendment})
			x.open(bystander, engine.Draft{})

			result := x.holder.take(issuerDID, report.Plaintext)
			equal(t, "outcome", result.Outcome, threads.Applied)
			equal(t, "replies", len(result.Sent), 0)
			equal(t, "the other thread", x.holder.thread(bystander).Status, threads.Active)
			equal(t, "status", x.holder.thread(threadID).Status, threads.Abandoned)
			equal(t, "code", x.holder.cause().Code, c.code)
			equal(t, "text", x.holder.cause().Text, text)
		})
	}
}

func TestEngineReadsCredosDetails(t *testing.T) {
	report := only(t, ask[built](t, "credo-build.js", building{genericReport, object{
		"description":   object{"code": "bad-amendment", "en": "No such degree."},
		"problemItems":  []string{"degree"},
		"whoRetries":    "YOU",
		"fixHint":       object{"en": "Name a degree."},
		"impact":        "MESSAGE",
		"where":         "CLOUD",
		"noticedTime":   epoch,
		"trackingUri":   "https://issuer.example/cases/7",
		"escalationUri": helpDesk,
	}, object{"threadId": threadID}}))
	equal(t, "Credo's objection", report.Rejected, "")

	x := proposed(t)
	x.holder.send(engine.Draft{Name: "amend"})
	event := only(t, x.holder.take(issuerDID, report.Plaintext).Events)
	equal(t, "step undone by an impact of one message", only(t, event.Undone).Name, "amend")
	equal(t, "escalation URI", event.Message.Report.EscalateTo, helpDesk)
	equal(t, "details", event.Message.Report.Details, &problem.Details{
		Items:       []problem.Item{{Value: "degree"}},
		WhoRetries:  problem.You,
		FixHint:     map[string]string{"en": "Name a degree."},
		Impact:      problem.ImpactMessage,
		Where:       problem.Where{Place: "cloud"},
		Noticed:     epoch,
		TrackingURI: "https://issuer.example/cases/7",
		UpperCase:   true,
	})
}
