package host

import (
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
)

// This test opens no connection.
func TestWhichAddressesAReachAllows(t *testing.T) {
	check := func(reach Reach, want bool, addresses string) {
		t.Helper()
		for address := range strings.FieldsSeq(addresses) {
			if reach.allows(netip.AddrPortFrom(netip.MustParseAddr(address), 80)) != want {
				t.Errorf("%+v allows %s: %v", reach, address, !want)
			}
		}
	}
	check(Reach{}, true, "1.2.3.4 ::ffff:1.2.3.4 100.128.0.1 172.32.0.1 2600::1")
	check(Reach{}, false, `0.0.0.0 0.1.2.3 10.0.0.1 100.64.0.1 127.0.0.1 127.9.9.9 168.63.129.16 169.254.1.1 172.16.0.1
		192.0.0.1 192.0.2.1 192.88.99.1 192.168.0.1 198.18.0.1 198.51.100.1 203.0.113.1 224.0.0.1 240.0.0.1 255.255.255.255
		:: ::1 ::127.0.0.1 ::ffff:127.0.0.1 ::ffff:10.0.0.1 64:ff9b::a00:1 2001::1 2001:db8::1 2001:db8::1%eth0 2002:a00:1::
		3fff::1 fc00::1 fe80::1 fe80::1%eth0 fec0::1 ff02::1`)

	office := Reach{Networks: []netip.Prefix{netip.MustParsePrefix("10.1.0.0/16")}}
	check(office, true, "10.1.2.3 ::ffff:10.1.2.3 1.2.3.4")
	check(office, false, "10.2.0.1 127.0.0.1")

	check(Reach{Peer: netip.MustParseAddrPort("127.0.0.1:80")}, true, "127.0.0.1")
	check(Reach{Peer: netip.MustParseAddrPort("127.0.0.1:80")}, false, "127.0.0.2")
	check(Reach{Peer: netip.MustParseAddrPort("127.0.0.1:81")}, false, "127.0.0.1")
}

func TestAnEndpointOutOfReachGetsNoPost(t *testing.T) {
	r := newRig(t, func(c *Config) { c.Reach = Reach{} })
	key := r.pingV2(r.peerV2().DID)
	if got := r.outbox(key); !strings.HasPrefix(got, "given up") || !strings.Contains(got, ErrOutOfReach.Error()) {
		t.Errorf("the outbox: %s", got)
	}

	p := r.peerV1()
	r.deliver(http.StatusAccepted, p.request(r.standingID()))
	r.wantNoPost()
	r.wantState(derive("admitted", r.standingID(), p.DID), Closed)
}

func TestTheClientChecksAsItDialsAndHasNoProxy(t *testing.T) {
	box, client := newMailbox(t), Reach{}.Client()
	for _, endpoint := range []string{box.URL, strings.Replace(box.URL, "127.0.0.1", "[::ffff:127.0.0.1]", 1)} {
		err := (&Host{client: client}).post(t.Context(), endpoint, mediaTypes[0], nil)
		if op, ok := errors.AsType[*net.OpError](err); !ok || op.Op != "dial" || !errors.Is(op, ErrOutOfReach) || len(box.posts) > 0 {
			t.Errorf("%s: %v", endpoint, err)
		}
	}
	if client.Transport.(*http.Transport).Proxy != nil {
		t.Error("a proxy would dial in our place")
	}
}

func TestNoRedirectIsFollowed(t *testing.T) {
	box := newMailbox(t)
	h := &Host{client: Reach{Networks: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}}.Client()}
	for _, status := range []int{http.StatusFound, http.StatusTemporaryRedirect, http.StatusPermanentRedirect} {
		redirect := httptest.NewServer(http.RedirectHandler(box.URL, status))
		err := h.post(t.Context(), redirect.URL, mediaTypes[0], nil)
		if redirect.Close(); err == nil || !strings.Contains(err.Error(), "status 30") || len(box.posts) > 0 {
			t.Errorf("%d: %v, and %d posts", status, err, len(box.posts))
		}
	}
	must(t, h.post(t.Context(), box.URL, mediaTypes[0], nil))
}
