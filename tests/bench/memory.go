package main

import (
	"context"
	"math/rand/v2"
	"runtime"
	"slices"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/google/uuid"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/threads"
)

func speed() {
	messages := applications(10_000, len(script))
	times := medians(
		func() float64 { return perMessage(parley(), messages, 1) },
		func() float64 {
			b := newBaseline()
			defer b.stop()
			return perMessage(b.receive, messages, 1)
		},
		func() float64 { return perMessage(validate, messages, 1) },
		func() float64 { return perMessage(librariesAlone(), messages, 1) },
		func() float64 { return perMessage(delivering(nil), messages, 1) },
	)
	row("Messages per second on the memory store, against the baseline", "at least 1", times[1]/times[0], "%.1f µs against %.1f", times[0], times[1])
	row("Likewise for the library calls alone, with no engine around them", "", times[1]/times[3], "%.1f µs against %.1f", times[3], times[1])
	row("Time per message with a transport and a listener, against without", "at most 1.4", times[4]/times[0], "%.1f µs against %.1f", times[4], times[0])
	row("Time per message, against only validating its JSON", "", times[0]/times[2], "%.1f µs against %.2f", times[0], times[2])

	b := newBaseline()
	defer b.stop()
	ours, theirs := p99(parley(), messages), p99(b.receive, messages)
	row("99th percentile latency, against the baseline's", "", ours/theirs, "%.0f µs against %.0f", ours, theirs)
}

func p99(receive receiver, messages [][]byte) float64 {
	took := make([]time.Duration, len(messages))
	for i := range messages {
		began := time.Now()
		feed(receive, messages[i:i+1])
		took[i] = time.Since(began)
	}
	slices.Sort(took)
	return micros(took[len(took)*99/100])
}

func heap() {
	const open = 50_000
	messages := applications(open, 3)
	perThread := func(receive receiver) float64 {
		before := liveHeap()
		feed(receive, messages)
		defer runtime.KeepAlive(receive)
		defer runtime.KeepAlive(messages)
		return (liveHeap() - before) / open
	}
	b := newBaseline()
	defer b.stop()
	ours, theirs := perThread(parley()), perThread(b.receive)
	row("Heap per open thread after three messages, against the baseline's", "at most 0.5", ours/theirs, "%.0f bytes against %.0f", ours, theirs)
}

func parallel() {
	messages := applications(10_000, len(script))
	times := mediansOf(11,
		func() float64 { return perMessage(parley(), messages, 1) },
		func() float64 { return perMessage(parley(), messages, 2) },
		func() float64 { return perMessage(validate, slices.Repeat(messages, 10), 1) },
		func() float64 { return perMessage(validate, slices.Repeat(messages, 10), 2) },
	)
	row("Two goroutines on different threads, against one", "at least 1.6", times[0]/times[1], "%.1f µs against %.1f", times[1], times[0])
	row("Likewise for only validating JSON, which shares nothing", "", times[2]/times[3], "%.2f µs against %.2f", times[3], times[2])
}

// setClock is the real clock with a time that is set.
type setClock struct {
	clock.Clock
	now time.Time
}

func newSetClock() *setClock {
	return &setClock{clock.New(), time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)}
}

func (c *setClock) Now() time.Time { return c.now }

// manyThreads times letters to threads picked at random, and then sweeps.
func manyThreads() {
	const due, rounds, letters = 1000, 5, 10_000
	measure := func(open int) (message, sweep float64) {
		now := newSetClock()
		start, eng := now.now, newEngine(engine.Config{Clock: now}, handlers)
		receive, ids := receiverOf(eng), make([]string, open)
		for i := range ids {
			// The first threads fall due a thousand at a time, and the rest later.
			now.now, ids[i] = start.Add(time.Duration(min(i/due, rounds))*time.Hour), uuid.NewString()
			must(receive(context.Background(), compose(ids[i], "apply", 1, 0)))
		}
		ids = ids[due*rounds:]
		rand.Shuffle(len(ids), func(i, j int) { ids[i], ids[j] = ids[j], ids[i] })
		message = medians(func() float64 {
			var messages [][]byte
			for _, id := range ids[:letters] {
				messages = append(messages, compose(id, "letter", 2, 0))
			}
			ids = ids[letters:]
			return perMessage(receive, messages, 1)
		})[0]
		now.now = start.Add(collectFor - time.Hour)
		return message, medians(func() float64 {
			now.now = now.now.Add(time.Hour)
			runtime.GC()
			began := time.Now()
			if res := must(eng.Sweep(context.Background())); len(res.Sent) != due {
				panic("the sweep did not do what was due")
			}
			return micros(time.Since(began)) / 1000
		})[0]
	}
	fewMessage, fewSweep := measure(100_000)
	manyMessage, manySweep := measure(1_000_000)
	row("Time per message with 1,000,000 open threads, against 100,000", "at most 1.5", manyMessage/fewMessage, "%.1f µs against %.1f", manyMessage, fewMessage)
	row("Sweeping 1,000 due threads among 1,000,000, against 100,000", "at most 1.5", manySweep/fewSweep, "%.1f ms against %.1f", manySweep, fewSweep)
}

func longThread() {
	compareLengths("Time per message on a thread of 100,000 messages, against 10,000", threads.NewMemory())
}

// compareLengths grows two threads, and then times letters on each in turn. They
// have no handlers, whose data would grow with them.
func compareLengths(measure string, store threads.Store) {
	receive := receiverOf(newEngine(engine.Config{Store: store}, nil))
	grown := func(length int) func() float64 {
		id, order := uuid.NewString(), 1
		letters := func(n int) (messages [][]byte) {
			for range n {
				order++
				messages = append(messages, compose(id, "letter", order, 0))
			}
			return messages
		}
		feed(receive, append([][]byte{compose(id, "apply", 1, 0)}, letters(length)...))
		return func() float64 { return perMessage(receive, letters(50), 1) }
	}
	// Short rounds keep the lengths as they are, and many keep a checkpoint from deciding.
	times := mediansOf(41, grown(100_000), grown(10_000))
	row(measure, "at most 1.2", times[0]/times[1], "%.1f µs against %.1f", times[0], times[1])
}

// soak runs ten million steps. One application in ten stops halfway and times out.
func soak() {
	const steps, batch = 10_000_000, 1000
	now := newSetClock()
	eng := newEngine(engine.Config{Clock: now, Retention: engine.Retention{Ended: payWithin, Idle: payWithin}}, handlers)
	var heaps, goroutines []float64
	for done, rounds := 0, 0; done < steps; rounds++ {
		messages := append(applications(batch*9/10, len(script)), applications(batch/10, 6)...)
		feed(receiverOf(eng), messages)
		now.now = now.now.Add(24 * time.Hour)
		done += len(messages) + len(must(eng.Sweep(context.Background())).Sent)
		if rounds%100 == 99 {
			heaps, goroutines = append(heaps, liveHeap()/1e6), append(goroutines, float64(runtime.NumGoroutine()))
		}
	}
	last := len(heaps) - 1
	row("Heap after ten million steps, against one million", "level", heaps[last]/heaps[0], "%.1f MB against %.1f", heaps[last], heaps[0])
	row("Goroutines, likewise", "level", goroutines[last]/goroutines[0], "%.0f against %.0f", goroutines[last], goroutines[0])
}
