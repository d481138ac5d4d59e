package host

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/did"
)

func TestAPostIsRepeatedOnlyIfThatMayHelp(t *testing.T) {
	r := newRig(t)
	for status, want := range map[int32]string{
		http.StatusAccepted:           "empty",
		http.StatusForbidden:          "given up",
		http.StatusRequestTimeout:     "attempts: 1",
		http.StatusTooManyRequests:    "attempts: 1",
		http.StatusServiceUnavailable: "attempts: 1",
	} {
		r.box.status.Store(status)
		key := r.pingV2(r.peerV2().DID)
		if got := r.outbox(key); !strings.HasPrefix(got, want) {
			t.Errorf("after %d the outbox is %q, want %q", status, got, want)
		}
		r.box.status.Store(0)
		if r.pass(time.Minute); (r.outbox(key) == "empty") == (want == "given up") {
			t.Errorf("a minute after %d the outbox is %q", status, r.outbox(key))
		}
	}
}

func TestAMessageGoesThroughThePeersMediator(t *testing.T) {
	r := newRig(t)
	mediator := r.newPeer(did.Key)
	service := did.Service{Type: did.V2, Endpoint: r.box.URL, RoutingKeys: []string{mediator.DID}}
	r.pingV2(r.newPeer(did.Peer2, service).DID)
	mediator.reads("forward")

	service.Type = did.V1
	r.deliver(http.StatusAccepted, r.newPeer(did.Peer2, service).request(r.standingID()))
	mediator.reads("forward")
}

func TestWhatCannotBeSentIsGivenUpAndLaterDiscarded(t *testing.T) {
	r := newRig(t)
	keyless, err := r.Engine.Start(t.Context(), engine.Opening{
		Protocol: ping2, Role: "sender", Self: "did:example:old", Peer: r.peerV2().DID, First: engine.Draft{Name: "ping"},
	})
	must(t, err)
	key := r.pingV2(r.newPeer(did.Peer2, did.Service{Type: did.V2, Endpoint: strings.Replace(r.box.URL, "http", "ws", 1)}).DID)
	if got := r.outbox(keyless.Thread); !strings.HasPrefix(got, "given up") {
		t.Errorf("from a DID without keys: %s", got)
	}
	r.pass(30*day - time.Second)
	r.discardUndelivered(t.Context())
	if got := r.outbox(key); !strings.HasPrefix(got, "given up") || !strings.Contains(got, ErrNoService.Error()) {
		t.Errorf("to a WebSocket: %s", got)
	}
	r.pass(time.Second)
	r.discardUndelivered(t.Context())
	r.pass(30 * day)
	r.wantNoThread(key.Self, key.ID)
	r.wantNoPost()
}

func TestAMessageFollowsEveryReplacementOfItsRecipient(t *testing.T) {
	r := newRig(t)
	first, second, third := r.peerV2(), r.peerV2(), r.peerV2()
	r.deliver(http.StatusAccepted, first.pingV2("1"))
	r.pingV2(first.DID)
	r.deliver(http.StatusAccepted, second.pingV2("2", second.replaces(first)))
	r.deliver(http.StatusAccepted, third.pingV2("3", third.replaces(second)))
	third.reads("ping")
}

func TestADIDThatDoesNotResolveLeavesNoContact(t *testing.T) {
	r := newRig(t)
	p := r.peerV2()
	if got := r.outbox(r.pingV2(did.Short(p.DID))); !strings.HasPrefix(got, "given up") {
		t.Errorf("the outbox is %q", got)
	}
	r.deliver(http.StatusAccepted, p.pingV2("long"))
	if got := r.thread(r.DID(), "long").Peer; got != p.DID {
		t.Errorf("the thread is with %s", got)
	}
}
