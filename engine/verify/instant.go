package verify

import (
	"time"
)

var epoch = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// An instant is a time in a run, in microseconds as a thread stores it. Zero is "not set".
type instant int64

var startTime = instantOf(epoch)

func instantOf(t time.Time) instant {
	if t.IsZero() {
		return 0
	}
	return instant(t.UnixMicro())
}

func (at instant) time() time.Time { return time.UnixMicro(int64(at)).UTC() }

func (at instant) since(earlier instant) time.Duration { return at.time().Sub(earlier.time()) }

func earliest(a, b instant) instant {
	if a == 0 || b != 0 && b < a {
		return b
	}
	return a
}
