package record

import (
	"cmp"
	"time"
)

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
	// Hurried is set if the next attempt comes early, and so is not counted.
	Hurried bool
}

// Take leases the turn until the given time. Its first lease gets the given number, which
// should be random: a thread may be erased, and another begin under its key, while a lease is held.
func (t *Turn) Take(until time.Time, first int64) {
	t.Lease, t.Leased, t.Due = cmp.Or(t.Lease, first)+1, true, until
}

// Gave reports whether the lease with this number was one of this turn's.
func (t *Turn) Gave(lease int64) bool { return lease <= t.Lease && t.Lease-lease < 1<<12 }

// HeldBy reports whether the lease with this number still has the turn.
func (t *Turn) HeldBy(lease int64) bool { return t.Leased && t.Lease == lease }

// Release ends a lease, if there is one. The turn is next due at the given time, or never.
func (t *Turn) Release(due time.Time) { t.Leased, t.Due = false, due }

// Fail counts a failed attempt, and returns how many there have been.
func (t *Turn) Fail() int {
	if !t.Hurried || t.Attempts == 0 {
		t.Attempts++
	}
	t.Hurried = false
	return t.Attempts
}

// ResetAttempts forgets the failures, for the next delivery or job.
func (t *Turn) ResetAttempts() { t.Attempts, t.Hurried = 0, false }

// WaitsPast reports whether the turn is free, and not due until after the given time.
func (t *Turn) WaitsPast(at time.Time) bool { return !t.Leased && t.Due.After(at) }

// Hurry makes the turn due at the given time if it would wait longer, and reports whether it did.
func (t *Turn) Hurry(at time.Time) bool {
	if !t.WaitsPast(at) {
		return false
	}
	t.Due, t.Hurried = at, true
	return true
}

// Turns returns those of the thread's lanes and jobs.
func (t *Thread) Turns() [4]*Turn {
	return [...]*Turn{&t.Outbox[Messages].Turn, &t.Outbox[Signals].Turn, &t.Outbox[Events].Turn, &t.Jobs.Turn}
}

// Hurry makes each of the thread's turns due now, and reports whether any waited.
func (t *Thread) Hurry(now time.Time) (waited bool) {
	for _, turn := range t.Turns() {
		waited = turn.Hurry(now) || waited
	}
	return waited
}
