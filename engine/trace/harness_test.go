package trace_test

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"

	"github.com/benbjohnson/clock"
	"go.uber.org/goleak"

	"github.com/parley-engine/parley/engine/trace"
	"github.com/parley-engine/parley/message"
)

const alice, bob = "did:example:alice", "did:example:bob"

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func anyone(context.Context, trace.Request) bool { return true }

func traced(destination string) *message.Message {
	return &message.Message{
		ID: "m1", Type: "https://example.com/ping/1.0/ping", Body: `{"secret":1}`,
		Headers: map[string]message.JSON{"trace": message.JSON(strconv.Quote(destination))},
	}
}

// An endpoint is a server on loopback that notes each request before it answers.
type endpoint struct {
	*httptest.Server
	got chan string
}

func listen(t *testing.T, answer http.HandlerFunc) *endpoint {
	e := &endpoint{got: make(chan string, 64)}
	e.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		e.got <- strings.Join([]string{r.Method, r.RequestURI, r.Header.Get("Content-Type"), string(body)}, " ")
		if answer != nil {
			answer(w, r)
		}
	}))
	t.Cleanup(e.Close)
	return e
}

func stall(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }

func (e *endpoint) wantUntouched(t *testing.T) {
	t.Helper()
	if len(e.got) > 0 {
		t.Errorf("the server got %s", <-e.got)
	}
}

// lines is a log that a test can wait on.
type lines chan string

func (l lines) Write(line []byte) (int, error) {
	l <- string(line)
	return len(line), nil
}

// A rig is a tracer on a mock clock.
type rig struct {
	*trace.Tracer
	t     *testing.T
	clock *clock.Mock
	log   lines
}

func start(t *testing.T, config trace.Config) *rig {
	t.Helper()
	r := &rig{t: t, clock: clock.NewMock(), log: make(lines, 64)}
	config.Clock, config.Logger = r.clock, slog.New(slog.NewTextHandler(r.log, nil))
	if config.Policy == nil {
		config.Policy = anyone
	}
	var err error
	if r.Tracer, err = trace.New(config); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = r.Close(t.Context()) })
	return r
}

// wantLog waits for the next line of the log, and returns it.
func (r *rig) wantLog(parts ...string) string {
	r.t.Helper()
	line := <-r.log
	for _, part := range parts {
		if !strings.Contains(line, part) {
			r.t.Errorf("the log has %q; want %q in it", line, part)
		}
	}
	return line
}
