// Package player plays one party of any definition, on a clock and a store of its own. Its
// orders and answers can be written as JSON, so the party may be a release in another process.
package player

import (
	"time"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// Thid is the id of the one thread that is played.
const Thid = "t"

// Epoch is what a player's clock shows as it begins.
var Epoch = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// A Call is something that a [Player] can do.
type Call string

// The calls.
const (
	Generate Call = "generate" // Makes up the definition with the Seed.
	Begin    Call = "begin"    // Takes the Role of the Definition, on a new engine. Its identity is the role's name.
	Send     Call = "send"     // Sends the message Name with the Body.
	Fire     Call = "fire"     // Applies the local event Name with the Body.
	Report   Call = "report"   // Reports the Code.
	Escalate Call = "escalate" // Answers the parked warning whose id is Name, with the Scope.
	Receive  Call = "receive"  // Takes the Plaintext.
	Wait     Call = "wait"     // Puts the clock forward by Time, and sweeps.
)

// An Order is a call with its arguments.
type Order struct {
	Call       Call
	Seed       uint64        `json:",omitzero"`
	Definition string        `json:",omitzero"`
	Role, Peer string        `json:",omitzero"`
	Name       string        `json:",omitzero"`
	Body       Body          `json:",omitzero"`
	Expires    time.Time     `json:",omitzero"`
	Code       problem.Code  `json:",omitzero"`
	Scope      problem.Scope `json:",omitzero"`
	Plaintext  string        `json:",omitzero"`
	Time       time.Duration `json:",omitzero"`
}

// A Body tells the handlers what to do. In a code, the scope "here" stands for the state that the step leaves.
type Body struct {
	// Refuse and Warn are for the receiver's handler to report.
	Refuse problem.Code `json:"refuse,omitzero"`
	Warn   problem.Code `json:"warn,omitzero"`
	// Choose has the state for a handler to choose, by its role and the state that the step leaves.
	Choose map[string]string `json:"choose,omitempty"`
}

// An Answer is what came of an order.
type Answer struct {
	// Error is empty if the call succeeded, or if it only did not fit the thread's state.
	Error      string    `json:",omitzero"`
	Definition string    `json:",omitzero"`
	Sent       []Message `json:",omitzero"`
	Events     []Event   `json:",omitzero"`
	Thread     Thread
}

// A Message is one that the party sent.
type Message struct {
	ID, Name  string
	Code      problem.Code `json:",omitzero"` // Of a report.
	Order     int
	Plaintext string
}

// An Event is what the party's host heard.
type Event struct {
	Kind   threads.EventKind
	Status threads.Status
	Cause  threads.Cause `json:",omitzero"`
	// Expired is set if the message concerned is past its expires_time.
	Expired bool `json:",omitzero"`
}

// A Thread is where the party stands. It is the zero value until the party has a record.
type Thread struct {
	Status threads.Status
	State  string
	// Steps has the name and id of each message in effect.
	Steps  []string `json:",omitzero"`
	Parked []string `json:",omitzero"`
	// OnlyReports is set while nothing but reports has reached it, so that it knows no protocol.
	OnlyReports bool `json:",omitzero"`
	// Erred is set once an error has taken effect.
	Erred       bool `json:",omitzero"`
	Holds       bool `json:",omitzero"`
	HasDeadline bool `json:",omitzero"`
}
