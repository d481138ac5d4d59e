package host

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/envelope"
	"github.com/parley-engine/parley/threads"
)

// A handshake is one that the host has begun, and that waits for the response.
type handshake struct {
	inviter, next peer // The key of the invitation, and the inviter's DID for this connection.
	id            string
	result        chan error
}

func (r rig) beginHandshake() handshake { return r.beginHandshakeWith(r.peerV1()) }

// beginHandshakeWith accepts an invitation that lists the keys of the inviter and of others.
func (r rig) beginHandshakeWith(inviter peer, others ...peer) handshake {
	r.t.Helper()
	h := handshake{inviter: inviter, next: r.peerV1(), result: make(chan error, 1)}
	go func() {
		_, err := r.Accept(r.t.Context(), asLink(aries(OutOfBand.Type("invitation"), inviter.Verkey.String(),
			`"services": [`+inviter.service(others...)+`]`, fmt.Sprintf(`"handshake_protocols": [%q]`, DIDExchange))))
		h.result <- err
	}()
	m, opened := h.inviter.reads("request")
	h.id, h.inviter.to, h.next.to = m.ID, opened.SenderKey, opened.SenderKey
	return h
}

// response is sent by one party, and has a DID that a second may have signed for.
func (h handshake) response(from peer, id string, signer peer, signed string) []byte {
	fields := []string{onThread(h.id), field("did", id)}
	if signed != "" {
		proof, err := envelope.SignAttachment([]byte(signed), "text/string", signer.Identity)
		must(from.r.t, err)
		fields = append(fields, `"did_rotate~attach": `+string(proof))
	}
	return from.v1(DIDExchange.Type("response"), "response", fields...)
}

func (h handshake) finish() Connection {
	r := h.next.r
	r.t.Helper()
	r.deliver(http.StatusAccepted, h.response(h.next, h.next.DID, h.inviter, h.next.DID))
	must(r.t, <-h.result)
	h.next.reads("complete")
	return r.wantState(h.id, Open)
}

func TestAResponseNeedsTheInvitersWord(t *testing.T) {
	r := newRig(t)
	r.run()
	h := r.beginHandshake()
	other := peer{r.peerV1().Identity, r, h.next.to}
	for _, packed := range [][]byte{
		h.response(other, other.DID, peer{}, ""),
		h.response(other, other.DID, other, other.DID),
		h.response(other, other.DID, h.inviter, h.next.DID),
		h.response(other, h.next.DID, h.inviter, h.next.DID),
	} {
		r.deliver(http.StatusForbidden, packed)
	}
	r.wantState(h.id, Pending)
	h.finish()
	r.deliver(http.StatusForbidden, h.response(other, other.DID, h.inviter, other.DID))
	if c := r.wantState(h.id, Open); c.Theirs.DID != h.next.DID {
		t.Errorf("the peer is %s", c.Theirs.DID)
	}
}

func TestAMessageThatOvertakesTheResponseMayComeAgain(t *testing.T) {
	r := newRig(t)
	r.run()
	h := r.beginHandshake()
	packed := h.next.pingV1("early")
	r.deliver(http.StatusServiceUnavailable, packed)
	c := h.finish()
	r.deliver(http.StatusAccepted, packed)
	r.thread(c.Self, "early")
}

func TestOnlyTheInviterCanRefuseARequest(t *testing.T) {
	r := newRig(t)
	r.run()
	h := r.beginHandshake()
	refusal := func(p peer) []byte {
		return p.v1(DIDExchange.Type("problem_report"), "no", onThread(h.id), `"description": {"code": "request_not_accepted"}`)
	}
	r.deliver(http.StatusServiceUnavailable, refusal(h.next))
	r.wantState(h.id, Pending)
	r.deliver(http.StatusAccepted, refusal(h.inviter))
	wantError(t, <-h.result, ErrClosed)
}

// Anyone can write an invitation with the key of a peer that we have.
func TestAnInvitationsRequestCanOnlyBeginAThread(t *testing.T) {
	r := newRig(t)
	r.run()
	h := r.beginHandshake()
	c := h.finish()
	key, err := r.Start(t.Context(), c.ID, engine.Opening{Protocol: ping1, Role: "sender", ID: "ours", First: engine.Draft{Name: "ping"}})
	must(t, err)
	_, err = r.Accept(t.Context(), h.inviter.invites("second", aries(ping1.Type("ping_response"), "answer", onThread(key.ID))))
	wantError(t, err, ErrStranger)
	link := h.inviter.invites("third", aries(ping1.Type("ping"), "theirs"))
	for _, link := range []string{link, link, h.inviter.invites("third", aries(ping1.Type("ping"), "again", onThread("theirs")))} {
		_, err = r.Accept(t.Context(), link)
		must(t, err)
	}
	for _, id := range []string{key.ID, "theirs"} {
		if thread := r.thread(c.Self, id); thread.Status != threads.Active || len(thread.Trail) != 1 || thread.Errors > 0 {
			t.Errorf("%s is %+v", id, thread)
		}
	}
}

func TestABadInvitationIsRefusedBeforeItTakesAKey(t *testing.T) {
	r := newRig(t)
	p := r.peerV1()
	with := func(fields ...string) string { return asLink(aries(OutOfBand.Type("invitation"), "id", fields...)) }
	for want, links := range map[error][]string{
		ErrMalformed: {
			"", "didcomm://invite", "didcomm://invite?oob=*", asLink("{}"), asLink(aries(ping1.Type("ping"), "id")),
			p.invites("id") + "&" + strings.Repeat("a", maxLink),
			with(`"services": 1`),
			with(`"services": [`+p.service()+`]`, `"handshake_protocols": ["https://didcomm.org/connections/1.0"]`),
			p.invites("id", aries(DIDRotate.Type("hangup"), "request")),
			p.invites("id", aries(ping1.Type("problem-report"), "request", `"description": {"code": "no"}`)),
		},
		ErrNoService:  {with(), with(`"services": [` + strings.Replace(p.service(), "http:", "ws:", 1) + `]`)},
		did.ErrMethod: {with(`"services": ["did:example:123"]`)},
	} {
		for _, link := range links {
			_, err := r.Accept(t.Context(), link)
			wantError(t, err, want)
		}
	}
	if r.wantNoPost(); r.config.Keys.Len() != 1 {
		t.Errorf("%d identities, want only the public one", r.config.Keys.Len())
	}
}

func TestAnInvitationsRequestCannotNameAnotherParent(t *testing.T) {
	r := newRig(t)
	request := aries(ping1.Type("ping"), "request", `"~thread": {`+field("pthid", "a thread of ours")+`}`)
	_, err := r.Accept(t.Context(), asLink(aries(OutOfBand.Type("invitation"), "id",
		`"services": [`+r.peerV1().service()+`]`, `"requests~attach": [{"@id": "0", "data": {"json": `+request+`}}]`)))
	wantError(t, err, ErrMalformed)
}

func TestAnInvitationThatAlsoListsAnothersKeyDoesNotStandForThem(t *testing.T) {
	r := newRig(t)
	r.run()
	first, second := r.peerV1(), r.peerV1()
	r.beginHandshakeWith(first, second).finish()
	if h := r.beginHandshakeWith(second); h.finish().Peer != h.next.DID {
		t.Error("the connection is not with the second inviter")
	}
}
