package engine

import (
	"context"
	"log/slog"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/threads"
)

// Run does what falls due, until ctx is done. It then waits for its deliveries to return,
// gives back what it has not done, and returns nil. Unlike [Engine.Sweep] it works on many
// threads at once, within [Config.MaxDeliveries], so a peer that hangs holds up no other.
// Purges go last. Soon after it starts it reads every thread once. Failures go to
// [Config.Logger] and are tried again.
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

	s.group.Go(s.reviewAtStart)
	p, nap := pager{most: maxDueAtOnce}, shortestNap
	for ctx.Err() == nil {
		now := e.now()
		s.alarm.at.Store(now.Add(e.config.Poll).UnixMicro())
		s.shortenWaits()
		claimed, next, err := s.claim(now, &p)
		switch {
		case err != nil:
			e.logFailure(ctx, slog.LevelError, "sweep failed", threads.Key{}, err)
			s.pause(nap)
		case claimed == 0 && record.Reached(next, now):
			s.sleep(now.Add(nap)) // Another has locked what is due.
		default:
			nap = shortestNap
			if !p.more {
				s.sleep(next)
			}
			continue
		}
		nap = min(2*nap, e.config.Poll, e.config.Lease/4)
	}
	return nil
}

// reviewAtStart reads the threads once, for the waits that an earlier process left. It lets what is
// due go first.
func (s *scheduler) reviewAtStart() {
	e := s.engine
	if s.pause(e.config.Poll); s.ctx.Err() != nil {
		return
	}
	// Another engine may have a longer lease than this one, but hardly by so much.
	const otherLease = time.Hour
	if err := e.reviewWaits(s.ctx, otherLease); err != nil && s.ctx.Err() == nil {
		e.logFailure(s.ctx, slog.LevelWarn, "cannot shorten a wait", threads.Key{}, err)
	}
}

// shortenWaits has [Engine.shortenWaits] done beside the loop, if it is needed and not under way.
func (s *scheduler) shortenWaits() {
	e := s.engine
	if !e.waitsNeedShortening() || !s.shortening.CompareAndSwap(false, true) {
		return
	}
	s.group.Go(func() {
		err := e.shortenWaits(s.ctx)
		s.shortening.Store(false)
		if err == nil {
			s.alarm.advance(e.now()) // More may have come meanwhile.
		} else if s.ctx.Err() == nil {
			e.logFailure(s.ctx, slog.LevelWarn, "cannot shorten a wait", threads.Key{}, err)
		}
	})
}

const shortestNap = time.Millisecond

// claim has the work of the next due threads done. It returns how many there were, and when more are due.
func (s *scheduler) claim(now time.Time, p *pager) (n int, next time.Time, err error) {
	e := s.engine
	// An engine that has had to leave work lets the others come first for a while.
	var lag time.Duration
	if since := now.Sub(time.UnixMicro(s.left.Load())); s.left.Load() != 0 && since.Abs() < 2*e.config.Lease {
		lag = min(e.config.Poll/4, e.slowAfter())
	}
	until := now.Add(e.config.Lease)
	// A claim that was cut off by the stop could not be given back.
	claimed, next, err := e.store.claim(context.WithoutCancel(s.ctx), now.Add(-lag), until, p)
	if err != nil {
		return 0, next, fail.Translate(err, "cannot claim due threads")
	}
	s.notePoll()
	s.rooms[purges].pause(p.more)
	for i := range claimed {
		s.runClaimed(claim{claimed[i], until})
	}
	s.advance(purges)
	if !next.IsZero() {
		next = next.Add(lag)
	}
	return len(claimed), next, nil
}
