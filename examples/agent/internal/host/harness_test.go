package host

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

const (
	ping1 message.Protocol = "https://didcomm.org/trust_ping/1.0"
	ping2 message.Protocol = "https://didcomm.org/trust-ping/2.0"

	day      = 24 * time.Hour
	patience = 30 * time.Second
)

func TestMain(m *testing.M) {
	slog.SetDefault(slog.New(slog.DiscardHandler))
	m.Run()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got the error %v, want %v", err, want)
	}
}

// A mailbox is a server on loopback that keeps what is posted to it.
type mailbox struct {
	*httptest.Server
	posts  chan []byte
	status atomic.Int32 // Its answer, if not 200.
}

func newMailbox(t *testing.T) *mailbox {
	box := &mailbox{posts: make(chan []byte, 200)}
	box.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body) // What is cut short does not open.
		box.posts <- body
		if status := box.status.Load(); status != 0 {
			w.WriteHeader(int(status))
		}
	}))
	t.Cleanup(box.Close)
	return box
}

// A rig is a host on a fake clock that answers no ping by itself, so that threads stay
// open. It delivers when the test sweeps.
type rig struct {
	*Host
	t     *testing.T
	clock *clock.Mock
	box   *mailbox // The endpoint of all its peers.

	running bool
}

func newRig(t *testing.T, changes ...func(*Config)) rig {
	t.Helper()
	file, err := keys.Open(filepath.Join(t.TempDir(), "keys"))
	must(t, err)
	t.Cleanup(func() { must(t, file.Close()) })
	r := rig{t: t, clock: clock.NewMock(), box: newMailbox(t)}
	r.clock.Set(time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC))
	return r.with(Config{
		Store: threads.NewMemory(), Keys: file, Clock: r.clock, Endpoint: r.box.URL + "/host",
		Reach: Reach{Peer: netip.MustParseAddrPort(r.box.Listener.Addr().String())},
	}, changes...)
}

// with returns another host with the same clock and peers.
func (r rig) with(config Config, changes ...func(*Config)) rig {
	r.t.Helper()
	for _, change := range changes {
		change(&config)
	}
	var err error
	r.Host, err = New(r.t.Context(), config)
	must(r.t, err)
	r.t.Cleanup(r.client.CloseIdleConnections)
	roles := map[string]engine.Handlers[struct{}]{"sender": nil, "receiver": nil}
	must(r.t, errors.Join(Register(r.Engine, ping1, roles), Register(r.Engine, ping2, roles)))
	return r
}

// sweep does what is due, and what follows from that: a job, its reply, and the events of both.
func (r rig) sweep() {
	for range 4 {
		_, _ = r.Engine.Sweep(r.t.Context()) // A delivery that fails shows in the outbox.
	}
}

func (r rig) pass(d time.Duration) {
	r.sweep()
	r.clock.Add(d)
	r.sweep()
}

// run has the host deliver by itself until the test ends, for the calls that wait for a peer.
func (r *rig) run() {
	r.running = true
	stopped := make(chan error)
	go func() { stopped <- r.Run(r.t.Context()) }()
	r.t.Cleanup(func() { must(r.t, <-stopped) })
}

// A failingStore refuses to commit while it has a failure.
type failingStore struct {
	threads.Store
	failure *error
}

func (s failingStore) Commit(ctx context.Context, change *threads.Change) error {
	if *s.failure != nil {
		return *s.failure
	}
	return s.Store.Commit(ctx, change)
}

func (r rig) serve(want int, kind string, body io.Reader) {
	r.t.Helper()
	request, response := httptest.NewRequestWithContext(r.t.Context(), http.MethodPost, "/", body), httptest.NewRecorder()
	request.Header.Set("Content-Type", kind)
	r.ServeHTTP(response, request)
	if response.Code != want || response.Body.Len() > 0 || len(response.Header()) > 0 {
		r.t.Fatalf("the answer is %d %v %q, want a bare %d", response.Code, response.Header(), response.Body, want)
	}
}

func (r rig) deliver(want int, packed []byte) {
	r.t.Helper()
	r.serve(want, mediaTypes[0], bytes.NewReader(packed))
}

// nextPost returns the oldest post that the test has not seen.
func (r rig) nextPost() []byte {
	r.t.Helper()
	if !r.running {
		r.sweep()
	}
	select {
	case packed := <-r.box.posts:
		return packed
	case <-time.After(patience):
		r.t.Fatal("nothing was posted")
		return nil
	}
}

func (r rig) wantNoPost() {
	r.t.Helper()
	if r.sweep(); len(r.box.posts) > 0 {
		r.t.Fatalf("%d posts, want none", len(r.box.posts))
	}
}

func (r rig) thread(self, id string) engine.Thread {
	r.t.Helper()
	thread, err := r.Engine.Thread(r.t.Context(), threads.Key{Self: self, ID: id})
	must(r.t, err)
	return thread
}

func (r rig) wantNoThread(self, id string) {
	r.t.Helper()
	_, err := r.Engine.Thread(r.t.Context(), threads.Key{Self: self, ID: id})
	wantError(r.t, err, threads.ErrNotFound)
}

func (r rig) wantState(id string, want State) Connection {
	r.t.Helper()
	c, err := r.Connection(r.t.Context(), id)
	if must(r.t, err); c.State != want {
		r.t.Fatalf("the connection is %s, want %s", c.State, want)
	}
	return c
}

// pingV2 has the host begin a thread with a DID.
func (r rig) pingV2(to string) threads.Key {
	r.t.Helper()
	result, err := r.Engine.Start(r.t.Context(), engine.Opening{
		Protocol: ping2, Role: "sender", Self: r.DID(), Peer: to, First: engine.Draft{Name: "ping"},
	})
	must(r.t, err)
	return result.Thread
}

// outbox describes the message that a thread has yet to deliver.
func (r rig) outbox(key threads.Key) string {
	r.t.Helper()
	r.sweep()
	pending, err := r.Engine.Pending(r.t.Context(), key)
	must(r.t, err)
	for _, d := range pending {
		if d.Undelivered {
			return "given up: " + d.Failure
		} else if d.Message != nil {
			return fmt.Sprint("attempts: ", d.Attempts)
		}
	}
	return "empty"
}
