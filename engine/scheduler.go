package engine

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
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
	// So many due threads are worked on at once, which lets their commits share transactions,
	// or fewer if their records come to so many bytes.
	maxDueAtOnce = 256
	dueBytes     = 16 << 20
)

// A scheduler has the goroutines of one [Engine.Run]. They last as long as their work.
type scheduler struct {
	engine *Engine
	ctx    context.Context // Ends when Run is to stop.
	rooms  map[record.Lane]*room
	dueRun *semaphore.Weighted
	alarm  alarm
	// left is when work was last left for another engine, in Unix microseconds.
	left         atomic.Int64
	shortening   atomic.Bool
	healthRecord healthRecord

	entering sync.RWMutex // Orders each entry before or after the wait for the group.
	group    sync.WaitGroup
}

func newScheduler(ctx context.Context, e *Engine) *scheduler {
	s := &scheduler{
		engine: e, ctx: ctx, dueRun: semaphore.NewWeighted(dueBytes), alarm: alarm{moved: make(chan struct{}, 1)},
		rooms: map[record.Lane]*room{heavySteps: newRoom(64, 16), purges: newRoom(64, 64)},
	}
	s.healthRecord.poll, s.healthRecord.lastPoll = e.config.Poll, e.now()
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

// release gives a share back, and says whether its work succeeded.
func (s *scheduler) release(held *share, well bool) {
	defer s.group.Done()
	s.rooms[held.lane].release(held, well)
	s.advance(held.lane)
}

// wait has work that could not begin wait for its turn.
func (s *scheduler) wait(wanted share) {
	wanted.waitsSince = record.Earliest(wanted.since, s.engine.now())
	s.rooms[wanted.lane].wait(wanted)
	s.advance(wanted.lane)
}

// advance works on the threads whose turn has come in a room.
func (s *scheduler) advance(lane record.Lane) {
	for s.enter() {
		granted := s.rooms[lane].next()
		if granted == nil {
			s.group.Done()
			return
		}
		s.group.Go(func() { s.runDue(granted.key, nil, granted) })
	}
}

// deliver works off a lease, and gives its share back.
func (s *scheduler) deliver(l *lease) {
	go func() {
		op := operation{engine: s.engine, run: s}
		op.deliver(s.ctx, l)
		s.release(l.share, !op.failed)
	}()
}

// runClaimed has a thread's due work done as soon as there is room, which waits for no delivery.
func (s *scheduler) runClaimed(c claim) {
	weight := int64(min(max(len(c.rec.Value), dueBytes/maxDueAtOnce), dueBytes))
	_ = s.dueRun.Acquire(context.Background(), weight) // Each holder waits only for the store.
	s.group.Go(func() {
		defer s.dueRun.Release(weight)
		s.runDue(c.rec.Key, &c, nil)
	})
}

// runDue goes on through a stop, so that it knows what it has leased and can give that back.
func (s *scheduler) runDue(key threads.Key, c *claim, granted *share) {
	op := operation{engine: s.engine, run: s, granted: granted}
	if err := op.runDue(context.WithoutCancel(s.ctx), key, c); err != nil {
		s.engine.logFailure(s.ctx, slog.LevelError, "cannot sweep a thread", key, err)
	}
	if op.granted != nil {
		s.release(op.granted, true)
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
	var giving errgroup.Group
	giving.SetLimit(maxDueAtOnce)
	for lane, room := range s.rooms {
		if lane == purges {
			continue // They can wait out their claim.
		}
		for _, key := range room.keys() {
			giving.Go(func() error {
				if err := e.giveBack(ctx, key); err != nil && ctx.Err() == nil {
					e.logFailure(ctx, slog.LevelWarn, "cannot give a thread back", key, err)
				}
				return nil
			})
		}
	}
	_ = giving.Wait() // Each failure is logged.
}
