package engine_test

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// weighed counts what an engine asks of a store, and shows it only the seven methods.
type weighed struct {
	threads.Store
	commits, bytes, loads, finds, reads, mostRead atomic.Int64
	// before is called ahead of each call, and may fail it.
	before atomic.Pointer[func(ctx context.Context, method string) error]
}

func (s *weighed) enter(ctx context.Context, method string) error {
	if before := s.before.Load(); before != nil {
		return (*before)(ctx, method)
	}
	return nil
}

// once has the next call of a method go through fault.
func (s *weighed) once(method string, fault func(context.Context) error) {
	var done atomic.Bool
	s.before.Store(new(func(ctx context.Context, called string) error {
		if called == method && done.CompareAndSwap(false, true) {
			return fault(ctx)
		}
		return nil
	}))
}

func (s *weighed) Commit(ctx context.Context, change *threads.Change) error {
	if err := s.enter(ctx, "Commit"); err != nil {
		return err
	}
	s.commits.Add(1)
	s.bytes.Add(int64(len(change.Record.Value)))
	for _, item := range change.Put {
		s.bytes.Add(int64(len(item.Value)))
	}
	return s.Store.Commit(ctx, change)
}

func (s *weighed) Load(ctx context.Context, key threads.Key, ids []string) (threads.Record, []threads.Mark, error) {
	if err := s.enter(ctx, "Load"); err != nil {
		return threads.Record{}, nil, err
	}
	s.loads.Add(1)
	return s.Store.Load(ctx, key, ids)
}

func (s *weighed) Find(ctx context.Context, self, peer, id string) (threads.Key, error) {
	s.finds.Add(1)
	return s.Store.Find(ctx, self, peer, id)
}

func (s *weighed) Outbox(ctx context.Context, key threads.Key, from int64, limit int) ([]threads.Item, error) {
	s.reads.Add(1)
	return s.Store.Outbox(ctx, key, from, limit)
}

func (s *weighed) Claim(ctx context.Context, now, until time.Time, limit int) ([]threads.Record, time.Time, error) {
	if err := s.enter(ctx, "Claim"); err != nil {
		return nil, time.Time{}, err
	}
	claimed, next, err := s.Store.Claim(ctx, now, until, limit)
	s.weigh(claimed)
	return claimed, next, err
}

func (s *weighed) List(ctx context.Context, filter threads.Filter, after threads.Key, limit int) ([]threads.Record, error) {
	if err := s.enter(ctx, "List"); err != nil {
		return nil, err
	}
	records, err := s.Store.List(ctx, filter, after, limit)
	s.weigh(records)
	return records, err
}

func (s *weighed) weigh(records []threads.Record) {
	var bytes int64
	for _, rec := range records {
		bytes += int64(len(rec.Value))
	}
	s.mostRead.Store(max(s.mostRead.Load(), bytes))
}

func hang(ctx context.Context) error {
	<-ctx.Done()
	return ctx.Err()
}

const lease = time.Minute

// An agent is an engine for both roles of an errand, under synctest's fake time. Its transport
// hangs for peers whose name begins with "hung", and fails for those that begin with "down".
type agent struct {
	*engine.Engine
	t      *testing.T
	config engine.Config
	spec   *fsmspec.Spec
	store  *weighed
	mended atomic.Bool // No peer hangs or is down any more.

	mu      sync.Mutex
	sent    map[string]int // By thread.
	tries   int
	log     strings.Builder
	stopRun func()
}

func inBubble(t *testing.T, config engine.Config, test func(*testing.T, *agent), edits ...edit) {
	synctest.Test(t, func(t *testing.T) {
		a := &agent{t: t, spec: load("errand", edits...), store: &weighed{Store: threads.NewMemory()}, sent: map[string]int{}}
		if config.Transport == nil {
			config.Transport = a.post
		}
		if config.Clock == nil {
			config.Clock = clock.New()
		}
		config.Store, config.Logger = a.store, slog.New(slog.NewTextHandler(a, &slog.HandlerOptions{Level: slog.LevelWarn}))
		a.config = config
		a.restart()
		defer func() { a.stop() }()
		test(t, a)
	})
}

func (a *agent) restart() {
	a.stop()
	a.Engine = a.another()
}

// another returns a further engine on the agent's store.
func (a *agent) another() *engine.Engine {
	eng := must(engine.New(a.config))
	for role := range a.spec.Roles {
		must(0, engine.Register(eng, a.spec, role, engine.NoHandlers))
	}
	return eng
}

func (a *agent) run() {
	a.stopRun = running(a.t, a.Engine)
	synctest.Wait()
}

func (a *agent) stop() {
	if stop := a.stopRun; stop != nil {
		a.stopRun = nil
		stop()
	}
}

func (a *agent) pass(d time.Duration) {
	clock.New().Sleep(d)
	synctest.Wait()
}

func (a *agent) post(ctx context.Context, m threads.Outbound) error {
	a.locked(func() { a.tries++ })
	switch {
	case a.mended.Load():
	case strings.HasPrefix(m.To, "hung"):
		return hang(ctx)
	case strings.HasPrefix(m.To, "down"):
		return errDown
	}
	a.locked(func() { a.sent[m.Thread.ID]++ })
	return nil
}

func (a *agent) locked(do func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	do()
}

func (a *agent) Write(line []byte) (n int, err error) {
	a.locked(func() { n, err = a.log.Write(line) })
	return n, err
}

func (a *agent) logged(words string) {
	a.t.Helper()
	a.locked(func() {
		if !strings.Contains(a.log.String(), words) {
			a.t.Errorf("no log line has %q:\n%.2000s", words, a.log.String())
		}
	})
}

// sentOn returns how many messages have left on the threads, or on all.
func (a *agent) sentOn(ids ...string) (n int) {
	a.locked(func() {
		for id, count := range a.sent {
			if len(ids) == 0 || slices.Contains(ids, id) {
				n += count
			}
		}
	})
	return n
}

func keyOf(id string) threads.Key { return threads.Key{Self: bob, ID: id} }

func (a *agent) opening(id, peer string) engine.Opening {
	return engine.Opening{Protocol: a.spec.Protocol, Role: "asker", Self: bob, ID: id, Peer: peer, First: engine.Draft{Name: "ask"}}
}

func (a *agent) openingOf(id, peer string, bytes int) engine.Opening {
	opening := a.opening(id, peer)
	opening.First.Body = map[string]string{"text": strings.Repeat("x", bytes)}
	return opening
}

func (a *agent) ask(id, peer string) { must(a.Start(a.t.Context(), a.opening(id, peer))) }

func (a *agent) askMany(n int, peer func(int) string) {
	for i := range n {
		a.ask(fmt.Sprint("t", i), peer(i))
	}
}

func only(peer string) func(int) string   { return func(int) string { return peer } }
func each(prefix string) func(int) string { return func(i int) string { return fmt.Sprint(prefix, i) } }

func (a *agent) thread(id string) engine.Thread { return must(a.Thread(a.t.Context(), keyOf(id))) }

func (a *agent) count() (n int) {
	for thread, err := range a.List(a.t.Context(), threads.Filter{}) {
		must(thread, err)
		n++
	}
	return n
}

// errand returns a message of the protocol. More has further headers, each after a comma.
func errand(from, name, id, thread, more string) engine.Inbound {
	return engine.Inbound{From: from, To: bob, Plaintext: fmt.Appendf(nil, `{"id":%q,"type":"https://example.com/errand/1.0/%s","thid":%q%s}`, id, name, thread, more)}
}

func complaint(from, id, thread, code, more string) engine.Inbound {
	return engine.Inbound{From: from, To: bob, Plaintext: []byte(reportJSON(id, problem.Code(code), fmt.Sprintf(`"pthid":%q%s`, thread, more)))}
}

func (a *agent) get(in engine.Inbound) engine.Result { return must(a.Receive(a.t.Context(), in)) }

func bodyOf(bytes int) string { return `,"body":{"text":"` + strings.Repeat("x", bytes) + `"}` }

func sequenced(s *fsmspec.Spec) { s.Sequenced = true }
