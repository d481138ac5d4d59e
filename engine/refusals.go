package engine

import (
	"cmp"
	"hash/maphash"
	"sync"
	"sync/atomic"
	"time"

	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/threads"
)

// refusals counts the refusals that left no record, for each sender and thread id, so
// that the error limit holds there too (rule 17). It forgets the oldest when it is full.
type refusals struct {
	used atomic.Bool // Spares a new thread the lock while nothing has been refused.
	mu   sync.Mutex
	// When newer is full it takes the place of older.
	newer, older map[uint64]step.Refusals
}

const maxRefusals = 8192

var refusalSeed = maphash.MakeSeed()

func refusalKey(key threads.Key, from string) uint64 {
	return maphash.Comparable(refusalSeed, [...]string{key.Self, ident.Fold(key.ID), ident.Party(from)})
}

func (rs *refusals) of(key threads.Key, from string) step.Refusals {
	if !rs.used.Load() {
		return step.Refusals{}
	}
	rs.mu.Lock()
	defer rs.mu.Unlock()
	return rs.get(refusalKey(key, from))
}

func (rs *refusals) get(k uint64) step.Refusals { return cmp.Or(rs.newer[k], rs.older[k]) }

// add counts one more, or the first if the earlier ones have lapsed.
func (rs *refusals) add(key threads.Key, from string, lapsed bool, now time.Time) {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	k := refusalKey(key, from)
	tally := rs.get(k)
	if lapsed || tally.Count == 0 {
		tally = step.Refusals{Since: now}
	}
	tally.Count++
	if rs.newer == nil || len(rs.newer) == maxRefusals {
		rs.newer, rs.older = map[uint64]step.Refusals{}, rs.newer
	}
	rs.newer[k] = tally
	rs.used.Store(true)
}
