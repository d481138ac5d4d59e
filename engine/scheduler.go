package engine

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/threads"
)

// Two kinds of due work have rooms of their own, beside those of the lanes.
const (
	heavySteps record.Lane = -1 - iota // Steps that may read large texts.
	purges
)

const (
	// Threads are tended so many at once, which lets their commits share transactions,
	// or fewer if their records come to so many bytes.
	maxTending   = 256
	tendingBytes = 16 << 20
)

// A scheduler has the goroutines of one [Engine.Run]. They last as long as their work.
type scheduler struct {
	engine  *Engine
	ctx     context.Context // Ends when Run is to stop.
	rooms   map[record.Lane]*room
	tending *semaphore.Weighted
	alarm   alarm
	// left is when work was last left for another engine, in Unix microseconds.
	left   atomic.Int64
	caring atomic.Bool

	entering sync.RWMutex // Orders each entry before or after the wait for the group.
	group    sync.WaitGroup
}

func newScheduler(ctx context.Context, e *Engine) *scheduler {
	s := &scheduler{
		engine: e, ctx: ctx, tending: semaphore.NewWeighted(tendingBytes), alarm: alarm{moved: make(chan struct{}, 1)},
		rooms: map[record.Lane]*room{heavySteps: newRoom(64, 16), purges: newRoom(64, 64)},
	}
	for _, lane := range append(record.Lanes[:], record.JobLane) {
		s.rooms[lane] = newRoom(e.config.MaxDeliveries, e.config.MaxDeliveriesPerPeer)
	}
	return s
}

// enter adds to the group, unless Run is stopping.
func (s *scheduler) enter() bool {
	s.entering.RLock()
	defer s.entering.RUnlock()
	if s.ctx.Err() != nil {
		return false
	}
	s.group.Add(1)
	return true
}

// admit returns a share if its work can begin now. It must then be released.
func (s *scheduler) admit(wanted share) *share {
	if !s.enter() {
		return nil
	}
	if !s.rooms[wanted.lane].admit(wanted, s.engine.now()) {
		s.group.Done()
		return nil
	}
	return &wanted
}

// release gives a share back, and says whether its work went well.
func (s *scheduler) release(held *share, well bool) {
	defer s.group.Done()
	s.rooms[held.lane].release(held, well)
	s.advance(held.lane)
}

// wait has work that could not begin wait for its turn.
func (s *scheduler) wait(wanted share) {
	s.rooms[wanted.lane].wait(wanted)
	s.advance(wanted.lane)
}

// advance tends the threads whose turn has come in a room.
func (s *scheduler) advance(lane record.Lane) {
	for s.enter() {
		granted := s.rooms[lane].next()
		if granted == nil {
			s.group.Done()
			return
		}
		s.group.Go(func() { s.tend(granted.key, nil, granted) })
	}
}

// deliver works off a lease, and gives its share back.
func (s *scheduler) deliver(l *lease) {
	go func() {
		w := work{engine: s.engine, run: s}
		w.deliver(s.ctx, l)
		s.release(l.share, !w.failed)
	}()
}

// tendClaimed has a thread tended as soon as there is room, which waits for no delivery.
func (s *scheduler) tendClaimed(c claim) {
	weight := int64(min(max(len(c.rec.Value), tendingBytes/maxTending), tendingBytes))
	_ = s.tending.Acquire(context.Background(), weight) // Each holder waits only for the store.
	s.group.Go(func() {
		defer s.tending.Release(weight)
		s.tend(c.rec.Key, &c, nil)
	})
}

// tend goes on through a stop, so that it knows what it has leased and can give that back.
func (s *scheduler) tend(key threads.Key, c *claim, granted *share) {
	w := work{engine: s.engine, run: s, granted: granted}
	if err := w.tend(context.WithoutCancel(s.ctx), key, c); err != nil {
		s.engine.logFailure(s.ctx, slog.LevelError, "cannot sweep a thread", key, err)
	}
	if w.granted != nil {
		s.release(w.granted, true)
	}
}

// stop waits for all that is under way, and gives back the claims on all that waits.
func (s *scheduler) stop() {
	s.entering.Lock()
	s.entering.Unlock() //nolint:staticcheck // It only waits for the entries under way.
	s.group.Wait()

	e := s.engine
	ctx, stop := e.whileStopping(s.ctx)
	defer stop()
	places := make(chan struct{}, maxTending)
	for lane, room := range s.rooms {
		if lane == purges {
			continue // They can wait out their claim.
		}
		for _, key := range room.keys() {
			places <- struct{}{}
			s.group.Go(func() {
				defer func() { <-places }()
				if err := e.giveBack(ctx, key); err != nil && ctx.Err() == nil {
					e.logFailure(ctx, slog.LevelWarn, "cannot give a thread back", key, err)
				}
			})
		}
	}
	s.group.Wait()
}
