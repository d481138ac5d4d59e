package record

import (
	"time"
)

// NextTick returns when time alone next changes the thread, or zero for never.
func (t *Thread) NextTick() time.Time {
	return Earliest(t.ownTick(), t.PeerDeadline)
}

// ownTick is [Thread.NextTick] without the time that the peer chose.
func (t *Thread) ownTick() time.Time { return Earliest(t.NextWait(), t.Abandon.At) }

// NextWait returns when the first of our waits for the peer calls for something.
func (t *Thread) NextWait() time.Time {
	return Earliest(t.Wait.Deadline, t.Wait.Resend, t.ShowGap, t.HoldEnds(), t.Unconfirmed.Next)
}

// OwnWork returns when the first of the thread's own ticks, deliveries and jobs is due.
func (t *Thread) OwnWork() time.Time {
	first := t.ownTick()
	for _, turn := range t.Turns() {
		first = Earliest(first, turn.Due)
	}
	return first
}

// HoldEnds returns when the first hold runs out, or zero if nothing is held.
func (t *Thread) HoldEnds() (first time.Time) {
	for i := range t.Held {
		first = Earliest(first, t.Held[i].Until)
	}
	return first
}

// Earliest returns the earliest of the times that are not zero.
func Earliest(times ...time.Time) (first time.Time) {
	for _, at := range times {
		if !at.IsZero() && (first.IsZero() || at.Before(first)) {
			first = at
		}
	}
	return first
}

// Reached reports whether at is set and now is no earlier.
func Reached(at, now time.Time) bool {
	return !at.IsZero() && !now.Before(at)
}
