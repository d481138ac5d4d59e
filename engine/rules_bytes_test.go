package engine_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

const kib, mib = 1 << 10, 1 << 20

// outboxBytes returns the bytes in a thread's outbox.
func outboxBytes(store threads.Store, key threads.Key) (bytes int) {
	for _, item := range must(store.Outbox(context.Background(), key, 1, math.MaxInt32)) {
		bytes += len(item.Value)
	}
	return bytes
}

func TestRule26ALargeBodyIsWrittenOnce(t *testing.T) {
	const size = 200 * kib
	for _, way := range []string{"received", "held", "sent", "sent in the background"} {
		t.Run(way, func(t *testing.T) {
			var heard atomic.Int64
			config := engine.Config{Background: way == "sent in the background", Listeners: []engine.Listener{func(_ context.Context, e threads.Event) error {
				if e.IsStep() && e.Name == "note" {
					heard.Add(int64(len(e.Message.Body) / size))
				}
				return nil
			}}}
			inBubble(t, config, func(t *testing.T, a *agent) {
				note := func(order int, body string) {
					a.get(errand(alice, "note", fmt.Sprint("m", order), "t", fmt.Sprint(`,"sender_order":`, order, body)))
				}
				step := func(i int) { note(2+i, bodyOf(size)) }
				switch way {
				case "held":
					step = func(i int) { note(3+2*i, bodyOf(size)); note(2+2*i, "") }
					fallthrough
				case "received":
					a.get(errand(alice, "ask", "t", "t", `,"sender_order":1`))
				default:
					a.ask("t", alice)
					step = func(int) {
						must(a.Send(t.Context(), keyOf("t"), engine.Draft{Name: "note", Body: map[string]string{"text": strings.Repeat("x", size)}}))
						must(a.Sweep(t.Context()))
					}
				}
				for i := range 80 {
					a.store.bytes.Store(0)
					if step(i); a.store.bytes.Load() > size+size/4 {
						t.Fatalf("message %d wrote %d bytes", i, a.store.bytes.Load())
					}
				}
				a.store.bytes.Store(0)
				a.store.reads.Store(0)
				a.get(engine.Inbound{From: alice, To: bob, Plaintext: fmt.Appendf(nil, `{"id":"e","type":%q,"thid":"t"}`, message.EmptyType)})
				if wrote, read := a.store.bytes.Load(), a.store.reads.Load(); wrote > 5*kib || read > 0 || heard.Load() != 80 {
					t.Errorf("an ack wrote %d bytes and made %d reads, after %d notes were heard", wrote, read, heard.Load())
				}
				if kept := outboxBytes(a.store, keyOf("t")); kept > 65*size {
					t.Errorf("%d bytes are kept", kept)
				}
			}, sequenced)
		})
	}
}

func TestRule26LargeBodiesAndDataGoBackAndAreAppliedAgain(t *testing.T) {
	keep := engine.On(func(step *engine.Step, data *ledger, body struct{ Text string }) error {
		data.Steps = append(data.Steps, body.Text+":"+step.Message().ID)
		return nil
	})
	a, b := pair(t, load("college", trail(3)), handle("applicant", "letter", keep), handle("college", "letter", keep))
	a.play("apply")
	var letters []threads.Outbound
	for _, c := range "uvwxy" {
		letters = append(letters, a.ok(a.try(engine.Draft{Name: "letter", Body: map[string]string{"Text": strings.Repeat(string(c), 9000)}})).Sent[0])
		a.flush()
	}
	first := func(p *party) (got string) {
		for _, step := range p.ledger().Steps {
			got += fmt.Sprint(step[:1], len(step)/1000)
		}
		return got
	}
	a.foreign("r", "e.m.faint", `"pthid":"t1"`, fmt.Sprintf(`"ack":[%q]`, letters[2].ID))
	equal(t, first(a), "a0u9v9x9y9")
	b.ok(b.eng.Rebind(t.Context(), b.key, eve))
	b.report("e.m.faint")
	equal(t, first(b), "a0u9v9w9x9")
	b.report("e.start.again")
	equal(t, outboxBytes(b.config.Store, b.key), 0)
}

func TestRule26ADamagedTextFailsItsOwnThread(t *testing.T) {
	inBubble(t, engine.Config{}, func(t *testing.T, a *agent) {
		a.get(errand(alice, "note", "m", "t", `,"sender_order":2`+bodyOf(5000)))
		rec, _, err := a.store.Load(t.Context(), keyOf("t"), nil)
		item := must(a.store.Outbox(t.Context(), rec.Key, 1, 1))[0]
		rec.Version, item.Value = rec.Version+1, strings.Replace(item.Value, "xx", "yy", 1)
		must(0, errors.Join(err, a.store.Commit(t.Context(), &threads.Change{Record: rec, Remove: []int64{item.Seq}, Put: []threads.Item{item}})))
		failed(t, problem.InvalidState, "corrupt")(a.Receive(t.Context(), errand(alice, "ask", "t", "t", `,"sender_order":1`)))
	}, sequenced)
}

func TestRule26AThreadHoldsNoMoreThanItsBytes(t *testing.T) {
	const most = 160 * kib
	config := engine.Config{MaxThreadBytes: most}
	t.Run("trail", func(t *testing.T) {
		inBubble(t, config, func(t *testing.T, a *agent) {
			a.get(errand(alice, "ask", "t", "t", ""))
			a.ask("ours", alice)
			for i := range 20 {
				equal(t, a.get(errand(alice, "note", fmt.Sprint("m", i), "t", bodyOf(25*kib))).Outcome, threads.Applied)
				must(a.Send(t.Context(), keyOf("ours"), engine.Draft{Name: "note", Body: map[string]string{"text": strings.Repeat("x", 25*kib)}}))
			}
			equal(t, len(a.thread("t").Trail), 3)
			equal(t, outboxBytes(a.store, keyOf("t"))/kib, 75)
			equal(t, outboxBytes(a.store, keyOf("ours"))/kib, 75)
		})
	})
	t.Run("hold", func(t *testing.T) {
		inBubble(t, config, func(t *testing.T, a *agent) {
			for i, want := range []string{"held:", "held:", "held: e.p.req.out-of-sync"} {
				equal(t, summary(a.get(errand(alice, "note", fmt.Sprint("m", i), "t", fmt.Sprint(`,"sender_order":`, 2+i, bodyOf(15*kib))))), want)
			}
			equal(t, outboxBytes(a.store, keyOf("t")), 0)
		}, sequenced)
	})
	t.Run("parked", func(t *testing.T) {
		config := config
		config.Problems = policy.Rules{{Code: "w", Then: policy.Ask}}
		inBubble(t, config, func(t *testing.T, a *agent) {
			a.ask("t", alice)
			for i := range 5 {
				a.get(complaint(alice, fmt.Sprint("w", i), "t", "w.m.x", `,"padding":"`+strings.Repeat("x", 4*kib)+`"`))
			}
			equal(t, len(a.thread("t").Parked), 2)
		})
	})
	t.Run("outbox", func(t *testing.T) {
		up, config := false, config
		config.Listeners = []engine.Listener{func(context.Context, threads.Event) error {
			if !up {
				return errDown
			}
			return nil
		}}
		inBubble(t, config, func(t *testing.T, a *agent) {
			a.get(errand(alice, "ask", "t", "t", ""))
			a.ask("ours", "down")
			var received, sent error
			for i := range 1000 {
				_, received = a.Receive(t.Context(), errand(alice, "note", fmt.Sprint("m", i), "t", bodyOf(i%2*5*kib)))
				_, sent = a.Send(t.Context(), keyOf("ours"), engine.Draft{Name: "note"})
			}
			if !errors.Is(received, threads.ErrOutboxFull) || !errors.Is(sent, threads.ErrOutboxFull) || outboxBytes(a.store, keyOf("t")) > most {
				t.Errorf("with %d bytes kept, Receive gave %v and Send %v", outboxBytes(a.store, keyOf("t")), received, sent)
			}
			if full := failed(t, problem.Transport, "the limit is")(engine.Result{}, received); full.HTTPStatus() < 500 {
				t.Errorf("a peer that is told %d does not try again", full.HTTPStatus())
			}
			up = true
			must(a.Hurry(t.Context(), keyOf("t")))
			equal(t, a.get(errand(alice, "note", "m999", "t", "")).Outcome, threads.Applied)
		})
	})
}

func TestRule26WhatIsSetAsideCountsAndStopsNoError(t *testing.T) {
	config := engine.Config{MaxThreadBytes: 160 * kib, Transport: func(context.Context, threads.Outbound) error { return engine.ErrPermanent }}
	inBubble(t, config, func(t *testing.T, a *agent) {
		must(a.Start(t.Context(), a.openingOf("t", alice, 9*kib)))
		equal(t, outboxBytes(a.store, keyOf("t"))/kib, 9)
		var err error
		for i := 0; i < 200 && err == nil; i++ {
			_, err = a.Send(t.Context(), keyOf("t"), engine.Draft{Name: "note"})
		}
		if !errors.Is(err, threads.ErrOutboxFull) {
			t.Errorf("Send gave %v", err)
		}
		equal(t, a.get(complaint(alice, "r", "t", "e.p.stop", "")).Status, threads.Reset)
	})
}

func TestOneCallerThatGivesUpOnACountFailsNoOther(t *testing.T) {
	inBubble(t, engine.Config{MaxBytesPerPeer: 32 * kib}, func(t *testing.T, a *agent) {
		a.store.once("List", func(context.Context) error { a.config.Clock.Sleep(time.Second); return nil })
		ctx, stop := context.WithTimeout(t.Context(), time.Millisecond)
		defer stop()
		failed(t, problem.Timeout, "bytes")(a.Receive(ctx, errand(alice, "ask", "t", "t", bodyOf(5000))))
		equal(t, a.get(errand(alice, "ask", "u", "u", bodyOf(5000))).Outcome, threads.Applied)
	})
}

func TestRule26APeerHoldsNoMoreThanItsBytes(t *testing.T) {
	inBubble(t, engine.Config{MaxBytesPerPeer: mib}, func(t *testing.T, a *agent) {
		large := func(peer, thread string) string {
			return summary(a.get(errand(peer, "ask", thread, thread, bodyOf(100*kib))))
		}
		for i := range 10 {
			equal(t, large(eve, fmt.Sprint("t", i)), "applied:")
		}
		equal(t, large(eve, "more"), "refused: e.m.me.res.storage")
		equal(t, summary(a.get(errand(eve, "note", "small", "t0", ""))), "applied:")
		equal(t, large(alice, "another's"), "applied:")

		a.restart() // A new engine may take an eighth before it counts.
		large(eve, "more")
		equal(t, large(eve, "still more"), "refused: e.m.me.res.storage")
		for _, id := range []string{"t1", "t2"} {
			must(a.Send(t.Context(), keyOf(id), engine.Draft{Name: "answer"}))
		}
		a.pass(5 * time.Second)
		equal(t, large(eve, "still more"), "applied:")
	})
}

func TestASweepOfLargeThreadsReadsAndReturnsLittle(t *testing.T) {
	inBubble(t, engine.Config{}, func(t *testing.T, a *agent) {
		body := bodyOf(mib)
		for i := range 40 {
			a.get(errand(eve, "note", "m", fmt.Sprint("t", i), `,"sender_order":2`+body))
		}
		a.pass(2 * time.Hour)
		res, bytes := must(a.Sweep(t.Context())), 0
		for _, e := range res.Events {
			if e.Message != nil {
				bytes += len(e.Message.Plaintext)
			}
		}
		if res.More || len(res.Sent) != 40 || bytes > 18*mib || a.store.mostRead.Load() > 40*kib {
			t.Errorf("it sent %d, returned %d bytes, and claimed %d at once", len(res.Sent), bytes, a.store.mostRead.Load())
		}
	}, sequenced)
}

func TestASweepStopsOnceItHasAllThatItMayReturn(t *testing.T) {
	inBubble(t, background, func(t *testing.T, a *agent) {
		for i := range 70 {
			must(a.Start(t.Context(), a.openingOf(fmt.Sprint("t", i), alice, mib)))
		}
		a.config.Transport = nil
		a.restart()
		first, second := must(a.Sweep(t.Context())), must(a.Sweep(t.Context()))
		if !first.More || second.More || len(first.Sent) != 64 || len(second.Sent) != 6 || len(first.Sent[63].Plaintext) < mib {
			t.Errorf("two sweeps gave %d and %d messages", len(first.Sent), len(second.Sent))
		}
	})
}

func TestLargeRecordsAreReadAFewAtATime(t *testing.T) {
	inBubble(t, engine.Config{}, func(t *testing.T, a *agent) {
		value := strings.Repeat("x", 6*mib) // As format 1 has them, though these cannot be read.
		for i := range 40 {
			rec := threads.Record{Key: keyOf(fmt.Sprint("t", i)), Version: 1, Status: threads.Active, Due: a.config.Clock.Now(), Value: value}
			must(0, a.store.Commit(t.Context(), &threads.Change{Record: rec}))
		}
		listed := 0
		for _, err := range a.List(t.Context(), threads.Filter{}) {
			if errors.Is(err, problem.InvalidState) {
				listed++
			}
		}
		_, err := a.Sweep(t.Context())
		if listed != 40 || !strings.Contains(err.Error(), "40 threads failed") || a.store.mostRead.Load() > 24*mib {
			t.Errorf("listed %d, and read %d bytes at once; %v", listed, a.store.mostRead.Load(), err)
		}
	})
}
