// Package did makes and resolves the DIDs that carry their own document: did:key,
// did:peer:2 and did:peer:4, with Ed25519 and X25519 keys. It never uses the network.
//
// This code has had no security audit.
package did

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// MaxLength is the length in bytes of the longest DID that is read or made.
const MaxLength = 8 << 10

// Each error of this package wraps one of these.
var (
	ErrMalformed = errors.New("malformed DID or key")
	ErrTooLong   = errors.New("DID too long")
	ErrMethod    = errors.New("unsupported DID method")
	ErrKeyType   = errors.New("unsupported key type")
	ErrShortForm = errors.New("the short form of a did:peer:4 resolves only through its long form")
	ErrNoKey     = errors.New("the DID has no such key for this purpose")
)

// A Method is a kind of DID, and the text that such a DID begins with.
type Method string

// The methods that this package knows.
const (
	Key   Method = "did:key:"
	Peer2 Method = "did:peer:2"
	Peer4 Method = "did:peer:4"
)

// The syntax is that of DID Core, and "=", with which older agents pad a did:peer:2.
var syntax = regexp.MustCompile(`^did:([a-z0-9]+):[A-Za-z0-9._:%=-]+$`)

// Resolve returns the document of a DID. It ignores a fragment.
func Resolve(id string) (*Document, error) {
	id, _ = Split(id)
	if len(id) > MaxLength {
		return nil, fmt.Errorf("%w: %d bytes", ErrTooLong, len(id))
	}
	match := syntax.FindStringSubmatch(id)
	switch {
	case match == nil:
		return nil, fmt.Errorf("%w: %.40q is not a DID", ErrMalformed, id)
	case strings.HasPrefix(id, string(Key)):
		return resolveKey(id)
	case strings.HasPrefix(id, string(Peer2)):
		return resolvePeer2(id)
	case strings.HasPrefix(id, string(Peer4)):
		return resolvePeer4(id)
	case match[1] == "peer":
		return nil, fmt.Errorf("%w: %.10s", ErrMethod, id)
	}
	return nil, fmt.Errorf("%w: did:%.40s", ErrMethod, match[1])
}

// New returns the DID of a signing key. Its document has that key for
// authentication, and the key's X25519 form for key agreement. A did:key can have
// no services. A [V1] service without recipient keys is given the signing key.
func New(method Method, key Verkey, services ...Service) (string, error) {
	agreement, err := key.X25519()
	if err != nil {
		return "", err
	}
	signing, agreeing := multikey(codecEd25519, key[:]), multikey(codecX25519, agreement.Bytes())
	var id string
	switch method {
	case Key:
		if len(services) > 0 {
			return "", fmt.Errorf("%w: a did:key has no services", ErrMalformed)
		}
		id = key.DID()
	case Peer2:
		id, err = newPeer2(signing, agreeing, services)
	case Peer4:
		id, err = newPeer4(signing, agreeing, services)
	default:
		return "", fmt.Errorf("%w: %q", ErrMethod, method)
	}
	if err == nil {
		_, err = Resolve(id)
	}
	if err != nil {
		return "", err
	}
	return id, nil
}

// Split divides a DID URL into its DID and its fragment, which keeps its "#".
func Split(url string) (id, fragment string) {
	if i := strings.IndexByte(url, '#'); i >= 0 {
		return url[:i], url[i:]
	}
	return url, ""
}

// Short returns the short form of a did:peer:4, and any other DID as it is. It drops
// a fragment. It does not check the long form: [Resolve] does.
func Short(id string) string {
	id, _ = Split(id)
	if rest, ok := strings.CutPrefix(id, string(Peer4)); ok {
		hash, _, _ := strings.Cut(rest, ":")
		return string(Peer4) + hash
	}
	return id
}

// Same reports whether two DIDs or DID URLs name one party.
func Same(a, b string) bool { return Short(a) == Short(b) }
