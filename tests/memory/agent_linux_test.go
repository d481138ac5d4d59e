//go:build !race

package memory

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/tests/internal/stores"
	"github.com/parley-engine/parley/threads"
)

var peerMiB = flag.Int64("peer-mib", 256, "the limit on the bytes that a peer may hold; an engine's default is 1024")

const definition = `
protocol: https://example.com/notes/1.0
sequenced: true
roles:
  reader:
    initial: start
    states:
      start: {receive: {hello: open}}
      open:  {receive: {note: open}, send: {bye: done}}
      done:  {final: true}
`

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// laterClock is the real one, set ahead.
type laterClock struct {
	clock.Clock
	ahead atomic.Int64
}

func (c *laterClock) Now() time.Time { return c.Clock.Now().Add(time.Duration(c.ahead.Load())) }

// padding is nearly as long as a message may be, and does not compress.
var padding = func() []byte {
	text, chance := make([]byte, 2<<20-512), rand.New(rand.NewPCG(1, 2))
	for i := range text {
		text[i] = 'a' + byte(chance.IntN(26))
	}
	return text
}()

func note(from, name, thread string, order int, text []byte) engine.Inbound {
	return engine.Inbound{From: from, To: "us", Plaintext: fmt.Appendf(nil,
		`{"id":"m%d","type":"https://example.com/notes/1.0/%s","thid":%q,"sender_order":%d,"body":{"text":"%s"}}`, order, name, thread, order, text)}
}

// fill has the peer fill the hold of one thread after another, and one in eight's trail too,
// until it is refused. It returns how many threads hold messages.
func fill(ctx context.Context, eng *engine.Engine, prefix string) (holding int) {
	for ; ; holding++ {
		thread, order := fmt.Sprint(prefix, holding), 1
		if holding%8 == 0 {
			must(eng.Receive(ctx, note("greedy", "hello", thread, order, nil)))
			for order++; order <= 17; order++ {
				must(eng.Receive(ctx, note("greedy", "note", thread, order, padding)))
			}
		}
		for range 8 {
			order++
			if len(must(eng.Receive(ctx, note("greedy", "note", thread, order, padding))).Sent) > 0 {
				return holding
			}
		}
	}
}

// endure is the agent. Its transport hangs for the greedy peer, and its listener reads every message.
func endure(t *testing.T, url string) {
	ctx, now := t.Context(), &laterClock{Clock: clock.New()}
	store := must(stores.Open(ctx, url, false))
	defer func() { must(0, store.Close()) }()
	var hangs atomic.Bool
	served, dropped := make(chan string, 1), make(chan struct{}, 1<<16)
	eng := must(engine.New(engine.Config{
		Store: store, Clock: now, MaxBytesPerPeer: *peerMiB << 20, Poll: 50 * time.Millisecond,
		Transport: func(ctx context.Context, m threads.Outbound) error {
			if m.To != "greedy" {
				served <- m.Thread.ID
			} else if hangs.Load() {
				<-ctx.Done()
			}
			return ctx.Err()
		},
		Listeners: []engine.Listener{func(_ context.Context, e threads.Event) error {
			if e.Kind == threads.EventDropped && len(e.Message.Body) > len(padding) {
				dropped <- struct{}{}
			}
			return nil
		}},
	}))
	must(0, engine.Register(eng, must(fsmspec.Parse("notes.yaml", []byte(definition))), "reader", engine.NoHandlers))
	held := func() (n int) {
		for thread, err := range eng.List(ctx, threads.Filter{}) {
			n += len(must(thread, err).Held)
		}
		return n
	}

	holding := fill(ctx, eng, "swept-")
	before := held()
	now.ahead.Add(int64(2 * time.Hour))
	if res := must(eng.Sweep(ctx)); res.More || before < 8*holding || held() > 0 {
		t.Fatalf("of %d messages on %d threads, a sweep left %d held", before, holding, held())
	}

	fill(ctx, eng, "run-")
	for len(dropped) > 0 {
		<-dropped
	}
	before = held()
	hangs.Store(true)
	now.ahead.Add(int64(2 * time.Hour))
	running, stop := context.WithTimeout(ctx, 5*time.Minute)
	stopped := make(chan error)
	go func() { stopped <- eng.Run(running) }()
	for i := range before {
		thread := fmt.Sprint("polite-", i)
		must(eng.Receive(ctx, note("polite", "hello", thread, 1, nil)))
		must(eng.Send(ctx, threads.Key{Self: "us", ID: thread}, engine.Draft{Name: "bye"}))
		select {
		case <-dropped:
			<-served
		case <-running.Done():
			t.Fatalf("Run got through %d of %d messages", i, before)
		}
	}
	stop()
	must(0, <-stopped)
	t.Logf("%d threads were swept, and Run dropped %d messages of 2 MiB while another peer was served", holding, before)
}
