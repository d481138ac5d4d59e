package trace_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine/trace"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
)

func TestNewNeedsAPolicyAndUsableDestinations(t *testing.T) {
	url := listen(t, nil).URL
	allowing := func(url string) trace.Config { return trace.Config{Policy: anyone, Allowed: []string{url}} }
	for name, config := range map[string]trace.Config{
		"no policy":        {Allowed: []string{url}},
		"no destination":   {Policy: anyone},
		"negative timeout": {Policy: anyone, Allowed: []string{url}, Timeout: -1},
		"negative size":    {Policy: anyone, Allowed: []string{url}, MaxBytes: -1},
		"negative bound":   {Policy: anyone, Allowed: []string{url}, MaxInFlight: -1},
		"empty":            allowing(""),
		"no host":          allowing("http:///in"),
		"scheme":           allowing(strings.Replace(url, "http", "ftp", 1)),
		"userinfo":         allowing(strings.Replace(url, "//", "//me:hunter2@", 1)),
		"query":            allowing(url + "?key=hunter2"),
	} {
		if _, err := trace.New(config); !errors.Is(err, problem.InvalidConfiguration) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestAReportHasTheFourFieldsAndNoMore(t *testing.T) {
	for handler, want := range map[string]string{"": bob, "edge-1": "edge-1"} {
		server := listen(t, nil)
		r := start(t, trace.Config{Allowed: []string{server.URL}, Handler: handler})
		r.Trace(alice, bob, traced(server.URL+"/in"))
		r.wantLog("trace posted", "peer="+alice, "message=m1", "destination="+server.URL+"/in")
		want = `POST /in application/json {"type":"https://didcomm.org/trace/2.0/trace_report","pthid":"m1",` +
			`"handler":"` + want + `","traced_type":"https://example.com/ping/1.0/ping"}`
		if got := <-server.got; got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestTheCleanedURLIsTheOnePostedTo(t *testing.T) {
	server := listen(t, nil)
	r := start(t, trace.Config{Allowed: []string{server.URL + "/in"}})
	for path, want := range map[string]string{
		"/in/": "/in/", "/x/../in//a/./b": "/in/a/b", "/x%2f..%2fin": "/in", "/in?key=hunter2#top": "/in?key=hunter2",
	} {
		r.Trace(alice, bob, traced(server.URL+path))
		if line := r.wantLog("trace posted"); strings.Contains(line, "hunter2") {
			t.Errorf("the log shows the query: %s", line)
		}
		if got := strings.Fields(<-server.got)[1]; got != want {
			t.Errorf("%s went to %s; want %s", path, got, want)
		}
	}
}

func TestOtherDestinationsAreRefused(t *testing.T) {
	server, other := listen(t, nil), listen(t, nil)
	r := start(t, trace.Config{Allowed: []string{server.URL + "/in"}})
	for _, destination := range []string{
		other.URL + "/in", server.URL, server.URL + "/inner", server.URL + "/IN", server.URL + "/in/../out",
		server.URL + "/in/%2e%2e/out", server.URL + "/in/%252e%252e/out", server.URL + `/in/..\out`,
		server.URL + "/in/..;/out", server.URL + "/in/%00", server.URL + "/in?a b", "", "/in",
		strings.Replace(server.URL, "//", "//me@", 1) + "/in", strings.Replace(server.URL, "http", "https", 1) + "/in",
	} {
		r.Trace(alice, bob, traced(destination))
		r.wantLog("trace refused", "the destination cannot be used")
	}
	server.wantUntouched(t)
	other.wantUntouched(t)
}

func TestUnfitRequestsAreRefused(t *testing.T) {
	server := listen(t, nil)
	r := start(t, trace.Config{Allowed: []string{server.URL}, MaxBytes: 512})

	r.Trace(alice, bob, nil)
	r.Trace(alice, bob, &message.Message{ID: "untraced"})
	r.Trace("", bob, traced(server.URL))
	r.wantLog("trace refused", "not authenticated")

	m := traced(server.URL)
	m.ID = "\x1b[2J" + strings.Repeat("x", 512)
	r.Trace(alice, bob, m)
	r.wantLog("trace refused", "more than 512 bytes", `message=\x1b[2J`)
	r.Trace(alice, bob, traced(server.URL+"?"+strings.Repeat("x", 512)))
	r.wantLog("trace refused", "more than 512 bytes")

	m.Headers["trace"] = `{"target":1}`
	r.Trace(alice, bob, m)
	r.wantLog("trace refused", "no string")
	server.wantUntouched(t)
}

func TestThePolicySeesTheRequestAndDelaysNobody(t *testing.T) {
	server, proceed := listen(t, nil), make(chan struct{})
	var seen trace.Request
	r := start(t, trace.Config{Allowed: []string{server.URL}, Policy: func(_ context.Context, request trace.Request) bool {
		<-proceed
		seen = request
		return false
	}})
	m := traced(server.URL + "/a/../in")
	r.Trace(alice, bob, m)
	m.ID = "changed"
	clear(m.Headers)
	close(proceed)

	r.wantLog("trace refused", "the policy said no")
	if seen.From != alice || seen.Self != bob || seen.Destination.String() != server.URL+"/in" ||
		seen.Message.ID != "m1" || len(seen.Message.Headers) != 1 {
		t.Errorf("the policy saw %+v", seen)
	}
	server.wantUntouched(t)
}

func TestAPolicyThatPanicsRefuses(t *testing.T) {
	server := listen(t, nil)
	r := start(t, trace.Config{Allowed: []string{server.URL}, Policy: func(context.Context, trace.Request) bool { panic("oops") }})
	r.Trace(alice, bob, traced(server.URL))
	r.wantLog("trace failed", "panic: oops")
	server.wantUntouched(t)
}

func TestARedirectIsNotFollowed(t *testing.T) {
	other := listen(t, nil)
	for _, status := range []int{http.StatusFound, http.StatusTemporaryRedirect} {
		server := listen(t, http.RedirectHandler(other.URL, status).ServeHTTP)
		r := start(t, trace.Config{Allowed: []string{server.URL, other.URL}})
		r.Trace(alice, bob, traced(server.URL))
		r.wantLog("trace failed", "HTTP status 30")
	}
	other.wantUntouched(t)
}

func TestAFailingEndpointIsTriedOnce(t *testing.T) {
	for reason, answer := range map[string]http.HandlerFunc{
		"HTTP status 500": func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusInternalServerError) },
		"EOF":             func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
		"exceeded":        func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Pad", strings.Repeat("x", 64<<10)) },
	} {
		server := listen(t, answer)
		r := start(t, trace.Config{Allowed: []string{server.URL}})
		r.Trace(alice, bob, traced(server.URL))
		r.wantLog("trace failed", reason)
		if len(server.got) != 1 {
			t.Errorf("%s: %d posts", reason, len(server.got))
		}
	}
}

func TestAnEndlessBodyIsCutOff(t *testing.T) {
	server := listen(t, func(w http.ResponseWriter, _ *http.Request) {
		for err := error(nil); err == nil; {
			_, err = w.Write(make([]byte, 4096))
		}
	})
	r := start(t, trace.Config{Allowed: []string{server.URL}})
	r.Trace(alice, bob, traced(server.URL))
	r.wantLog("trace posted") // The clock stands still, so only the size limit can end it.
}

func TestASlowEndpointTimesOutOnTheClock(t *testing.T) {
	server := listen(t, stall)
	r := start(t, trace.Config{Allowed: []string{server.URL}, Timeout: time.Hour})
	r.Trace(alice, bob, traced(server.URL))
	<-server.got
	r.clock.Add(time.Hour)
	r.wantLog("trace failed", "the time limit passed")
}

func TestAStalledHandshakeEndsWithItsPost(t *testing.T) {
	server := httptest.NewUnstartedServer(nil)
	defer server.Close()
	url := "https://" + server.Listener.Addr().String()
	r := start(t, trace.Config{Allowed: []string{url}})
	r.Trace(alice, bob, traced(url))
	conn, err := server.Listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close() //nolint:errcheck // It is only read.

	r.clock.Add(5 * time.Second)
	r.wantLog("trace failed", "the time limit passed")
	_, _ = io.Copy(io.Discard, conn) // It returns when the tracer hangs up.
}

func TestRequestsPastTheBoundAreDropped(t *testing.T) {
	proceed := make(chan struct{})
	server := listen(t, func(http.ResponseWriter, *http.Request) { <-proceed })
	r := start(t, trace.Config{Allowed: []string{server.URL}, MaxInFlight: 2})
	for range 3 {
		r.Trace(alice, bob, traced(server.URL))
	}
	r.wantLog("trace dropped", "too many posts")
	close(proceed)
	if err := r.Close(context.Background()); err != nil || len(server.got) != 2 {
		t.Errorf("Close gave %v after %d posts; want nil after 2", err, len(server.got))
	}
}

func TestCloseCancelsWhenItsContextEnds(t *testing.T) {
	server := listen(t, stall)
	r := start(t, trace.Config{Allowed: []string{server.URL}})
	r.Trace(alice, bob, traced(server.URL))
	<-server.got
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := r.Close(ctx); !errors.Is(err, problem.Cancellation) {
		t.Errorf("Close gave %v", err)
	}
	r.wantLog("trace failed", "closed")

	r.Trace(alice, bob, traced(server.URL))
	r.wantLog("trace dropped", "closed")
	if err := r.Close(ctx); err != nil {
		t.Errorf("a second Close gave %v", err)
	}
}

func TestTraceAndCloseMayRace(t *testing.T) {
	server := listen(t, nil)
	r := start(t, trace.Config{Allowed: []string{server.URL}})
	var callers sync.WaitGroup
	for range 16 {
		callers.Go(func() {
			r.Trace(alice, bob, traced(server.URL))
			if err := r.Close(context.Background()); err != nil {
				t.Error(err)
			}
		})
	}
	callers.Wait()
	if len(r.log) != 16 {
		t.Errorf("%d of 16 requests are accounted for", len(r.log))
	}
}

func TestTheHostsTransportIsUsed(t *testing.T) {
	server := httptest.NewTLSServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	defer server.Close()
	r := start(t, trace.Config{Allowed: []string{server.URL}, Transport: server.Client().Transport})
	r.Trace(alice, bob, traced(server.URL))
	r.wantLog("trace posted") // Only that transport trusts the server's certificate.
}
