package record

import (
	"time"
)

// A Lane is one queue of a thread's outbox. Each is delivered in order and backs off
// by itself, so the host still hears of a thread whose peer is down.
type Lane int64

// The lanes.
const (
	Messages Lane = iota
	Events
	Signals
	// Undelivered holds the parcels that ran out of attempts, until the host asks.
	Undelivered
	// JobLane holds the jobs, of which the thread's [Jobs] keeps track.
	JobLane
)

// Lanes lists those that are delivered, in the order in which a call does so.
var Lanes = [...]Lane{Messages, Signals, Events}

// Seq returns the store's number for the lane's nth parcel, from 0.
func (l Lane) Seq(n int64) int64 { return int64(l)<<48 + n + 1 }

// Outbox is the state of a thread's lanes. The store holds the parcels.
type Outbox [Undelivered + 1]Queue

// A Queue has the parcels numbered from Head up to, but not including, Tail.
type Queue struct {
	Head, Tail int64
	Turn
}

// A Turn says when the next delivery or job may be tried, and who has it.
type Turn struct {
	// Attempts counts its failures.
	Attempts int
	// Due is when it may next be leased: the end of a lease or a backoff.
	Due time.Time
	// Lease counts the leases, so that a holder can tell that it has lost its own.
	Lease int64
	// Leased is set from when a lease is taken until it is settled.
	Leased bool
}

// Take leases the turn until the given time.
func (t *Turn) Take(until time.Time) { t.Lease, t.Leased, t.Due = t.Lease+1, true, until }

// HeldBy reports whether the lease with this number still has the turn.
func (t *Turn) HeldBy(lease int64) bool { return t.Leased && t.Lease == lease }

// Release ends a lease, if there is one. The turn is next due at the given time, or never.
func (t *Turn) Release(due time.Time) { t.Leased, t.Due = false, due }

// Len returns the number of parcels waiting.
func (q *Queue) Len() int { return int(q.Tail - q.Head) }

// Len returns the number of parcels in all lanes.
func (o *Outbox) Len() (n int) {
	for i := range o {
		n += o[i].Len()
	}
	return n
}

// Due returns when a lane may next be leased, or zero if none needs it.
func (o *Outbox) Due() time.Time {
	return Earliest(o[Messages].Due, o[Events].Due, o[Signals].Due)
}
