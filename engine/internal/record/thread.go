// Package record holds a thread as plain data, and its stored form.
package record

import (
	"cmp"
	"time"

	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A Thread is all that is known of a thread, but for its marks and outbox.
type Thread struct {
	Key     threads.Key // With the id folded, as the store has it.
	Version int64       // 0 until it is stored.
	ID      string      // The id as first seen.

	// Thid is its id on the wire, where that is not ID since another peer's thread has it.
	Thid string
	// Identity is ours, once the host has moved the thread, even if it is the one in its key.
	Identity string
	// Home is set on a signpost: a record that only says where the thread of its key is stored.
	Home threads.Key

	Peer     string
	Protocol message.Protocol // Empty while only reports have come.
	// PeerProtocol is the version in which the peer last wrote, if that is another.
	PeerProtocol message.Protocol
	Role         string
	Dialect      message.Dialect
	// Begun is set once the host started the thread or it took a step. Until then
	// its protocol and role are a guess.
	Begun bool

	Status threads.Status
	State  string
	Data   string // The host's, as JSON.
	Cause  *threads.Cause
	Errors ErrorCounts

	// Seq numbers the thread's steps and messages in the order in which we met them.
	Seq     int64
	Events  int64 // How many it has had.
	Touched time.Time

	Trail     []Step  // The newest steps that are in effect.
	Base      Base    // Those before the trail.
	Visits    []Visit // Each state's last visit before the trail.
	Past      Past
	Point     Point
	Candidate Candidate
	// Dispute is set once the parties have ended apart.
	Dispute *threads.Dispute

	Sent     []Sent // Our newest messages and reports, to send again.
	LastSent int64  // The Seq of our last message of the protocol, undone or not.
	LastTook int64  // The Seq under which the peer's last message came.
	// Again is the id of a message, ours or the peer's, that an error allows to be sent once more.
	Again    string
	Honoured []int64 // The Seq of the newest messages whose ack request we honoured.

	Orders Orders
	Held   []Arrival
	Wait   Wait
	// PeerDeadline is when the peer stops waiting for our answer.
	PeerDeadline time.Time
	// ShowGap is when we next tell the peer that a message is missing.
	ShowGap     time.Time
	Unconfirmed Unconfirmed

	Warnings []WarningCount
	Parked   []Arrival
	// AcceptLang lists the languages that the peer last asked for.
	AcceptLang []string

	Parent string
	// Pthid is the parent's Thid.
	Pthid    string
	Ours     bool    // We started this thread as a child of Parent.
	Depth    int     // How many ancestors of ours started it through their handlers.
	Children []Child // Those that it depends on and that have not ended.

	Outbox Outbox
	Jobs   Jobs
	// Abandon is set if the next tick is to abandon the thread.
	Abandon AbandonRequest
	// PurgeAfterUndo is set on a thread that was due to be purged unfinished, and stays only
	// until its jobs are undone.
	PurgeAfterUndo bool
	// TakeoverSeq is the last Seq of a stranger's record that gave way to this thread.
	TakeoverSeq int64
	Large       LargeTexts

	// stepped is the part of its value in the present format that only a step changes, as last read or written.
	stepped string
}

// Orders is the bookkeeping of a sequenced thread. Zero is "none yet".
type Orders struct {
	Sent     int // Our highest.
	Taken    int // The peer's highest, with all below it taken too.
	PeerSeen int // The highest of ours that the peer says it has taken.
	// The orders of our newest errors, by what they do to whatever crosses them.
	Voiding int // All but a plain m about an idle message.
	Partial int // Scope m or a state.
	Whole   int // Scope p.
	// Wins is the order of our newest winning message, undone or not.
	Wins int
}

// Sent is a message or report of ours.
type Sent struct {
	Seq     int64
	Order   int
	Answers int64 // The thread's LastTook when it was sent.
	Count   int   // How often it was sent.
	Message Packed
}

// An Arrival is a received message or report that has not been dealt with yet.
type Arrival struct {
	Seq       int64
	Order     int // 0 if it has none, or has used it up.
	Plaintext string
	Until     time.Time // When holding it ends.
	// Subject is the Seq of the step that a report is about: 0 if it names none,
	// and [NoStep] if what it names is not a step.
	Subject int64
	// Escalates is set on a report that answers a warning of ours.
	Escalates bool
	// InLine is set on a deferred message until a later one is taken ahead of it.
	InLine bool
}

// NoStep is a Seq that no step has.
const NoStep = -1

// Wait is the timeout of the current state.
type Wait struct {
	Deadline time.Time
	Resend   time.Time
	Interval time.Duration // From the last resend to Resend.
	Overdue  int           // How often the deadline has passed and was put off.
	Asked    bool          // The host was asked what to do, and Deadline ends its time to answer.
}

// Unconfirmed is the wait for the peer to show that it has all that we sent.
type Unconfirmed struct {
	Next     time.Time     // When we next send it again, or tell the host. It is zero once we have told.
	Interval time.Duration // From the last copy to Next.
	Until    time.Time     // When we tell the host.
}

// An AbandonRequest is for an error to be raised.
type AbandonRequest struct {
	Code problem.Code
	At   time.Time // When it was made.
}

// A WarningCount counts the warnings that matched one rule.
type WarningCount struct {
	Rule  string
	Count int
}

// A Child is a thread that was started in the step with the given Seq.
type Child struct {
	ID  string
	Seq int64
	// Self is the identity in its key, if that is not the one in ours.
	Self string
}

// PublicKey returns the key as the host knows it.
func (t *Thread) PublicKey() threads.Key {
	return threads.Key{Self: t.Key.Self, ID: t.ID}
}

// Self returns our present identity.
func (t *Thread) Self() string { return cmp.Or(t.Identity, t.Key.Self) }

// NewIdentity returns ours if it is not the one in the key, and else "".
func (t *Thread) NewIdentity() string {
	if t.Identity == t.Key.Self {
		return ""
	}
	return t.Identity
}

// WireID returns the id under which the peer knows the thread.
func (t *Thread) WireID() string { return cmp.Or(t.Thid, t.ID) }

// ParentWireID returns the id under which the peer knows the thread's parent.
func (t *Thread) ParentWireID() string { return cmp.Or(t.Pthid, t.Parent) }

// Is reports whether an id on the wire is the thread's own.
func (t *Thread) Is(id string) bool { return t.Fold(id) == t.Fold(t.WireID()) }

// HasMoved reports whether the thread may be known by another key than its own.
func (t *Thread) HasMoved() bool { return t.Identity != "" || t.Thid != "" }

// IsSignpost reports whether the record is no thread, but only leads to one.
func (t *Thread) IsSignpost() bool { return t.Home.ID != "" }

// Fold returns the form in which the thread compares ids (rule 1).
func (t *Thread) Fold(id string) string {
	if t.Dialect == message.Aries {
		return id
	}
	return ident.Fold(id)
}

// MarkID returns the name under which the thread keeps its mark for a message id. A store
// never replaces a mark, so a thread that took over a stranger's record has names of its own.
func (t *Thread) MarkID(id string) string {
	if t.TakeoverSeq == 0 || id == "" {
		return t.Fold(id)
	}
	return ident.Derive(time.Time{}, t.TakeoverSeq, t.Fold(id))
}

// Silent reports whether the thread has stopped sending for good.
func (t *Thread) Silent() bool { return t.Errors.Tripped }

// Pending counts the deliveries and jobs that wait.
func (t *Thread) Pending() int { return t.Outbox.Len() + t.Jobs.Len() }
