package host

import (
	"errors"
	"sync"
	"time"
)

// The engine bounds a peer's open threads. Those that have ended are kept for a time,
// so to bound them is to bound how fast they come.
const (
	hourlyBytes = 16 << 20
	leastCost   = 4 << 10 // What a small message counts as.

	// newcomers stands for all who have no connection yet, since new DIDs cost nothing.
	newcomers = ""
)

var errTooFast = errors.New("the sender has used up this hour's allowance")

// An allowance counts the bytes that each peer has sent to this process in this hour.
type allowance struct {
	mu    sync.Mutex
	hour  time.Time
	spent map[string]int
}

func (a *allowance) spend(who string, size int, now time.Time) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if hour := now.Truncate(time.Hour); !hour.Equal(a.hour) || a.spent == nil {
		a.hour, a.spent = hour, map[string]int{}
	}
	if a.spent[who] >= hourlyBytes {
		return errTooFast
	}
	a.spent[who] += max(size, leastCost)
	return nil
}
