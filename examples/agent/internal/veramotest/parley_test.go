package veramotest

import (
	"cmp"
	"context"
	"errors"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
	"github.com/parley-engine/parley/examples/protocols"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

const (
	trustPing = "https://didcomm.org/trust-ping/2.0"
	mediation = "https://didcomm.org/coordinate-mediation/3.0"
	pickup    = "https://didcomm.org/messagepickup/3.0"
)

// A parley is an engine behind an HTTP endpoint. It works within the call or request
// that gave it cause, as Veramo does, so no test has to wait.
type parley struct {
	t        *testing.T
	did      string
	identity *keys.Identity
	eng      *engine.Engine
	clock    *clock.Mock
	mediator *mediator // Nil unless it is one.

	mu         sync.Mutex
	transcript map[string][]string // By thread.
	last       map[string]*message.Message
	refused    []error // Why requests were answered with status 400. A test must take each.
}

// newParley returns an agent that sends and answers pings, and can use a mediator. Its
// endpoint is the given DID, or without one its own URL.
func newParley(t *testing.T, mediatorDID string) *parley {
	p := listen(t, mediatorDID, nil)
	p.register(trustPing, "sender")
	p.register(mediation, "recipient")
	p.register(pickup, "recipient")
	spec, err := protocols.Find(trustPing)
	check(t, err)
	check(t, engine.Register(p.eng, spec, "receiver", engine.Handlers[struct{}]{
		"ping": func(step *engine.Step, _ *struct{}) error {
			step.Reply(engine.Draft{Name: "ping-response"})
			return nil
		},
	}))
	return p
}

func listen(t *testing.T, mediatorDID string, m *mediator) *parley {
	t.Helper()
	needVeramo(t)
	p := &parley{t: t, clock: clock.NewMock(), mediator: m, transcript: map[string][]string{}, last: map[string]*message.Message{}}
	p.clock.Set(time.Date(2025, 1, 1, 9, 0, 0, 0, time.UTC))
	server := httptest.NewUnstartedServer(p)
	t.Cleanup(func() {
		server.Close()
		check(t, errors.Join(p.refused...))
	})

	var err error
	endpoint := cmp.Or(mediatorDID, "http://"+server.Listener.Addr().String())
	p.identity, err = keys.Generate(did.Peer2, did.Service{Type: did.V2, Endpoint: endpoint})
	check(t, err)
	p.did = p.identity.DID
	p.eng, err = engine.New(engine.Config{
		Clock:     p.clock,
		Transport: p.send,
		Listeners: []engine.Listener{p.hear},
		OnFailure: func(_ threads.Key, err error) { t.Error(err) },
	})
	check(t, err)
	server.Start()
	return p
}

func (p *parley) register(protocol message.Protocol, role string) {
	p.t.Helper()
	spec, err := protocols.Find(protocol)
	check(p.t, err)
	check(p.t, engine.Register(p.eng, spec, role, engine.NoHandlers))
}

func (p *parley) hear(ctx context.Context, e threads.Event) error {
	if e.Kind != threads.EventReceived {
		return nil
	}
	p.mu.Lock()
	p.last[e.Thread.ID] = e.Message
	p.mu.Unlock()
	if p.mediator == nil {
		return nil
	}
	answer, err := p.mediator.answer(e)
	if err == nil {
		_, err = p.eng.Answering(e).Send(ctx, e.Thread, answer)
	}
	return err
}

func (p *parley) note(thread, line string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.transcript[thread] = append(p.transcript[thread], line)
}

// start opens a thread, and returns its id once all answers are handled.
func (p *parley) start(protocol message.Protocol, peer string, first engine.Draft) string {
	p.t.Helper()
	role := "recipient"
	if protocol == trustPing {
		role = "sender"
	}
	result, err := p.eng.Start(p.t.Context(), engine.Opening{Protocol: protocol, Role: role, Self: p.did, Peer: peer, First: first})
	check(p.t, err)
	return result.Thread.ID
}

// returning makes a draft ask for its answer in the HTTP response.
func returning(draft engine.Draft) engine.Draft {
	draft.Headers = map[string]message.JSON{"return_route": `"all"`}
	return draft
}

func (p *parley) key(thread string) threads.Key { return threads.Key{Self: p.did, ID: thread} }

// received returns the last message that a thread accepted.
func (p *parley) received(thread string) *message.Message {
	p.t.Helper()
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.last[thread] == nil {
		p.t.Fatalf("the thread accepted nothing: %q", p.transcript[thread])
	}
	return p.last[thread]
}

// wantThread checks a thread's status and state, and all that crossed the wire on it.
// A message that came but was not applied is followed by its outcome.
func (p *parley) wantThread(id, end string, transcript ...string) {
	p.t.Helper()
	thread, err := p.eng.Thread(p.t.Context(), p.key(id))
	check(p.t, err)
	wantEqual(p.t, "Parley's thread is", string(thread.Status)+" "+thread.State, end)
	p.mu.Lock()
	defer p.mu.Unlock()
	wantEqual(p.t, "Parley's transcript is", p.transcript[id], transcript)
}
