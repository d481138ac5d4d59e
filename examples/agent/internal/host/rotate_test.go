package host

import (
	"net/http"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/threads"
)

func TestAKeyThatWasRotatedCountsUntilTheNewOneIsUsed(t *testing.T) {
	r := newRig(t)
	old, c := r.connect()
	next := peer{r.peerV1().Identity, r, old.to}
	r.deliver(http.StatusForbidden, next.pingV1("1"))
	r.deliver(http.StatusAccepted, old.v1(DIDRotate.Type("rotate"), "rotate", field("to_did", next.DID)))
	old.reads("ack")
	_, err := r.Start(t.Context(), c.ID, engine.Opening{Protocol: ping1, Role: "sender", First: engine.Draft{Name: "ping"}})
	must(t, err)
	next.reads("ping")

	r.deliver(http.StatusAccepted, old.pingV1("2"))
	r.deliver(http.StatusForbidden, old.v1(DIDRotate.Type("rotate"), "3", field("to_did", old.DID)))
	r.deliver(http.StatusForbidden, old.v1(DIDRotate.Type("hangup"), "4"))
	r.deliver(http.StatusAccepted, next.pingV1("5"))
	r.deliver(http.StatusForbidden, old.pingV1("6"))
}

func TestARotationThatWeCannotFollowChangesNothing(t *testing.T) {
	r := newRig(t)
	p, c := r.connect()
	for code, id := range map[string]string{
		"e.did.method_unsupported": "did:example:123",
		"e.did.doc_unsupported":    r.peerV2().DID,
		"e.did.unresolvable":       "did:peer:2.V",
	} {
		r.deliver(http.StatusAccepted, p.v1(DIDRotate.Type("rotate"), code, field("to_did", id)))
		p.readsReport(code)
	}
	if after := r.wantState(c.ID, Open); after.Theirs.DID != p.DID || after.Next.DID != "" {
		t.Errorf("the connection is %+v", after)
	}
}

func TestAfterAHangUpNothingPasses(t *testing.T) {
	r := newRig(t)
	p, c := r.connect()
	r.deliver(http.StatusAccepted, p.pingV1("ping"))
	_, err := r.HangUp(t.Context(), c.ID)
	must(t, err)
	p.reads("hangup")
	r.deliver(http.StatusForbidden, p.pingV1("late"))
	_, err = r.Engine.Send(t.Context(), threads.Key{Self: c.Self, ID: "ping"}, engine.Draft{Name: "ping-response"})
	must(t, err)
	r.wantNoPost()
}
