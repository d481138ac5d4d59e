// Package threads holds what the engine, its host and its store say to each
// other about a thread.
//
// A host needs its [Key] and [Status], the [Event] values and [Outbound] messages
// that it gives rise to, and a [Filter] to list by. [Record], [Mark], [Item] and
// [Change] concern only those who write a [Store] of their own.
package threads

import "errors"

// ErrIDTaken is the cause of the error from starting a thread or sending a message
// under an id that is in use. After a repeated call, it means that the earlier one
// was committed.
var ErrIDTaken = errors.New("the id was used before")

// ErrMovedOn is the cause of the error from a call that does not fit where its thread
// stands now: the state does not allow it, the thread has ended, or the step that it
// answers was taken back. A listener may pass over it. Any other InvalidState error
// means that the call could not be judged, and must be made again.
var ErrMovedOn = errors.New("the thread has moved on")

// ErrPastPoint is the cause of the error from a call that would take a thread back past its
// point of no return. The error's PropertyValue is the state at that point. It also wraps [ErrMovedOn].
var ErrPastPoint = errors.New("the thread is past a point of no return")

// ErrOutboxFull is the cause of the error for a message to or from a thread whose outbox holds
// all that it may. Nothing was stored, and the message can be passed again once the
// thread's deliveries have gone out or been discarded.
var ErrOutboxFull = errors.New("the thread's outbox is full")

// A Key names a thread.
type Key struct {
	// Self is our identity on the thread, usually a DID: the one with which it began.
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
	Abandoned Status = "abandoned" // Ended by an error. What lies before its point of no return still stands.
	Silenced  Status = "silenced"  // Ended by its error limit. It never sends again.
)

// Open reports whether a thread with this status has not ended: it is [Active] or [Reset].
// A completed thread may still send and receive what its final states allow.
func (s Status) Open() bool { return s == Active || s == Reset }
