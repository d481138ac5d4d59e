package engine

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"strings"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// Sweep does all that is due now: deadlines, resends, holds that ran out, deliveries and
// jobs to try again, and last of all purges. It works on the calling goroutine, so a test
// can advance a mock clock, sweep, and assert. What needs a protocol or effect that the
// engine lacks stays due, for another, and so does what is for a peer that has just hung.
//
// The result has the messages and events of all the threads, as far as [Result.More] says.
// One that fails is tried again after [Config.Lease] and stops no other; the error wraps
// each failure.
func (e *Engine) Sweep(ctx context.Context) (Result, error) {
	if err := e.outsideTx("Sweep"); err != nil {
		return Result{}, err
	}
	s := &sweep{passed: map[threads.Key]bool{}}
	s.operation = operation{engine: e, sweep: s}
	if e.waitsNeedShortening() {
		s.failed.add(e.shortenWaits(ctx))
	}
	err := s.claimAll(ctx)
	ctx, stop := e.whileStopping(ctx)
	defer stop()
	for _, key := range append(s.left, s.purges...) {
		s.failed.add(e.giveBack(ctx, key))
	}
	return s.total(), cmp.Or(err, s.failed.sum())
}

func (s *sweep) claimAll(ctx context.Context) error {
	e := s.engine
	for p := (pager{most: 128}); !s.result.More; {
		now := e.now()
		until := now.Add(e.config.Lease)
		claimed, _, err := e.store.claim(ctx, now, until, &p)
		switch {
		case err != nil:
			return fail.Translate(err, "cannot claim due threads")
		case len(claimed) == 0 && len(s.purges) == 0:
			return nil
		case len(claimed) == 0:
			s.purge(ctx)
		}
		slices.SortFunc(claimed, func(a, b threads.Record) int { return compareKeys(a.Key, b.Key) })
		for i := range claimed {
			s.runOne(ctx, claimed[i].Key, &claim{claimed[i], until})
		}
	}
	return nil
}

// A sweep is one call of [Engine.Sweep].
type sweep struct {
	operation
	failed  failures
	passed  map[threads.Key]bool // The threads that have failed.
	left    []threads.Key        // Those to give back at the end.
	purges  []threads.Key
	purging bool
	bytes   int // Of the large and dropped messages in the result.
}

func (s *sweep) runOne(ctx context.Context, key threads.Key, c *claim) {
	switch {
	case s.passed[key]: // Claiming it again has put it off.
		return
	case s.result.More || ctx.Err() != nil:
		s.left = append(s.left, key)
		return
	}
	sent, events := len(s.result.Sent), len(s.result.Events)
	if err := s.runDue(ctx, key, c); err != nil && ctx.Err() != nil {
		s.left = append(s.left, key)
	} else if err != nil {
		s.engine.logFailure(ctx, slog.LevelError, "cannot sweep a thread", key, err)
		s.passed[key] = true
		s.failed.add(err)
	}
	s.deliverAll(ctx)
	s.weigh(s.result.Sent[sent:], s.result.Events[events:])
}

// putsOff reports whether a purge is to wait for the end of the sweep, if there is one.
func (s *sweep) putsOff() bool { return s != nil && !s.purging && len(s.purges) < maxWaiting }

func (s *sweep) purge(ctx context.Context) {
	due := s.purges
	s.purges, s.purging = nil, true
	for _, key := range due {
		s.runOne(ctx, key, nil)
	}
	s.purging = false
}

// leave notes a thread with work that was put off.
func (s *sweep) leave(key threads.Key, refused []share, lacks bool) {
	key.ID = strings.Clone(key.ID)
	if len(refused) == 1 && refused[0].lane == purges {
		s.purges = append(s.purges, key)
	} else if lacks || len(refused) > 0 {
		s.left = append(s.left, key)
	}
}

// weigh keeps the result within its bounds as it grows by these messages and events.
func (s *sweep) weigh(sent []threads.Outbound, events []threads.Event) {
	const whole, most, overhead = 16 << 20, 64 << 20, 1 << 10
	config, light := &s.engine.config, s.bytes > whole
	for i := range sent {
		if m := &sent[i]; len(m.Plaintext) > record.Large && light && config.Transport != nil {
			m.Plaintext = nil
		} else if len(m.Plaintext) > record.Large {
			s.bytes += len(m.Plaintext)
		}
	}
	for i := range events {
		e := &events[i]
		void := e.Kind == threads.EventDropped || e.Kind == threads.EventLate
		if e.Message == nil || !void && len(e.Message.Plaintext) <= record.Large {
			continue
		}
		if s.bytes += overhead; light && (void || e.Kind == threads.EventResent || len(config.Listeners) > 0) {
			lighten(e)
		} else {
			s.bytes += len(e.Message.Plaintext)
		}
	}
	s.result.More = s.bytes > most
}

// lighten takes an event's message away, and lets go of the memory that its names share with that.
func lighten(e *threads.Event) {
	e.Message, e.Name = nil, strings.Clone(e.Name)
	if e.Cause != nil {
		cause := *e.Cause
		cause.Code, cause.Text, cause.ReportID = problem.Code(strings.Clone(string(cause.Code))), strings.Clone(cause.Text), strings.Clone(cause.ReportID)
		e.Cause = &cause
	}
}
