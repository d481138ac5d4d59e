package host

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/threads"
)

func TestFromPriorMovesEveryOpenThread(t *testing.T) {
	r := newRig(t)
	old, next := r.peerV2(), r.peerV2()
	first, second := r.pingV2(old.DID), r.pingV2(old.DID)
	old.reads("ping")
	old.reads("ping")
	r.deliver(http.StatusAccepted, old.pingV2("theirs"))
	waiting := r.pingV2(old.DID) // Written to the old DID, and not yet posted.

	answer := func(p peer, key threads.Key, fields ...string) []byte {
		return p.v2(ping2.Type("ping-response"), "to-"+key.ID, append(fields, field("thid", key.ID))...)
	}
	r.deliver(http.StatusAccepted, answer(next, first, next.replaces(old)))
	next.reads("ping")
	r.deliver(http.StatusForbidden, answer(old, second))
	r.deliver(http.StatusAccepted, answer(next, second))
	r.deliver(http.StatusAccepted, answer(next, waiting, next.replaces(old))) // A peer repeats the header for a time.
	for _, key := range []threads.Key{first, second, waiting} {
		if thread := r.thread(key.Self, key.ID); thread.Status != threads.Completed || thread.Peer != next.DID {
			t.Errorf("a thread is %s, with %s", thread.Status, thread.Peer)
		}
	}
	_, err := r.Engine.Send(t.Context(), threads.Key{Self: r.DID(), ID: "theirs"}, engine.Draft{Name: "ping-response"})
	must(t, err)
	next.reads("ping-response")
}

func TestOnlyThePriorDIDCanHandOverAndOnlyOnce(t *testing.T) {
	r := newRig(t)
	old, next, other := r.peerV2(), r.peerV2(), r.peerV2()
	r.deliver(http.StatusAccepted, old.pingV2("ping"))
	wantPeer := func(p peer) {
		t.Helper()
		if got := r.thread(r.DID(), "ping").Peer; got != p.DID {
			t.Fatalf("the thread is with %s", got)
		}
	}
	impostor := *r.peerV2().Identity // It names the old DID, and signs with another key.
	impostor.DID = old.DID
	r.deliver(http.StatusForbidden, other.pingV2("1", other.replaces(peer{Identity: &impostor})))
	r.deliver(http.StatusForbidden, other.pingV2("2", next.replaces(old)))
	r.deliver(http.StatusAccepted, other.pingV2("3", other.replaces(r.peerV2()))) // We never knew that one.
	wantPeer(old)

	r.deliver(http.StatusAccepted, next.pingV2("4", next.replaces(old)))
	r.deliver(http.StatusForbidden, other.pingV2("5", other.replaces(old)))
	wantPeer(next)

	r.pass(30*day - time.Second)
	r.deliver(http.StatusForbidden, old.pingV2("6"))
	r.pass(time.Second)
	r.deliver(http.StatusAccepted, old.pingV2("6"))
}

func TestTheShortFormOfADIDCountsOnceWeHaveTheLongOne(t *testing.T) {
	r := newRig(t)
	p := r.peerV2()
	short := *p.Identity
	short.DID = did.Short(p.DID)
	packed := peer{Identity: &short, r: r}.pingV2("short")
	r.deliver(http.StatusForbidden, packed)
	r.deliver(http.StatusAccepted, p.pingV2("long"))
	r.deliver(http.StatusAccepted, packed)
	if got := r.thread(r.DID(), "short").Peer; got != p.DID {
		t.Errorf("the thread is with %s", got)
	}
}

func TestEachKindOfDIDMayWrite(t *testing.T) {
	r := newRig(t)
	for _, method := range []did.Method{did.Key, did.Peer2, did.Peer4} {
		r.deliver(http.StatusAccepted, r.newPeer(method).pingV2(string(method)))
		if got := r.thread(r.DID(), string(method)).Peer; !strings.HasPrefix(got, string(method)) {
			t.Errorf("the thread is with %s", got)
		}
	}
}
