package engine

import (
	"sync/atomic"
	"time"

	"github.com/parley-engine/parley/threads"
)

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

// pause waits for a time, or until Run is to stop.
func (s *scheduler) pause(d time.Duration) {
	timer := s.engine.config.Clock.Timer(d)
	defer timer.Stop()
	select {
	case <-s.ctx.Done():
	case <-timer.C:
	}
}

// sleep waits for the alarm, which it first brings forward to the given time. It ends with
// its timer whatever the clock then says, so a clock that is set back cannot prolong it.
func (s *scheduler) sleep(until time.Time) {
	e := s.engine
	s.alarm.advance(until)
	left := func() time.Duration { return min(time.UnixMicro(s.alarm.at.Load()).Sub(e.now()), e.config.Poll) }
	for wait, over := left(), false; wait > 0 && !over; wait = min(wait, left()) {
		timer := e.config.Clock.Timer(wait)
		// A mock clock may have jumped while the timer was being set.
		if left() > max(wait-shortestNap, 0) {
			select {
			case <-s.ctx.Done():
				over = true
			case <-timer.C:
				over = true
			case <-s.alarm.moved:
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
