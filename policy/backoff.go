package policy

import "time"

// Backoff is a wait that doubles with each failed attempt.
type Backoff struct {
	// First is the wait after the first attempt. Default 1 second.
	First time.Duration
	// Max caps the wait. Default 1 hour, or First if that is longer.
	Max time.Duration
	// Attempts is how many are made before giving up. Default 20.
	Attempts int
}

// Wait returns the wait after the given attempt, counted from 1, and whether
// another attempt is to be made.
func (b Backoff) Wait(attempt int) (wait time.Duration, again bool) {
	if b.First <= 0 {
		b.First = time.Second
	}
	if b.Max <= 0 {
		b.Max = max(time.Hour, b.First)
	}
	if b.Attempts <= 0 {
		b.Attempts = 20
	}
	wait = b.Max
	if doublings := max(attempt-1, 0); b.First <= b.Max>>doublings {
		wait = b.First << doublings
	}
	return wait, attempt < b.Attempts
}
