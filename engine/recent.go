package engine

import (
	"hash/maphash"
	"sync"
	"sync/atomic"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/threads"
)

// A cachedThread is a thread with the record that it was read from or written as.
type cachedThread struct {
	thread record.Thread
	rec    threads.Record
	// clean is set while the thread is as this engine committed it, at the time at.
	clean bool
	at    time.Time
	// seen has every id that the thread has a mark for, if whole is set.
	seen  idFilter
	whole bool
	// ownCause is the thread's cause, once that is a copy which nobody else has.
	ownCause *threads.Cause
}

func newCachedThread() *cachedThread {
	return &cachedThread{thread: record.Thread{Trail: make([]record.Step, 0, 4)}}
}

// An idFilter is a set of ids that may also claim some which it does not have.
type idFilter [8]uint64

var idSeed = maphash.MakeSeed()

func (f *idFilter) places(id string) (a, b *uint64, bitA, bitB uint64) {
	h := maphash.String(idSeed, id)
	return &f[h&7], &f[h>>3&7], 1 << (h >> 8 & 63), 1 << (h >> 16 & 63)
}

func (f *idFilter) add(id string) {
	a, b, bitA, bitB := f.places(id)
	*a |= bitA
	*b |= bitB
}

func (f *idFilter) mayHave(id string) bool {
	a, b, bitA, bitB := f.places(id)
	return *a&bitA != 0 && *b&bitB != 0
}

// recent keeps a few hundred of the threads that this engine has just committed, so that
// the next commit need neither decode them nor, mostly, load them. Each has one user at
// a time, who takes it out. Using one is a guess, which the commit's version then proves.
type recent struct {
	sets [64]struct {
		sync.Mutex
		cached [4]*cachedThread // The newest first.
		_      [24]byte         // Keeps each lock on a cache line of its own.
	}
	// doubt rises when guesses prove wrong, as they do when replicas take turns on a thread.
	doubt atomic.Int32
	// A thread that is purged and begins again counts its versions anew, so a guess
	// must be too young for that to have happened.
	within time.Duration
}

// maxRecent is the most bytes in a record or message of a thread that is kept.
const maxRecent = 16 << 10

func (r *recent) set(key threads.Key) int {
	h := uint32(len(key.Self))
	for i := max(len(key.ID)-12, 0); i < len(key.ID); i++ {
		h = (h ^ uint32(key.ID[i])) * 0x9e3779b1
	}
	return int(h >> 26)
}

// take returns the cached thread with a key, or nil.
func (r *recent) take(key threads.Key) *cachedThread {
	set := &r.sets[r.set(key)]
	set.Lock()
	defer set.Unlock()
	for i, s := range set.cached {
		if s != nil && s.rec.Key == key {
			set.cached[i] = nil
			return s
		}
	}
	return nil
}

// keep adds a cached thread, and returns the one that had to go, or nil.
func (r *recent) keep(s *cachedThread) *cachedThread {
	key := s.rec.Key
	set := &r.sets[r.set(key)]
	set.Lock()
	defer set.Unlock()
	for i := range set.cached {
		if set.cached[i], s = s, set.cached[i]; s == nil || s.rec.Key == key {
			break
		}
	}
	return s
}

// trusts reports whether to go on from a cached thread without asking the store for it and the marks of ids.
func (r *recent) trusts(s *cachedThread, ids []string, now time.Time) bool {
	const tooMuch = 64
	for _, id := range ids {
		if !s.whole || s.seen.mayHave(id) {
			return false
		}
	}
	age := now.Sub(s.at)
	return 0 <= age && age < r.within && !record.Reached(s.rec.Due, now) && r.doubt.Load() < tooMuch
}

// judge notes whether a cached thread turned out to be up to date.
func (r *recent) judge(right bool) {
	const wrong, most = 4, 128
	if doubt := r.doubt.Load(); right && doubt > 0 {
		r.doubt.Add(-1)
	} else if !right && doubt < most {
		r.doubt.Add(wrong)
	}
}
