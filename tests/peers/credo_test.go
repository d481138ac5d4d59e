package peers

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/parley-engine/parley/threads"
)

// Credo's classes.
const (
	anyMessage       = "DidCommMessage"
	genericReport    = "DidCommProblemReportMessage"
	credentialReport = "DidCommCredentialV2ProblemReportMessage"
	proofReport      = "DidCommPresentationV2ProblemReportMessage"
	exchangeReport   = "DidCommDidExchangeProblemReportMessage"
)

const (
	issueCredential = "https://didcomm.org/issue-credential/2.0"
	presentProof    = "https://didcomm.org/present-proof/2.0"
	didExchange     = "https://didcomm.org/didexchange/1.1"
)

type object = map[string]any

// A reading asks Credo to take a message as one of its classes.
type reading struct {
	Class   string          `json:"class"`
	Message json.RawMessage `json:"message"`
}

// A view is what Credo made of a message, or why it rejected it.
type view struct {
	Rejected string

	ThreadID, ParentThreadID string
	SenderOrder              *int
	ReceivedOrders           map[string]int
	OutTime, ExpiresTime     time.Time

	Description description
	details
}

type description struct{ Code, En string }

type details struct {
	ProblemItems               []map[string]string
	FixHint                    map[string]string
	WhoRetries, Impact, Where  string
	NoticedTime                string
	TrackingURI, EscalationURI string
}

// as makes a reading of the one message that was sent.
func as(t *testing.T, class string, sent []threads.Outbound) reading {
	t.Helper()
	return reading{class, only(t, sent).Plaintext}
}

func credoReads(t *testing.T, readings ...reading) []view {
	t.Helper()
	return ask[view](t, "credo-read.js", readings...)
}

func (v view) mustBeValid(t *testing.T, r reading) {
	t.Helper()
	if v.Rejected != "" {
		t.Fatalf("Credo rejects %s\n%s", r.Message, v.Rejected)
	}
}

// ariesExchange is an exchange on Aries threads.
func ariesExchange(t *testing.T, lines ...string) *exchange {
	t.Helper()
	return newExchange(t, issueCredential, append(lines, "dialect: aries")...)
}

// proposed is an Aries exchange in which the issuer has taken a proposal.
func proposed(t *testing.T, lines ...string) *exchange {
	t.Helper()
	x := ariesExchange(t, lines...)
	x.propose()
	return x
}
