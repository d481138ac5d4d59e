// Package remote drives an engine by orders that can be written as JSON, so that a test
// can give the same ones to today's engine and to the released one in another process.
package remote

import (
	"errors"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A Call is something that an [Agent] can do.
type Call string

// The calls. Most are the engine's methods of that name.
const (
	Start     Call = "start"
	Send      Call = "send"
	Receive   Call = "receive"
	Reject    Call = "reject" // Reports an error of scope m.
	Resend    Call = "resend"
	Redeliver Call = "redeliver"
	Sweep     Call = "sweep"
	List      Call = "list"
	Run       Call = "run"       // Begins Run, and returns.
	Complaint Call = "complaint" // Waits for the next line that the engine logs.
)

// An Outage is how the transport and the listener fail.
type Outage string

// The outages. The zero value is none.
const (
	Passing Outage = "passing"
	Lasting Outage = "lasting"
)

// Backoff is how long a delivery waits after a passing outage.
const Backoff = time.Minute

// An Order is a call with its arguments.
type Order struct {
	Call    Call
	Thread  threads.Key
	Name    string // Of the message to send.
	Part    int    // The number of its body, if it has one.
	Message threads.Outbound
	Outage  Outage        // It lasts until the next order.
	Skip    time.Duration // The clock is put forward first.
}

// An Answer is what came of an order.
type Answer struct {
	Error   string
	Kind    problem.Kind
	Outcome threads.Outcome
	Threads []engine.Thread
	// Sent and Events are what the call committed.
	Sent   []threads.Outbound
	Events []threads.Event
	// Posted and Heard are what has been delivered since the last answer.
	Posted []threads.Outbound
	Heard  []threads.Event
	Logged string
}

// Failure returns the answer that tells of an error, or of none.
func Failure(err error) (a Answer) {
	if err != nil {
		a.Error = err.Error()
	}
	if known, ok := errors.AsType[*problem.Error](err); ok {
		a.Kind = known.Kind
	}
	return a
}
