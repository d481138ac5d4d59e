package sqlite

import (
	"hash/maphash"
	"sync/atomic"

	"github.com/parley-engine/parley/threads"
)

// hints remembers the numbers of the threads last seen, so that a commit need not look
// its thread up. Keys share slots, and other processes delete threads, so any may be wrong.
type hints [8192]atomic.Int64

var hintSeed = maphash.MakeSeed()

func (h *hints) slot(key threads.Key) *atomic.Int64 {
	return &h[maphash.Comparable(hintSeed, key)%uint64(len(h))]
}

func (h *hints) note(key threads.Key, number int64) { h.slot(key).Store(number) }
func (h *hints) guess(key threads.Key) int64        { return h.slot(key).Load() }
