package policy

import "time"

// A Remedy is what is done when a wait runs out.
type Remedy string

// The remedies. The empty Remedy is GiveUp.
const (
	GiveUp  Remedy = "give-up" // Report the timeout, or fire the state's local event.
	Extend  Remedy = "extend"  // Send nothing, and wait again.
	Retry   Remedy = "retry"   // Send the unanswered message again with a new expiry, and wait again.
	AskHost Remedy = "ask"     // Tell the host, and give up if it has not answered after the wait.
)

// A Plan is a remedy with the length of the wait that follows it.
type Plan struct {
	Remedy Remedy
	// Wait must be above zero for any remedy but GiveUp.
	Wait time.Duration
}

// Overdue is a wait that ran out, as a [TimeoutFunc] sees it.
type Overdue struct {
	Protocol string
	Peer     string
	State    string
	// Message names our unanswered message, if one led to the state.
	Message string
	// Count is how often this wait has run out, this time included.
	Count int
}

// A TimeoutFunc is the host's own policy for timeouts. It is given what the
// definition asks for, and has the last word. Like a [WarningFunc], it runs inside the step.
type TimeoutFunc func(o Overdue, byDefinition Plan) Plan
