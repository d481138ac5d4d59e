package main

import (
	"context"
	"errors"
	"io"
	"log"
	"net"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/host"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// asProgram in the environment makes the test binary the agent itself.
const asProgram = "PARLEY_TEST_AS_AGENT"

const patience = 30 * time.Second

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
		return
	}
	log.SetFlags(0)
	log.SetOutput(&seen)
	m.Run()
	stopPeer()
}

// stopPeer ends the other agent that the tests share, if one was started.
var stopPeer = func() {}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// seen has the log of the test's agents, and signals each line and each commit of theirs.
var seen witness

type witness struct {
	mu      sync.Mutex
	log     strings.Builder
	changed chan struct{}
}

func (w *witness) Write(line []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.changed != nil {
		close(w.changed)
		w.changed = nil
	}
	return w.log.Write(line)
}

func (w *witness) look() (logged string, next <-chan struct{}) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.changed == nil {
		w.changed = make(chan struct{})
	}
	return w.log.String(), w.changed
}

type watchedStore struct{ threads.Store }

func (s watchedStore) Commit(ctx context.Context, change *threads.Change) error {
	defer seen.Write(nil) //nolint:errcheck // It cannot fail.
	return s.Store.Commit(ctx, change)
}

// eventually looks again after each change, until the condition holds.
func eventually(t *testing.T, what string, holds func(logged string) bool) {
	t.Helper()
	deadline := time.After(patience)
	for {
		logged, next := seen.look()
		if holds(logged) {
			return
		}
		select {
		case <-next:
		case <-deadline:
			t.Fatal("waited in vain for", what)
		}
	}
}

func awaitLog(t *testing.T, text string) {
	t.Helper()
	eventually(t, text, func(logged string) bool { return strings.Contains(logged, text) })
}

// A running agent is the example's own, in this process and on a port of its own.
type running struct {
	*agent
	t       *testing.T
	address string
}

func startAgent(t *testing.T, flags ...string) running {
	t.Helper()
	o, err := parseFlags(append([]string{"--allow", "127.0.0.1/32"}, flags...), io.Discard)
	must(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	o.endpoint = "http://" + listener.Addr().String() + "/didcomm"
	secrets, closeKeys, err := openKeys("", "memory")
	must(t, err)
	a, err := newAgent(t.Context(), o, watchedStore{threads.NewMemory()}, secrets)
	must(t, err)
	stopped := make(chan error)
	go func() { stopped <- a.work(t.Context(), listener) }()
	t.Cleanup(func() {
		must(t, errors.Join(<-stopped, closeKeys()))
		seen.mu.Lock()
		defer seen.mu.Unlock()
		if t.Failed() {
			t.Log(seen.log.String())
		}
		seen.log.Reset()
	})
	return running{a, t, listener.Addr().String()}
}

// start begins a thread on a connection, and returns its id.
func (a running) start(c host.Connection, protocol message.Protocol, role string, first engine.Draft) string {
	a.t.Helper()
	key, err := a.Start(a.t.Context(), c.ID, engine.Opening{Protocol: protocol, Role: role, First: first, Dialect: message.Aries})
	must(a.t, err)
	return key.ID
}

// await returns the first thread that fits and has nothing left to deliver.
func (a running) await(what string, fits func(engine.Thread) bool) (found engine.Thread) {
	a.t.Helper()
	eventually(a.t, what, func(string) bool {
		for thread, err := range a.Engine.List(a.t.Context(), threads.Filter{}) {
			if must(a.t, err); thread.Protocol != "https://example.com/connection/1.0" && fits(thread) && thread.Pending == 0 {
				found = thread
				return true
			}
		}
		return false
	})
	return found
}

// ended waits for a thread to end, and checks its status and the code of its error, if any.
func (a running) ended(id string, status threads.Status, code problem.Code) engine.Thread {
	a.t.Helper()
	thread := a.await("the end of "+id, func(thread engine.Thread) bool { return thread.Key.ID == id && !thread.Status.Open() })
	var got problem.Code
	if thread.Cause != nil {
		got = thread.Cause.Code
	}
	if thread.Status != status || got != code {
		a.t.Fatalf("%s is %s in %s with %+v; want %s with %q", id, thread.Status, thread.State, thread.Cause, status, code)
	}
	return thread
}

func (a running) completed(id string) engine.Thread {
	a.t.Helper()
	return a.ended(id, threads.Completed, "")
}

// completedOne waits for a completed thread whose id the test cannot know.
func (a running) completedOne(protocol message.Protocol, role string) {
	a.t.Helper()
	a.await(role+" of "+string(protocol), func(thread engine.Thread) bool {
		return thread.Protocol == protocol && thread.Role == role && thread.Status == threads.Completed
	})
}

// connectedTo waits for an open connection on which the peer has a DID.
func (a running) connectedTo(theirs string) (found host.Connection) {
	a.t.Helper()
	eventually(a.t, "a connection", func(string) bool {
		for c, err := range a.Connections(a.t.Context()) {
			if must(a.t, err); c.State == host.Open && c.Theirs.DID == theirs {
				found = c
			}
		}
		return found.ID != ""
	})
	return found
}

func (a running) wantConnections(n int) {
	a.t.Helper()
	got := 0
	for _, err := range a.Connections(a.t.Context()) {
		must(a.t, err)
		got++
	}
	if got != n {
		a.t.Errorf("%d connections, want %d", got, n)
	}
}
