// Package threads holds what the engine, its host and its store say to each
// other about a thread: its [Key] and [Status], the [Event] values and [Outgoing]
// messages that it gives rise to, and the [Store] that keeps it.
package threads

// A Key names a thread.
type Key struct {
	// Self is our identity on the thread, usually a DID.
	Self string `json:"self"`
	// ID is the thread id: the thid of its messages.
	ID string `json:"id"`
}

// Status says whether a thread is running, and if not, why.
type Status string

// The statuses.
const (
	Active    Status = "active"    // Under way.
	Reset     Status = "reset"     // In its initial state with no step in effect. It may begin again.
	Completed Status = "completed" // In a final state.
	Abandoned Status = "abandoned" // Ended by an error.
	Silenced  Status = "silenced"  // Ended by its error limit. It never sends again.
)

// Open reports whether a thread with this status can still take a step.
func (s Status) Open() bool { return s == Active || s == Reset }
