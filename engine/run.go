package engine

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/threads"
)

// Run does what falls due, until ctx is done. It then waits for its deliveries to return,
// gives back what it has not done, and returns nil. Unlike [Engine.Sweep] it works on many
// threads at once, within [Config.MaxDeliveries], so a peer that hangs holds up no other.
// Purges go last. Failures go to [Config.Logger] and are tried again.
//
// Work for a protocol, listener or effect that the engine lacks is left for another on the
// same store. Run needs a [Config.Transport], since it has no caller to hand messages to.
func (e *Engine) Run(ctx context.Context) error {
	if err := e.outsideTx("Run"); err != nil {
		return err
	}
	if e.config.Transport == nil {
		return fail.Argument("Transport", "", "Run needs a Transport; without one, call Sweep and deliver its result")
	}
	s := newScheduler(ctx, e)
	if !e.running.CompareAndSwap(nil, s) {
		return fail.State("the engine is running already")
	}
	defer e.running.Store(nil)
	defer s.stop()

	var chores atomic.Bool // Set while the waits are being seen to.
	p, nap := pace{most: maxTending}, shortestNap
	for ctx.Err() == nil {
		now := e.now()
		s.alarm.at.Store(now.Add(e.config.Poll).UnixMicro())
		if e.waitsNeedCare() && chores.CompareAndSwap(false, true) {
			s.group.Go(func() {
				err := e.careForWaits(ctx)
				if chores.Store(false); err == nil {
					s.alarm.advance(e.now()) // More may have come meanwhile.
				} else if ctx.Err() == nil {
					e.logFailure(ctx, slog.LevelWarn, "cannot shorten a wait", threads.Key{}, err)
				}
			})
		}
		claimed, next, err := s.claim(now, &p)
		switch {
		case err != nil:
			e.logFailure(ctx, slog.LevelError, "sweep failed", threads.Key{}, err)
			fallthrough
		case claimed == 0 && !next.IsZero() && !next.After(now):
			// The store is in trouble, or another has locked what is due.
			s.sleep(now.Add(nap), err == nil)
			nap = min(2*nap, e.config.Poll, e.config.Lease/4)
		case !p.more:
			s.sleep(next, true)
			fallthrough
		default:
			nap = shortestNap
		}
	}
	return nil
}

const shortestNap = time.Millisecond

// claim has the next due threads tended. It returns how many there were, and when more are due.
func (s *scheduler) claim(now time.Time, p *pace) (n int, next time.Time, err error) {
	e := s.engine
	// An engine that has had to leave work lets the others come first for a while.
	var lag time.Duration
	if since := now.Sub(time.UnixMicro(s.left.Load())); s.left.Load() != 0 && since.Abs() < 2*e.config.Poll {
		lag = min(e.config.Poll/4, e.patience())
	}
	until := now.Add(e.config.Lease)
	// A claim that was cut off by the stop could not be given back.
	claimed, next, err := e.store.claim(context.WithoutCancel(s.ctx), now.Add(-lag), until, p)
	if err != nil {
		return 0, next, fail.Translate(err, "cannot claim due threads")
	}
	s.rooms[purges].pause(p.more)
	for i := range claimed {
		s.tendClaimed(claim{claimed[i], until})
	}
	if s.advance(purges); !next.IsZero() {
		next = next.Add(lag)
	}
	return len(claimed), next, nil
}

// An alarm is when Run next wakes. A commit brings it forward if its thread is due sooner.
type alarm struct {
	at    atomic.Int64 // In Unix microseconds.
	moved chan struct{}
}

func (a *alarm) advance(due time.Time) {
	for !due.IsZero() {
		at := a.at.Load()
		if at <= due.UnixMicro() {
			return
		}
		if a.at.CompareAndSwap(at, due.UnixMicro()) {
			nudge(a.moved)
			return
		}
	}
}

// sleep waits until the given time if that is set, or for the alarm if that is heeded. It ends
// with its timer whatever the clock then says, so a clock that is set back cannot prolong it.
func (s *scheduler) sleep(until time.Time, heed bool) {
	e := s.engine
	if s.alarm.advance(until); !heed {
		s.alarm.at.Store(until.UnixMicro())
	}
	left := func() time.Duration { return min(time.UnixMicro(s.alarm.at.Load()).Sub(e.now()), e.config.Poll) }
	for wait, over := left(), false; wait > 0 && !over; wait = min(wait, left()) {
		timer, moved := e.config.Clock.Timer(wait), s.alarm.moved
		if !heed {
			moved = nil
		}
		// A mock clock may have jumped while the timer was being set.
		if left() > max(wait-shortestNap, 0) {
			select {
			case <-s.ctx.Done():
				over = true
			case <-timer.C:
				over = true
			case <-moved:
			}
		}
		timer.Stop()
	}
}

// committed wakes whoever waits for a thread that has changed, and is due at the given time.
func (e *Engine) committed(key threads.Key, due time.Time) {
	if e.tx != nil {
		e.tx.note(key)
		return
	}
	if s := e.running.Load(); s != nil {
		s.alarm.advance(due)
	}
	e.waiters.wake(key)
}
