package threads

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
)

// An EventKind says what an [Event] tells of. Later versions may add kinds.
type EventKind string

// Steps, and what became of messages that were not applied.
const (
	EventSent      EventKind = "sent"      // We sent a message of the protocol.
	EventReceived  EventKind = "received"  // We accepted one.
	EventFired     EventKind = "fired"     // A local event was applied.
	EventCompleted EventKind = "completed" // The thread reached a final state.
	EventHeld      EventKind = "held"      // A message came early, and waits.
	EventDropped   EventKind = "dropped"   // A message, step or job's answer is void, stale or expired, or no longer fits.
	EventIgnored   EventKind = "ignored"   // A message came in a state that lists it under ignore.
	EventResent    EventKind = "resent"    // We sent a message again.
	EventRotated   EventKind = "rotated"   // The thread moved to the identity in Name: the peer's if that is Peer, and else ours.
	EventAcked     EventKind = "acked"     // The peer acknowledged the messages in Acked.
)

// Problems. Each has a Cause.
const (
	EventError     EventKind = "error"     // An error took effect, ours or the peer's.
	EventSilenced  EventKind = "silenced"  // The error limit was crossed, here or at the peer.
	EventWarning   EventKind = "warning"   // We sent a warning, or tolerated one.
	EventWithheld  EventKind = "withheld"  // We kept a warning from the wire, as the definition says.
	EventParked    EventKind = "parked"    // A warning waits for the host's answer.
	EventEscalated EventKind = "escalated" // We escalate a warning. The error follows.
	EventLate      EventKind = "late"      // A report came too late to have any effect.
	EventDisputed  EventKind = "disputed"  // The parties have ended apart, and people must settle it. See [Dispute].
)

// Waits that ran out with no error. One that ends in an error is an [EventError].
const (
	EventTimeout     EventKind = "timeout"      // Ours. A local event or a warning follows.
	EventExtended    EventKind = "extended"     // Ours, and policy waits again.
	EventOverdue     EventKind = "overdue"      // Ours, and the host is asked: Extend, Retry or GiveUp.
	EventPeerTimeout EventKind = "peer-timeout" // The peer's expires_time passed without our answer. Nothing changes here.
	EventGap         EventKind = "gap"          // An ended thread's, for a missing message.
	EventUnconfirmed EventKind = "unconfirmed"  // The definition's resend: the peer never showed that it has the message in Name.
)

// Jobs. Each has the effect's name in Name, and the job's arguments in Body.
const (
	EventDone   EventKind = "done"   // An effect's Do has returned. What it answered follows.
	EventUndone EventKind = "undone" // Its Undo has.
)

// Other threads, and none.
const (
	EventChildEnded EventKind = "child-ended" // The thread in Child ended, or was reset.
	EventRefused    EventKind = "refused"     // We refused a message, and no thread changed.
	EventUnmatched  EventKind = "unmatched"   // A report or ack belongs to no thread of its sender's.
	EventStranger   EventKind = "stranger"    // A message came from someone other than the thread's peer.
)

// An Event tells the host of something that happened.
type Event struct {
	Kind EventKind `json:"kind"`
	// Thread is the thread concerned, or the one that a stray message named.
	Thread Key `json:"thread"`
	// Seq numbers a thread's events from 1, and stays the same when an event is
	// delivered again. It is 0 if the event changed no thread and was not stored.
	// It begins again after a purge, so tell events apart by [Event.ID].
	Seq int64     `json:"seq,omitzero"`
	At  time.Time `json:"at"`
	// Peer is the thread's peer, or the sender of a stray message.
	Peer     string           `json:"peer,omitzero"`
	Protocol message.Protocol `json:"protocol,omitzero"`
	Role     string           `json:"role,omitzero"`
	// Name is the name of the message, local event or effect.
	Name string `json:"name,omitzero"`
	// From is the state that was left, and To the state afterwards.
	From string `json:"from,omitzero"`
	To   string `json:"to,omitzero"`
	// Status is the thread's status afterwards.
	Status Status `json:"status,omitzero"`
	// Message is the message or report concerned. It must not be changed.
	Message *message.Message `json:"message,omitzero"`
	// Body is that of a local event on [EventFired], or a job's arguments.
	Body  message.JSON `json:"body,omitzero"`
	Cause *Cause       `json:"cause,omitzero"`
	// Undone lists the steps that an error or a winning message took back, as far as the trail had them.
	Undone []Step   `json:"undone,omitempty"`
	Acked  []string `json:"acked,omitempty"`
	Child  *Child   `json:"child,omitzero"`
	// Dispute is set on [EventDisputed].
	Dispute *Dispute `json:"dispute,omitzero"`
}

// ID returns a UUID that is the same each time the event is delivered, and that no
// other event has, even of a later thread with the same id. It follows from the
// event's thread, number, time, kind, name, peer and message.
func (e Event) ID() string {
	var message string
	if e.Message != nil {
		message = e.Message.ID
	}
	return ident.Derive(e.At, e.Seq, e.Thread.Self, e.Thread.ID, string(e.Kind), e.Name, e.Peer, message)
}

// IsStep reports whether the event is a transition: a message sent or accepted, or a
// local event. Others, such as a refusal, may have the same Name, From and To.
func (e Event) IsStep() bool {
	return e.Kind == EventSent || e.Kind == EventReceived || e.Kind == EventFired
}

// String returns the event on one line that is safe to print.
func (e Event) String() string {
	words := []string{string(e.Kind)}
	if e.Name != "" {
		words = append(words, e.Name)
	}
	if e.Child != nil {
		words = append(words, e.Child.ID, string(e.Child.Status))
	}
	if e.Cause != nil && e.Cause.Code != "" {
		words = append(words, string(e.Cause.Code))
	}
	if e.From != e.To {
		words = append(words, fmt.Sprintf("(%s -> %s)", e.From, e.To))
	}
	return plain.Line(strings.Join(append(words, e.Acked...), " "))
}

// A Cause is a problem as it met a thread.
type Cause struct {
	Code problem.Code `json:"code"`
	// Text is the report's text, cut to 1 KiB. It may be the peer's own words.
	Text string `json:"text,omitzero"`
	// Scope is the scope that was applied, with a state named as we name it. A
	// report that had no effect has none.
	Scope problem.Scope `json:"scope,omitzero"`
	// ReportID is the id of the report.
	ReportID string `json:"report_id,omitzero"`
	// Sender is who reported it, and Remote is set if that was not us.
	Sender string `json:"sender,omitzero"`
	Remote bool   `json:"remote"`
	// Timeout is set if we reported it because our wait ran out.
	Timeout bool `json:"timeout,omitzero"`
	// State is the state in which the problem found the thread.
	State string    `json:"state,omitzero"`
	At    time.Time `json:"at"`
}

// Err returns the problem that an event tells of as a [*problem.Error], which is
// Remote if the peer reported it. It is nil if the event has no Cause.
func (e Event) Err() error {
	if e.Cause == nil {
		return nil
	}
	report := &problem.Report{Code: e.Cause.Code, Comment: e.Cause.Text, Literal: true}
	if e.Message != nil && e.Message.Report != nil {
		report = e.Message.Report
	}
	err := report.Remote()
	err.Remote = e.Cause.Remote
	return err
}

// A Dispute says what each party holds, once they have ended apart. One has gone back
// and the other will not, so no message can bring them together again.
type Dispute struct {
	// State is the state up to which our steps stand, with their effects. It is empty if none do.
	State string `json:"state,omitzero"`
	// PeerState is the same for the peer, under the peer's name for it. It is only the peer's
	// word. Where the peer has refused a message, or gone back to a state, it may since have
	// gone further back, to its own last point.
	PeerState string `json:"peer_state,omitzero"`
	// PeerUnknown is set if the peer has not said where it stands, as when a message is lost.
	PeerUnknown bool `json:"peer_unknown,omitzero"`
	// At is when we learned of it.
	At time.Time `json:"at"`
}

// String says what each party holds, on one line that is safe to print.
func (d Dispute) String() string {
	ours, theirs := "we hold nothing", "the peer nothing"
	if d.State != "" {
		ours = "we hold the steps up to " + d.State
	}
	if d.PeerUnknown {
		theirs = "do not know what the peer holds"
	} else if d.PeerState != "" {
		theirs = "the peer at most the steps up to " + d.PeerState
	}
	return plain.Line(ours + ", and " + theirs)
}

// A Child is a child thread as its parent hears of it.
type Child struct {
	ID     string `json:"id"`
	Status Status `json:"status"`
}

// A Step is one transition of a thread.
type Step struct {
	// Kind is [EventSent], [EventReceived] or [EventFired].
	Kind EventKind `json:"kind"`
	Name string    `json:"name"`
	// ID is the message's id. A local event has none.
	ID string `json:"id,omitzero"`
	// From is the state that the step left.
	From string    `json:"from"`
	At   time.Time `json:"at"`
}

// Outbound is a message for the host to pack and send.
type Outbound struct {
	// Thread is where the message belongs. To pack it, take the sender from [Outbound.From].
	Thread Key `json:"thread"`
	// Identity is ours, if the thread has moved from the one in its key. See [Outbound.From].
	Identity string `json:"identity,omitzero"`
	// To is the recipient. It is empty on a thread that has no peer yet.
	To string `json:"to,omitzero"`
	// ID is the message's id, which stays the same when it is sent again.
	ID        string       `json:"id"`
	Type      message.Type `json:"type"`
	Plaintext []byte       `json:"plaintext"`
}

// An Outcome says what a call did with its input. Later versions may add outcomes.
type Outcome string

// The outcomes.
const (
	Applied   Outcome = "applied"   // The message, report or call took effect.
	Refused   Outcome = "refused"   // The message was refused.
	Held      Outcome = "held"      // It came early, and waits.
	Duplicate Outcome = "duplicate" // Its id was seen before.
	Ignored   Outcome = "ignored"   // It is void, stale, late, a stranger's or listed under ignore, or the thread is silent.
	Unmatched Outcome = "unmatched" // It is a report or ack that belongs to no thread.
)

// From returns the identity of ours with which to pack the message.
func (o Outbound) From() string { return cmp.Or(o.Identity, o.Thread.Self) }
