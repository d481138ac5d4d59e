package host

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"syscall"
	"time"
)

// ErrOutOfReach is the cause of the error for an address that a [Reach] does not allow.
var ErrOutOfReach = errors.New("the address is not public, and was not allowed")

// A Reach says where the agent may connect. A stranger chooses the endpoint in its DID,
// and must not be able to aim us at our own network. The zero Reach allows only public addresses.
type Reach struct {
	Networks []netip.Prefix // Allowed on any port.
	Peer     netip.AddrPort // Allowed on that port.
}

var (
	// All public IPv6 addresses are in here. NAT64's are not, as they can stand for private ones.
	globalIPv6 = netip.MustParsePrefix("2000::/3")

	// The other special ranges that package netip counts as global and not private.
	special = []netip.Prefix{
		netip.MustParsePrefix("0.0.0.0/8"),
		netip.MustParsePrefix("100.64.0.0/10"),    // Carriers' and clouds' own.
		netip.MustParsePrefix("168.63.129.16/32"), // Azure's platform.
		netip.MustParsePrefix("192.0.0.0/24"),
		netip.MustParsePrefix("192.0.2.0/24"),
		netip.MustParsePrefix("192.88.99.0/24"),
		netip.MustParsePrefix("198.18.0.0/15"),
		netip.MustParsePrefix("198.51.100.0/24"),
		netip.MustParsePrefix("203.0.113.0/24"),
		netip.MustParsePrefix("240.0.0.0/4"),
		netip.MustParsePrefix("2001::/23"), // With Teredo.
		netip.MustParsePrefix("2001:db8::/32"),
		netip.MustParsePrefix("2002::/16"), // 6to4.
		netip.MustParsePrefix("3fff::/20"),
	}
)

func (r Reach) allows(target netip.AddrPort) bool {
	ip := target.Addr().Unmap().WithZone("")
	holds := func(network netip.Prefix) bool { return network.Contains(ip) }
	public := ip.IsGlobalUnicast() && !ip.IsPrivate() && (ip.Is4() || holds(globalIPv6)) && !slices.ContainsFunc(special, holds)
	return public || slices.ContainsFunc(r.Networks, holds) || ip == r.Peer.Addr().Unmap() && target.Port() == r.Peer.Port()
}

// Client returns a client that checks each address as it dials it, so that no answer of
// the DNS gets round the check. It follows no redirect and uses no proxy, for the same reason.
func (r Reach) Client() *http.Client {
	dialer := &net.Dialer{Control: func(_, address string, _ syscall.RawConn) error {
		if target, err := netip.ParseAddrPort(address); err != nil || !r.allows(target) {
			return fmt.Errorf("%s: %w", address, ErrOutOfReach)
		}
		return nil
	}, Timeout: 10 * time.Second}
	return &http.Client{
		Timeout:       30 * time.Second,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Transport: &http.Transport{
			DialContext:            dialer.DialContext,
			TLSHandshakeTimeout:    10 * time.Second,
			MaxResponseHeaderBytes: 16 << 10,
			MaxIdleConns:           100,
			IdleConnTimeout:        4 * time.Second, // Node's servers close theirs after 5.
		},
	}
}
