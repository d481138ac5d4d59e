package host

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/threads"
)

func TestAnAllowanceIs16MiBAnHourAndAMessageAtLeast4KiB(t *testing.T) {
	var a allowance
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	for size, want := range map[int]int{1: 4096, 256 << 10: 64} {
		who, got := connectionAccount(fmt.Sprint(size)), 0
		for got <= want && a.spend(size, now, who) == nil {
			got++
		}
		if got != want {
			t.Errorf("%d messages of %d bytes, want %d", got, size, want)
		}
	}
	wantError(t, a.spend(1, now.Add(time.Hour-1), connectionAccount("1")), errTooFast)
	if must(t, a.spend(1, now.Add(time.Hour), connectionAccount("1"))); len(a.spent) != 1 {
		t.Errorf("the last hour is still kept: %v", a.spent)
	}
}

// leaveOneMessage spends all of an allowance but for one small message.
func (r rig) leaveOneMessage(who account) {
	r.t.Helper()
	must(r.t, r.allowance.spend(who.limit-leastCost-r.allowance.spent[who], r.clock.Now(), who))
}

func TestAPeerThatHasSpentItsAllowanceWaitsAlone(t *testing.T) {
	r := newRig(t)
	old, c := r.connect()
	modern, other := r.peerV2(), r.peerV2()
	for who, packed := range map[string][]byte{c.ID: old.pingV1("1"), contactID(modern.DID): modern.pingV2("1")} {
		r.deliver(http.StatusAccepted, packed)
		r.leaveOneMessage(connectionAccount(who))
		r.deliver(http.StatusAccepted, packed) // A replay counts.
		r.deliver(http.StatusTooManyRequests, packed)
	}
	r.deliver(http.StatusAccepted, other.pingV2("2"))
	r.pass(time.Hour)
	r.deliver(http.StatusAccepted, old.pingV1("3"))
	r.deliver(http.StatusAccepted, modern.pingV2("3"))
}

func TestNewContactsShareOneAllowance(t *testing.T) {
	r := newRig(t)
	known, ours := r.peerV2(), r.peerV2()
	r.leaveOneMessage(newContacts)
	r.deliver(http.StatusAccepted, known.pingV2("1"))
	r.deliver(http.StatusTooManyRequests, r.peerV2().pingV2("2"))
	r.deliver(http.StatusAccepted, known.pingV2("3"))
	r.connect()
	r.pingV2(ours.DID)
	ours.reads("ping")
}

func TestEachInvitationHasItsOwnAllowance(t *testing.T) {
	r := newRig(t)
	r.leaveOneMessage(invitationAccount(r.standingID()))
	r.connect()
	r.deliver(http.StatusTooManyRequests, r.peerV1().request(r.standingID()))
	r.peerV1().asks(r.invite())
}

func TestThePeersOfAVersionShareAnAllowanceToo(t *testing.T) {
	r := newRig(t)
	first, _ := r.connect()
	second, _ := r.connect()
	r.leaveOneMessage(allOfV2)
	r.deliver(http.StatusAccepted, r.peerV2().pingV2("1"))
	r.deliver(http.StatusTooManyRequests, r.peerV2().pingV2("2"))
	r.leaveOneMessage(allOfV1)
	r.deliver(http.StatusAccepted, first.pingV1("3"))
	r.deliver(http.StatusTooManyRequests, second.pingV1("4"))
}

func TestAReplacementThatIsOverTheAllowanceChangesNothing(t *testing.T) {
	r := newRig(t)
	old, next := r.peerV2(), r.peerV2()
	r.leaveOneMessage(allOfV2)
	r.deliver(http.StatusAccepted, old.pingV2("1"))
	r.deliver(http.StatusTooManyRequests, next.pingV2("2", next.replaces(old)))
	r.wantState(contactID(old.DID), Open)
}

func TestAPeerMayHave100OpenThreads(t *testing.T) {
	r := newRig(t)
	p, c := r.connect()
	for i := range 99 {
		_, err := r.Start(t.Context(), c.ID, engine.Opening{Protocol: ping1, Role: "sender", ID: fmt.Sprint(i)})
		must(t, err)
	}
	r.deliver(http.StatusAccepted, p.pingV1("last"))
	r.wantNoPost()
	r.thread(c.Self, "last")
	r.deliver(http.StatusAccepted, p.pingV1("one-too-many"))
	p.readsReport("too-many-threads")
}

func TestAFullHostServesThePeersThatItHas(t *testing.T) {
	r := newRig(t, func(c *Config) { c.MaxConnections = 1 })
	modern := r.peerV2()
	r.deliver(http.StatusAccepted, modern.pingV2("1"))
	r.deliver(http.StatusServiceUnavailable, r.peerV2().pingV2("2"))

	old, c := r.connect() // Strangers who write to the public DID leave room for those whom we invite.
	r.deliver(http.StatusServiceUnavailable, r.peerV1().request(r.standingID()))
	_, err := r.Accept(t.Context(), r.peerV1().invites("invitation"))
	wantError(t, err, ErrFull)
	_, _, err = r.InviteTo(t.Context(), engine.Opening{})
	wantError(t, err, ErrFull)
	_, err = r.Rotate(t.Context(), c.ID)
	wantError(t, err, ErrFull)

	r.deliver(http.StatusAccepted, modern.pingV2("3"))
	r.deliver(http.StatusAccepted, old.pingV1("4"))

	// The key file never shrinks, but a DIDComm v2 peer takes no key.
	r.pass(365 * day)
	r.wantState(c.ID, Closed)
	r.deliver(http.StatusServiceUnavailable, r.peerV1().request(r.standingID()))
	r.deliver(http.StatusAccepted, r.peerV2().pingV2("5"))
}

func TestTheLimitOnAPeersThreadsIsNoneOnConnections(t *testing.T) {
	r := newRig(t)
	for i := range 101 {
		_, err := r.contact(t.Context(), fmt.Sprint("did:example:", i))
		must(t, err)
		_, err = r.Invite(t.Context())
		must(t, err)
	}
	if r.config.MaxConnections != 10_000 {
		t.Errorf("the default is %d", r.config.MaxConnections)
	}
}

// lasts checks that a connection stays in a state for just so long, and then closes.
func (r rig) lasts(id string, state State, d time.Duration) {
	r.t.Helper()
	r.pass(d - time.Second)
	r.wantState(id, state)
	r.pass(time.Second)
	r.wantState(id, Closed)
}

func TestAHandshakeLastsADay(t *testing.T) {
	r := newRig(t)
	p, id := r.peerV1().asks(r.standingID())
	r.lasts(id, Pending, day)
	r.deliver(http.StatusForbidden, p.v1(DIDExchange.Type("complete"), "late", onThread(p.Verkey.String())))
}

func TestAConnectionLastsAYearOfSilenceAndIsKept30DaysMore(t *testing.T) {
	r := newRig(t)
	p, c := r.connect()
	modern := r.peerV2()
	for _, id := range []string{"1", "2"} {
		r.pass(200 * day)
		r.deliver(http.StatusAccepted, p.pingV1(id))
		r.deliver(http.StatusAccepted, modern.pingV2(id))
	}
	r.pass(364 * day)
	r.wantState(contactID(modern.DID), Open)
	r.lasts(c.ID, Open, day)
	r.wantState(contactID(modern.DID), Closed)
	r.deliver(http.StatusForbidden, p.pingV1("3"))

	r.pass(30*day - time.Second)
	r.wantState(c.ID, Closed)
	r.pass(time.Second)
	_, err := r.Connection(t.Context(), c.ID)
	wantError(t, err, threads.ErrNotFound)
	r.deliver(http.StatusForbidden, p.pingV1("3"))
}

func TestAThreadIsKept30DaysAndThenAReplayIsNew(t *testing.T) {
	r := newRig(t)
	p, c := r.connect()
	ended := p.pingV1("ended", `"response_requested": false`)
	r.deliver(http.StatusAccepted, ended)
	r.deliver(http.StatusAccepted, p.pingV1("idle"))
	r.pass(30*day - time.Second)
	if r.thread(c.Self, "ended").Status != threads.Completed || r.thread(c.Self, "idle").Status != threads.Active {
		t.Error("a thread has changed")
	}
	r.pass(time.Second)
	r.wantNoThread(c.Self, "ended")
	r.wantNoThread(c.Self, "idle")
	r.deliver(http.StatusAccepted, ended)
	r.thread(c.Self, "ended")
}
