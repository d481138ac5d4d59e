package main

import (
	"context"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

var asking = must(fsmspec.Parse("ask.yaml", []byte(`
protocol: https://example.com/ask/1.0
roles:
  asker:
    initial: start
    states:
      start: {send: {ask: open}}
      open:  {send: {note: open}, receive: {answer: done}, timeout: 1h}
      done:  {final: true}
`)))

func asker(config engine.Config) *engine.Engine {
	eng := must(engine.New(config))
	check(engine.Register(eng, asking, "asker", engine.NoHandlers))
	return eng
}

func ask(eng *engine.Engine, peer string) threads.Key {
	return must(eng.Start(context.Background(), engine.Opening{Protocol: asking.Protocol, Self: college, Peer: peer, First: engine.Draft{Name: "ask"}})).Thread
}

// runUntil returns the seconds that Run takes to send so many messages and settle them.
func runUntil(config engine.Config, messages int64, each time.Duration) float64 {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	var sent atomic.Int64
	config.Transport = func(context.Context, threads.Outbound) error {
		if each > 0 {
			time.Sleep(each) //nolint:forbidigo // It is the slow peer.
		}
		if sent.Add(1) == messages {
			stop()
		}
		return nil
	}
	began := time.Now()
	check(asker(config).Run(ctx))
	return time.Since(began).Seconds()
}

// drain times 64 callers that start threads and send their first messages, and then Run, which
// fires their deadlines and sends the reports.
func drain(name string, store threads.Store) {
	const each = 20_000 / callers
	times := mediansOf(3, func() float64 {
		past := newSetClock()
		past.now = time.Now().Add(-2 * time.Hour)
		eng := asker(engine.Config{Store: store, Clock: past, Transport: discard})
		runtime.GC()
		var group sync.WaitGroup
		began := time.Now()
		for range callers {
			group.Go(func() {
				for range each {
					ask(eng, "did:example:"+uuid.NewString())
				}
			})
		}
		group.Wait()
		return time.Since(began).Seconds()
	}, func() float64 { return runUntil(engine.Config{Store: store}, each*callers, 0) })
	row("Run draining 20,000 deadlines, against 64 callers starting those threads, on "+name, "at least 1", times[0]/times[1], "%.2f s against %.2f", times[1], times[0])
}

// counted counts what an engine commits.
type counted struct {
	threads.Store
	commits, bytes atomic.Int64
}

func (s *counted) Commit(ctx context.Context, change *threads.Change) error {
	s.commits.Add(1)
	s.bytes.Add(int64(len(change.Record.Value)))
	for _, item := range change.Put {
		s.bytes.Add(int64(len(item.Value)))
	}
	return s.Store.Commit(ctx, change)
}

// backlog has a slow peer take a fiftieth of a lease for each message.
func backlog() {
	commitsEach := func(messages int) float64 {
		store := &counted{Store: threads.NewMemory()}
		config := engine.Config{Store: store, Transport: discard, Background: true, Lease: 500 * time.Millisecond}
		eng := asker(config)
		for range messages {
			ask(eng, applicant)
		}
		store.commits.Store(0)
		runUntil(config, int64(messages), config.Lease/50)
		return float64(store.commits.Load()) / float64(messages)
	}
	few, many := commitsEach(200), commitsEach(4000)
	row("Commits for each message in a backlog of 4,000, against one of 200", "at most 1.2", many/few, "%.2f against %.2f", many, few)
}

// written sends a message through a transport and a listener, when the trail is full of its like.
func written() {
	const size = 1_000_000
	store := &counted{Store: threads.NewMemory()}
	eng := asker(engine.Config{Store: store, Transport: discard, Listeners: []engine.Listener{ignore}})
	thread := ask(eng, applicant)
	for i := range 20 {
		store.bytes.Store(0)
		must(eng.Send(context.Background(), thread, engine.Draft{Name: "note", Body: letter{By: fmt.Sprint(i, strings.Repeat("x", size))}}))
	}
	row("Bytes written for a 1 MB message on a full trail, against its size", "at most 3", float64(store.bytes.Load())/size, "%d bytes", store.bytes.Load())
}
