package storecopy

import (
	"context"
	"errors"
	"maps"
	"path"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

const applicant, college = "did:example:applicant", "did:example:college"

var spec = must(fsmspec.Load("../../../../examples/college/college.yaml"))

func inbound(m threads.Outbound) engine.Inbound {
	return engine.Inbound{From: m.From(), To: m.To, Plaintext: m.Plaintext}
}

// A world is what lies outside an agent's store: the time, the network and a bank.
type world struct {
	clock *clock.Mock

	mu     sync.Mutex
	down   bool
	counts map[string]int // Of what has gone out.
	wire   []threads.Outbound
}

func (w *world) reach(what string, sent ...threads.Outbound) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.down {
		return errors.New("no route")
	}
	w.counts[what]++
	w.wire = append(w.wire, sent...)
	return nil
}

// agent returns an engine for both roles. The college books a fee for each letter.
func (w *world) agent(store threads.Store) *engine.Engine {
	e := must(engine.New(engine.Config{Store: store, Clock: w.clock, Transport: func(_ context.Context, m threads.Outbound) error {
		return w.reach(path.Base(string(m.Type)), m)
	}}))
	book := engine.Effect[string]{Name: "book", Do: func(_ context.Context, _ *engine.Job, fee string) error { return w.reach(fee) }}
	must(0, errors.Join(
		engine.RegisterEffect(e, book),
		engine.Register(e, spec, "applicant", engine.NoHandlers),
		engine.Register(e, spec, "college", engine.Handlers[struct{}]{
			"letter": func(step *engine.Step, _ *struct{}) error { return book.Ask(step, "fee") },
		}),
	))
	return e
}

// deliver hands over what is on the wire, and wants it applied.
func (w *world) deliver(t *testing.T, e *engine.Engine) (delivered []threads.Outbound) {
	t.Helper()
	delivered, w.wire = w.wire, nil
	for _, m := range delivered {
		if res := must(e.Receive(t.Context(), inbound(m))); res.Outcome != threads.Applied {
			t.Fatalf("%s was %s", m.Type, res.Outcome)
		}
	}
	return delivered
}

func send(t *testing.T, e *engine.Engine, id, name string) {
	key, draft := threads.Key{Self: applicant, ID: id}, engine.Draft{Name: name}
	switch name {
	case "request-payment", "decision":
		key.Self = college
	case "letter": // Too large to ride in the record.
		draft.Body = map[string]string{"text": strings.Repeat("x", 5000)}
	}
	must(e.Send(t.Context(), key, draft))
}

func wantCompleted(t *testing.T, e *engine.Engine, id string) {
	t.Helper()
	for _, self := range []string{applicant, college} {
		if thread := must(e.Thread(t.Context(), threads.Key{Self: self, ID: id})); thread.Status != threads.Completed {
			t.Errorf("the thread of %s is %s in %s", self, thread.Status, thread.State)
		}
	}
}

func enginesFinish(t *testing.T, r route) {
	from, to := r.from(t), r.to(t)
	w := &world{clock: clock.NewMock(), counts: map[string]int{}}
	w.clock.Set(noon)
	var seen []threads.Outbound
	with(t, from, func(store threads.Store) {
		e := w.agent(store)
		must(e.Start(t.Context(), engine.Opening{ID: "t", Protocol: spec.Protocol, Role: "applicant", Self: applicant, Peer: college, First: engine.Draft{Name: "apply"}}))
		seen = w.deliver(t, e)
		send(t, e, "t", "letter")
		w.down = true // The letter's job and the second letter stay pending.
		seen = append(seen, w.deliver(t, e)...)
		send(t, e, "t", "letter")
	})
	if got := must(smallCopier().run(t.Context(), from, to)); got.Threads != 2 || got.Items < 2 {
		t.Fatalf("the summary is %+v", got)
	}
	w.down = false
	with(t, to, func(store threads.Store) {
		e := w.agent(store)
		for _, m := range seen {
			if res := must(e.Receive(t.Context(), inbound(m))); res.Outcome != threads.Duplicate {
				t.Errorf("a second %s was %s", m.Type, res.Outcome)
			}
		}
		for range 2 {
			w.clock.Add(time.Hour)
			must(e.Sweep(t.Context()))
			w.deliver(t, e)
		}
		for _, name := range []string{"submit", "request-payment", "payment", "decision"} {
			send(t, e, "t", name)
			w.deliver(t, e)
		}
		wantCompleted(t, e, "t")
	})
	want := map[string]int{"apply": 1, "letter": 2, "fee": 2, "submit": 1, "request-payment": 1, "payment": 1, "decision": 1}
	if !maps.Equal(w.counts, want) {
		t.Errorf("what went out is %v, want %v", w.counts, want)
	}
}

// finishTheRelease takes a thread of the release's fixture to its end.
func finishTheRelease(t *testing.T, url string) {
	w := &world{clock: clock.NewMock(), counts: map[string]int{}}
	with(t, url, func(store threads.Store) {
		e := w.agent(store)
		w.clock.Set(must(e.Thread(t.Context(), threads.Key{Self: applicant, ID: "waiting"})).Updated)
		for _, name := range []string{"payment", "decision"} {
			send(t, e, "waiting", name)
			w.deliver(t, e)
		}
		wantCompleted(t, e, "waiting")
	})
}
