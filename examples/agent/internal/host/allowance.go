package host

import (
	"errors"
	"sync"
	"time"
)

// The engine bounds a peer's open threads. Those that have ended are kept for a time,
// so to bound them is to bound how fast they come.
const (
	eachBytes = 16 << 20
	allBytes  = 1 << 30
	leastCost = 4 << 10 // What a small message counts as.
)

// An account is a sender, or a group of them, with the bytes that it may send in an hour.
type account struct {
	name  string
	limit int
}

// New DIDs cost nothing, so senders also pay in groups. The versions of DIDComm share none,
// since anyone may write with v2.
var (
	allOfV1     = account{"v1", allBytes}
	allOfV2     = account{"v2", allBytes}
	newContacts = account{"new contacts", eachBytes}
)

func connectionAccount(id string) account { return account{"connection " + id, eachBytes} }
func invitationAccount(id string) account { return account{"invitation " + id, eachBytes} }

var errTooFast = errors.New("the sender has used up this hour's allowance")

// An allowance counts the bytes that have been sent to this process in this hour.
type allowance struct {
	mu    sync.Mutex
	hour  time.Time
	spent map[account]int
}

// spend charges all the accounts, or none.
func (a *allowance) spend(size int, now time.Time, accounts ...account) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if hour := now.Truncate(time.Hour); !hour.Equal(a.hour) || a.spent == nil {
		a.hour, a.spent = hour, map[account]int{}
	}
	for _, who := range accounts {
		if a.spent[who] >= who.limit {
			return errTooFast
		}
	}
	for _, who := range accounts {
		a.spent[who] += max(size, leastCost)
	}
	return nil
}
