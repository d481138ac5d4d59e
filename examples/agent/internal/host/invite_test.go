package host

import (
	"context"
	"net/http"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
	"github.com/parley-engine/parley/threads"
)

// invite returns the id of a new single-use invitation.
func (r rig) invite() string {
	r.t.Helper()
	link, err := r.Invite(r.t.Context())
	must(r.t, err)
	id, _, err := readLink(link)
	must(r.t, err)
	return id
}

func TestOfTwoWhoRaceForAnInvitationOneConnects(t *testing.T) {
	r := newRig(t)
	invitation, first, second := r.invite(), r.peerV1(), r.peerV1()
	r.deliver(http.StatusAccepted, first.request(invitation))
	r.deliver(http.StatusAccepted, second.request(invitation))
	r.sweep()
	var made []Connection
	for c, err := range r.Connections(t.Context()) {
		must(t, err)
		made = append(made, c)
	}
	if len(made) != 1 || len(r.box.posts) != 2 {
		t.Fatalf("%d connections and %d posts, want one, a response and a report", len(made), len(r.box.posts))
	}
	r.deliver(http.StatusForbidden, r.peerV1().request(invitation))
}

func TestASingleUseInvitationLastsADay(t *testing.T) {
	r := newRig(t)
	first, second := r.invite(), r.invite()
	r.pass(day - time.Second)
	r.peerV1().asks(first)
	r.pass(time.Second)
	r.deliver(http.StatusForbidden, r.peerV1().request(second))
}

func TestAReplicaGoesOnWithAHandshake(t *testing.T) {
	var connected []string
	r := newRig(t, func(c *Config) {
		c.Connected = func(_ context.Context, c Connection) error {
			connected = append(connected, c.ID)
			return nil
		}
	})
	replica := r.with(r.config)
	p, id := r.peerV1().asks(replica.invite())
	replica.deliver(http.StatusAccepted, p.v1(DIDExchange.Type("complete"), "complete", onThread(p.Verkey.String())))
	r.deliver(http.StatusAccepted, r.peerV2().pingV2("no handshake"))
	if r.sweep(); len(connected) != 1 || connected[0] != id {
		t.Errorf("heard of %q, want %s", connected, id)
	}
}

func TestANewEndpointMeansANewInvitationAndOldConnectionsStay(t *testing.T) {
	r := newRig(t)
	p, c := r.connect()
	moved := r.with(r.config, func(c *Config) { c.Endpoint += "/moved" })
	if moved.standingID() == r.standingID() || moved.DID() == r.DID() || r.with(r.config).standingID() != r.standingID() {
		t.Error("the invitation does not follow from the keys and the endpoint")
	}
	moved.deliver(http.StatusAccepted, p.pingV1("ping"))
	ours, err := resolve(moved.wantState(c.ID, Open).Ours)
	if must(t, err); ours.Endpoint != r.config.Endpoint {
		t.Errorf("the connection has the endpoint %s", ours.Endpoint)
	}
}

// inviteToPing returns the pending connection of an exchange that has no handshake, and a peer who has read its link.
func (r rig) inviteToPing() (peer, Connection) {
	r.t.Helper()
	link, _, err := r.InviteTo(r.t.Context(), engine.Opening{Protocol: ping1, Role: "sender", First: engine.Draft{Name: "ping"}})
	must(r.t, err)
	id, body, err := readLink(link)
	must(r.t, err)
	inviter, err := body.address()
	must(r.t, err)
	p := r.newPeer(did.Key)
	p.to = inviter.Keys[0]
	return p, r.wantState(id, Pending)
}

func TestAnExchangeWithoutAConnectionHasOnePeerOneThreadAnd7Days(t *testing.T) {
	r := newRig(t)
	p, c := r.inviteToPing()
	other := peer{r.peerV1().Identity, r, p.to}
	answer := func(from, at peer) []byte {
		return from.v1(ping1.Type("ping_response"), "answer", onThread(c.Exchange), `"~service": `+at.service())
	}
	r.deliver(http.StatusUnprocessableEntity, p.v1(ping1.Type("ping_response"), "answer", onThread(c.Exchange)))
	r.deliver(http.StatusForbidden, answer(other, p))
	r.deliver(http.StatusAccepted, answer(p, p))
	r.deliver(http.StatusForbidden, answer(other, other))
	r.deliver(http.StatusForbidden, p.pingV1("another", `"~service": `+p.service()))
	if thread := r.thread(c.Self, c.Exchange); thread.Status != threads.Completed || thread.Peer != p.DID {
		t.Errorf("the thread is %s, with %s", thread.Status, thread.Peer)
	}
	r.lasts(c.ID, Passing, 7*day)

	_, unanswered := r.inviteToPing()
	r.lasts(unanswered.ID, Pending, day)
}

func TestAPeerCannotGoByAKeyThatItOnlyLists(t *testing.T) {
	r := newRig(t)
	p, c := r.inviteToPing()
	other := r.newPeer(did.Key)
	r.deliver(http.StatusAccepted, p.v1(ping1.Type("ping_response"), "answer", onThread(c.Exchange), `"~service": `+other.service(p)))
	if thread := r.thread(c.Self, c.Exchange); thread.Status != threads.Completed || thread.Peer == other.DID {
		t.Errorf("the thread is %s, with %s", thread.Status, thread.Peer)
	}
}

func TestTheStandingInvitationCanBeWithdrawn(t *testing.T) {
	r := newRig(t)
	p, _ := r.connect()
	r = r.with(r.config, func(c *Config) { c.InvitedOnly = true })
	if link, err := r.StandingInvitation(); err == nil {
		t.Errorf("it is still given: %s", link)
	}
	r.deliver(http.StatusForbidden, r.peerV1().request(r.standingID()))
	r.peerV1().asks(r.invite())
	r.deliver(http.StatusAccepted, p.pingV1("ping"))
}

func TestAStoreIsRefusedWithAnotherKeyFile(t *testing.T) {
	r := newRig(t)
	r.connect()
	config := r.config
	config.Keys = newRig(t).config.Keys
	_, err := New(t.Context(), config)
	wantError(t, err, keys.ErrNotFound)
}
