package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/threads"
)

const applicantDID = "did:example:applicant"

func plaintext(name, id string) string {
	return fmt.Sprintf(`{"type": "https://example.com/college-application/1.0/%s", "id": %q, "thid": "t1", "body": {}}`, name, id)
}

// newCollege returns a college whose peer answers with a status, and counts its requests.
func newCollege(t *testing.T, store threads.Store, status int) (*agent, *atomic.Int32) {
	var requests atomic.Int32
	peer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		requests.Add(1)
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(status)
	}))
	t.Cleanup(peer.Close)
	college, err := newAgent(options{role: "college", peer: netip.MustParseAddrPort(peer.Listener.Addr().String())}, store)
	must(t, err)
	return college, &requests
}

func post(to *agent, kind, sender, body string) int {
	request, response := httptest.NewRequest(http.MethodPost, "/didcomm", strings.NewReader(body)), httptest.NewRecorder()
	request.Header = http.Header{"Content-Type": {kind}, senderHeader: {sender}}
	to.routes().ServeHTTP(response, request)
	return response.Code
}

type fullDisk struct{ threads.Store }

func (fullDisk) Commit(context.Context, *threads.Change) error { return errors.New("the disk is full") }

func TestTheStatusSaysWhetherToTryAgain(t *testing.T) {
	college, _ := newCollege(t, threads.NewMemory(), http.StatusAccepted)
	broken, _ := newCollege(t, fullDisk{threads.NewMemory()}, http.StatusAccepted)
	apply := plaintext("apply", "t1")
	for _, c := range []struct {
		name               string
		to                 *agent
		kind, sender, body string
		want               int
	}{
		{"accepted", college, mediaType, applicantDID, apply, 202},
		{"duplicate", college, mediaType + "; charset=utf-8", applicantDID, apply, 202},
		{"refused", college, mediaType, applicantDID, plaintext("payment", "p1"), 202},
		{"malformed", college, mediaType, applicantDID, "{", 400},
		{"stranger", college, mediaType, "did:example:other", apply, 403},
		{"too large", college, mediaType, applicantDID, apply + strings.Repeat(" ", maxRequest), 413},
		{"other media type", college, "text/plain", applicantDID, apply, 415},
		{"not committed", broken, mediaType, applicantDID, apply, 500},
	} {
		if got := post(c.to, c.kind, c.sender, c.body); got != c.want {
			t.Errorf("%s: status %d, want %d", c.name, got, c.want)
		}
	}
}

func TestTheTransportAsksForARetryOnlyWhenThatCouldHelp(t *testing.T) {
	for status, retry := range map[int]bool{202: false, 307: false, 400: false, 413: false, 408: true, 429: true, 500: true, 503: true} {
		college, requests := newCollege(t, threads.NewMemory(), status)
		err := college.send(t.Context(), threads.Outbound{ID: "m1"})
		if (err == nil) != (status == 202) || (err != nil && !errors.Is(err, engine.ErrPermanent)) != retry || requests.Load() != 1 {
			t.Errorf("status %d: %d requests, error %v", status, requests.Load(), err)
		}
	}
}

func TestWhatComesAgainIsAnsweredAndCountedOnce(t *testing.T) {
	college, requests := newCollege(t, threads.NewMemory(), http.StatusAccepted)
	for _, name := range []string{"apply", "letter", "submit", "payment"} {
		post(college, mediaType, applicantDID, plaintext(name, name))
	}
	again := threads.Event{Kind: threads.EventReceived, Name: "payment", Thread: threads.Key{Self: college.selfDID, ID: "t1"}, Seq: 5}
	must(t, college.monitor.observe(t.Context(), again))
	post(college, mediaType, applicantDID, plaintext("payment", "payment"))
	if requests.Load() != 2 {
		t.Errorf("sent %d messages, want the request for payment and the decision", requests.Load())
	}

	metrics := httptest.NewRecorder()
	college.routes().ServeHTTP(metrics, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	const want = `# TYPE parley_events_total counter
parley_events_total{kind="completed"} 1
parley_events_total{kind="done"} 1
parley_events_total{kind="received"} 4
parley_events_total{kind="sent"} 2
`
	if !strings.HasSuffix(metrics.Body.String(), want) {
		t.Errorf("got\n%swant\n%s", metrics.Body, want)
	}
}

func TestOnlyLoopbackPassesTheCheck(t *testing.T) {
	loopback := netip.AddrPortFrom(netip.IPv6Loopback(), 0)
	must(t, options{role: "college", listen: loopback, peer: loopback}.check(nil))
	for _, other := range []netip.AddrPort{{}, netip.AddrPortFrom(netip.IPv4Unspecified(), 0)} {
		for _, o := range []options{{role: "college", listen: other, peer: loopback}, {role: "college", listen: loopback, peer: other}} {
			if o.check(nil) == nil {
				t.Errorf("took --listen %s --peer %s", o.listen, o.peer)
			}
		}
	}
}
