package engine_test

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

var errDown = errors.New("down")

// direct makes each party's transport call the other's Receive, and logs what leaves.
func direct(log *[]string) tweak {
	return func(p *party) {
		p.config.Transport = func(ctx context.Context, m threads.Outbound) error {
			*log = append(*log, m.Type.Name())
			_, err := p.peer.eng.Receive(ctx, engine.Inbound{From: m.Thread.Self, To: m.To, Plaintext: m.Plaintext})
			return err
		}
	}
}

func listen(listener func(*party, context.Context, threads.Event) error) tweak {
	return func(p *party) {
		p.config.Listeners = []engine.Listener{func(ctx context.Context, e threads.Event) error { return listener(p, ctx, e) }}
	}
}

// driver is a listener that sends whatever comes next in an application.
func driver(p *party, ctx context.Context, e threads.Event) error { //nolint:revive // It is a method in all but name.
	next := map[string]string{"documents": "submit", "checking": "request-payment", "pay": "payment", "reviewing": "decision"}[e.To]
	if thread, err := p.eng.Thread(ctx, e.Thread); err != nil || next == "" || thread.State != e.To {
		return err
	}
	_, err := p.eng.Send(ctx, e.Thread, engine.Draft{Name: next})
	return err
}

func TestRule21ATransportAndAListenerMayCallTheEngine(t *testing.T) {
	var log []string
	a, b := pair(t, load("college"), direct(&log), listen(driver))
	a.send("apply")
	const done = "completed done: apply submit request-payment payment decision"
	a.inStep(done, done)
	same(t, log, "apply", "submit", "request-payment", "payment", "decision")
	equal(t, a.stored().Pending+b.stored().Pending, 0)
}

func TestRule21MessagesLeaveInOrderWithBackoff(t *testing.T) {
	var tries []string
	up := false
	a, _ := pair(t, load("college"), listen(driver), func(p *party) {
		p.config.Transport = func(_ context.Context, m threads.Outbound) error {
			if tries = append(tries, fmt.Sprint(m.ID, "@", p.clock().Now().Sub(epoch))); !up {
				return errDown
			}
			return nil
		}
	})
	a.send("apply")
	a.want("active submitted: apply submit") // The listener is not held up by the transport.
	for n := range 8 {
		up = n >= 4
		a.advance(time.Second)
	}
	same(t, tries, "t1@0s", "t1@1s", "t1@3s", "t1@7s", "a1@7s")
}

func TestRule21WhatRunsOutOfRetriesIsKeptAndHoldsOffPurging(t *testing.T) {
	var delivered []string
	var finals []int64
	up := true
	a, b := pair(t, load("college"), func(p *party) {
		p.config.Backoff, p.config.Retention.Ended = policy.Backoff{Attempts: 2}, time.Minute
		if p.role == "college" {
			p.config.Transport = func(_ context.Context, m threads.Outbound) error {
				if !up {
					panic("down")
				}
				delivered = append(delivered, string(m.Plaintext))
				return nil
			}
		}
	}, listen(func(p *party, _ context.Context, e threads.Event) error {
		if e.Kind == threads.EventCompleted && p.role == "college" {
			if finals = append(finals, e.Seq); !up {
				return errDown
			}
		}
		return nil
	}))
	a.play("apply", "submit", "request-payment", "payment")
	up = false
	decision := b.send("decision")
	b.advance(time.Second)
	b.advance(day)

	for thread, err := range b.eng.List(t.Context(), threads.Filter{Undelivered: true}) {
		pending := must(b.eng.Pending(t.Context(), must(thread, err).Key))
		equal(t, pending[0].Message.ID, decision.ID)
		equal(t, pending[0].Failure, `transport error: cannot send "b2": panic: down`)
		equal(t, pending[1].Event.Kind, threads.EventCompleted)
		up = true
		b.ok(b.eng.Redeliver(t.Context(), thread.Key))
	}
	same(t, delivered[1:], string(decision.Plaintext))
	same(t, finals, 6, 6, 6)
	b.advance(0)
	equal(t, b.count(), 0)
}

func TestRule21TheHostMayDiscardWhatWasNotDelivered(t *testing.T) {
	a, _ := pair(t, load("college"), configure(func(c *engine.Config) {
		c.Backoff.Attempts = 1
		c.Transport = func(context.Context, threads.Outbound) error { return errDown }
	}))
	a.play("apply", "letter")
	equal(t, a.stored().Pending, 2)
	a.ok(a.eng.Discard(t.Context(), a.key))
	equal(t, a.stored().Pending, 0)
}

func TestRule21WithoutATransportResendGivesTheNewestMessages(t *testing.T) {
	a, b := college(t, unsequenced)
	a.play("apply", "submit")
	b.lose(b.report("w.p.slow"))
	b.lose(b.send("request-payment"))
	b.restart()
	equal(t, summary(b.ok(b.eng.Resend(t.Context(), b.key))), "applied: w.p.slow request-payment empty")
	a.flush()
	a.play("payment")
	b.report("e.get-pay-details.x")
	a.flush()
	equal(t, summary(a.ok(a.eng.Resend(t.Context(), a.key))), "applied: apply submit empty") // Never what was undone.
}

// faultyStore fails its nth call. With after, that call takes effect all the same.
type faultyStore struct {
	threads.Store
	calls, n int
	after    bool
}

func (s *faultyStore) due() bool { s.calls++; return s.calls == s.n }

func (s *faultyStore) Load(ctx context.Context, key threads.Key, ids []string) (threads.Record, []threads.Mark, error) {
	if s.due() {
		return threads.Record{}, nil, errDown
	}
	return s.Store.Load(ctx, key, ids)
}

func (s *faultyStore) Commit(ctx context.Context, change *threads.Change) error {
	if !s.due() {
		return s.Store.Commit(ctx, change)
	}
	if s.after {
		return errors.Join(errDown, s.Store.Commit(ctx, change))
	}
	return errDown
}

func TestRule21ACrashBetweenReceiveCommitAndSendLosesNothing(t *testing.T) {
	for n := 1; n <= 4; n++ {
		for _, after := range []bool{false, true} {
			var log []string
			a, b := pair(t, load("college"), direct(&log))
			a.send("apply")
			a.config.Transport = nil
			a.restart()
			submit := a.send("submit", asks{Reply: "request-payment"})

			healthy := b.config.Store
			b.config.Store = &faultyStore{Store: healthy, n: n, after: after}
			b.restart()
			if res, err := b.receive(alice, string(submit.Plaintext)); err != nil {
				equal(t, errors.Is(failed(t, problem.Unknown, "down")(res, err).Err, errDown), true)
			}
			b.config.Store = healthy
			b.restart()
			b.get(submit)
			b.advance(time.Minute)
			a.inStep("active pay: apply submit request-payment", "active get-pay-details: apply submit request-payment")
			equal(t, b.stored().Pending, 0)
		}
	}
}

// together runs the functions at once, each many times.
func together(times int, fs ...func()) {
	var group sync.WaitGroup
	start := make(chan struct{})
	for range times {
		for _, f := range fs {
			group.Go(func() { <-start; f() })
		}
	}
	close(start)
	group.Wait()
}

func TestOneMessageTwentyTimesAtOnceOverTwoEnginesIsOneStep(t *testing.T) {
	var replies atomic.Int64
	a, b := college(t)
	a.play("apply")
	submit := a.send("submit", asks{Reply: "request-payment"})
	on := func() func() {
		b.restart()
		eng := b.eng
		return func() {
			replies.Add(int64(len(must(eng.Receive(t.Context(), engine.Inbound{From: alice, To: bob, Plaintext: submit.Plaintext})).Sent)))
		}
	}
	together(10, on(), on())
	equal(t, replies.Load(), 1)
	b.want("active get-pay-details: apply submit request-payment")
}

func TestAnAnswerAndItsTimeoutRaceAndOneWins(t *testing.T) {
	spec := load("college")
	for range 100 {
		a, b := pair(t, spec)
		a.play("apply", "submit", "request-payment")
		payment, early := a.send("payment"), b.eng
		ahead := newClock()
		ahead.Add(14 * day)
		b.config.Clock = ahead
		b.restart()

		var received, swept engine.Result
		together(1,
			func() {
				received = must(early.Receive(t.Context(), engine.Inbound{From: alice, To: bob, Plaintext: payment.Plaintext}))
			},
			func() { swept = must(b.eng.Sweep(t.Context())) })
		got := fmt.Sprint(summary(received), "|", summary(swept), "|", b.stored().State)
		if got != "applied:|applied:|reviewing" && got != "ignored:|applied: e.p.req.time.no-response|start" {
			t.Fatal(got)
		}
	}
}

func TestManyGoroutinesOnOneThreadLoseNoStep(t *testing.T) {
	a, _ := college(t)
	a.play("apply")
	together(50, func() { must(a.eng.Send(t.Context(), a.key, engine.Draft{Name: "letter"})) })
	equal(t, a.ledger().Count["letter"], 50)
}

func TestRetentionPurgesThreadsIDsAndCounters(t *testing.T) {
	_, b := pair(t, load("college", abandons), configure(func(c *engine.Config) {
		c.Retention = engine.Retention{Ended: day, Idle: 2 * day}
	}))
	for i := range 10_000 {
		id := fmt.Sprint(i)
		must(b.receive(alice, messageJSON("m"+id, "apply", `"thid":"`+id+`"`)))
		if i%2 == 0 {
			must(b.receive(alice, reportJSON("r"+id, "e.p.no", `"pthid":"`+id+`"`)))
		}
	}
	b.advance(day)
	equal(t, b.count(), 5000)
	b.advance(day)
	equal(t, b.count(), 0)
	equal(t, must(b.config.Store.Count(t.Context(), bob, alice)), 0)
	_, err := b.config.Store.Find(t.Context(), bob, alice, "m7")
	equal(t, errors.Is(err, threads.ErrNotFound), true)
}

func TestRetentionSparesAWaitingOrSilencedThreadUnlessAsked(t *testing.T) {
	a, b := pair(t, load("college"), configure(func(c *engine.Config) { c.Retention = engine.Retention{Ended: day, Idle: day} }))
	a.play("apply", "submit", "request-payment")
	b.advance(13 * day)
	b.foreign("r", problem.MaxErrorsExceeded)
	b.advance(1000 * day)
	equal(t, b.stored().Status, threads.Silenced)

	a, b = pair(t, load("college"), configure(func(c *engine.Config) { c.Retention.Silenced = day }))
	a.play("apply")
	b.foreign("r", problem.MaxErrorsExceeded)
	b.advance(day)
	equal(t, b.count(), 0)
}

func TestRule21ASlowTransportRenewsItsLeaseAndSendsEachMessageOnce(t *testing.T) {
	var sent []string
	up := false
	a, _ := pair(t, load("college"), func(p *party) {
		p.config.Transport = func(ctx context.Context, m threads.Outbound) error {
			if !up {
				return errDown
			}
			sent = append(sent, m.ID)
			p.clock().Add(20 * time.Second)
			_, err := p.eng.Sweep(ctx) // It would take over a lease that had run out.
			return err
		}
	})
	a.play("apply", "letter", "letter", "letter", "letter", "letter")
	up = true
	a.advance(time.Second)
	same(t, sent, "t1", "a1", "a2", "a3", "a4", "a5")
	equal(t, a.stored().Pending, 0)
}

func TestRule21InTheBackgroundACallOnlyCommitsAndAPermanentFailureIsNotRetried(t *testing.T) {
	tries := 0
	a, _ := pair(t, load("college"), configure(func(c *engine.Config) {
		c.Background = true
		c.Transport = func(context.Context, threads.Outbound) error {
			tries++
			return fmt.Errorf("404: %w", engine.ErrPermanent)
		}
	}))
	a.send("apply")
	equal(t, tries, 0)
	a.advance(0)
	a.advance(day)
	equal(t, tries, 1)
	equal(t, must(a.eng.Pending(t.Context(), a.key))[0].Undelivered, true)
}
