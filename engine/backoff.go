package engine

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/threads"
)

// A backoff ends early when its peer is heard from.

// A party is a peer as one of our identities knows it.
type party struct{ self, peer string }

// backoffs remembers whose messages this engine has failed to send.
type backoffs struct {
	count atomic.Int32 // Of the threads in byParty. It spares a message the lock while there are none.
	mu    sync.Mutex
	// byParty has the ids of the threads that wait, and heard those that are now to be hurried.
	byParty map[party]*backoff
	heard   map[threads.Key]time.Time
	bytes   int
}

type backoff struct {
	ids map[string]bool
	// hurried is when they last were. It happens once in a lease, however much the peer says.
	hurried time.Time
}

// noteWaiting remembers a thread whose message waits out a backoff, if there is room.
func (e *Engine) noteWaiting(t *record.Thread, now time.Time) {
	b, who := &e.backoffs, party{t.Key.Self, t.Peer}
	if !t.Outbox[record.Messages].WaitsPast(now) {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.count.Load() >= maxWaiting || b.bytes >= waitingBytes || b.byParty == nil {
		// Most have long been delivered by then, and the others come back when they next fail.
		b.byParty, b.bytes = map[party]*backoff{}, 0
		b.count.Store(0)
	}
	if b.byParty[who] == nil {
		b.byParty[party{strings.Clone(who.self), strings.Clone(who.peer)}] = &backoff{ids: map[string]bool{}}
		b.bytes += len(who.self) + len(who.peer) + 256
	}
	if ids := b.byParty[who].ids; !ids[t.Key.ID] {
		ids[strings.Clone(t.Key.ID)], b.bytes = true, b.bytes+len(t.Key.ID)
		b.count.Add(1)
	}
}

// hurryFor makes a thread's messages due if the input is its peer's. Whoever sweeps sends them.
func (e *Engine) hurryFor(t *record.Thread, in step.Input, now time.Time) {
	if q := &t.Outbox[record.Messages]; q.Attempts > 0 {
		if received, ok := in.(step.Receive); ok && received.From == t.Peer {
			q.Hurry(now)
		}
	}
}

// heardFrom has the next sweep hurry all that this engine knows to wait for a peer.
func (e *Engine) heardFrom(who party) {
	b := &e.backoffs
	if b.count.Load() == 0 {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	waiting, now := b.byParty[who], e.now()
	if waiting == nil || len(waiting.ids) == 0 || len(b.heard) >= maxWaiting {
		return
	}
	switch next := waiting.hurried.Add(e.config.Lease); {
	case !next.After(now) || next.Sub(now) > 2*e.config.Lease:
		waiting.hurried = now
	case !waiting.hurried.After(now):
		waiting.hurried = next
	}
	if b.heard == nil {
		b.heard = map[threads.Key]time.Time{}
	}
	self := strings.Clone(who.self)
	for id := range waiting.ids {
		b.heard[threads.Key{Self: self, ID: id}], b.bytes = waiting.hurried, b.bytes-len(id)
	}
	b.count.Add(-int32(len(waiting.ids)))
	clear(waiting.ids)
	if s := e.running.Load(); s != nil {
		s.alarm.advance(now)
	}
}

func (e *Engine) waitsNeedShortening() bool {
	e.backoffs.mu.Lock()
	heard := len(e.backoffs.heard) > 0
	e.backoffs.mu.Unlock()
	return heard || e.setBack()
}

// shortenWaits ends the backoffs of peers that were heard from, and after the clock was set
// back shortens every wait to its setting.
func (e *Engine) shortenWaits(ctx context.Context) error {
	e.backoffs.mu.Lock()
	heard := e.backoffs.heard
	e.backoffs.heard = nil
	e.backoffs.mu.Unlock()

	var failed failures
	for _, key := range slices.SortedFunc(maps.Keys(heard), compareKeys) {
		failed.add(skipNotFound(e.update(ctx, key, func(ed *editor, _ time.Time) (bool, error) {
			return ed.thread.Outbox[record.Messages].Hurry(heard[key]), nil
		})))
	}
	if e.setBack() {
		latest := e.latest.Swap(e.now().UnixMicro())
		if err := e.reviewWaits(ctx, 0); err != nil {
			e.noteTime(latest) // To be tried again.
			failed.add(err)
		}
	}
	return failed.sum()
}
