package did

import (
	"crypto/ecdh"
	"crypto/ed25519"
	"fmt"
	"strings"

	"filippo.io/edwards25519"
	"github.com/mr-tron/base58"
)

// Multicodec prefixes.
const (
	codecEd25519 = "\xed\x01"
	codecX25519  = "\xec\x01"
	codecJSON    = "\x80\x04"
	codecSHA256  = "\x12\x20"
)

// A Verkey is an Ed25519 public key, by which DIDComm v1 knows a party. The zero
// value is no key.
type Verkey [ed25519.PublicKeySize]byte

// ParseVerkey reads a key in base58, or as a did:key with or without a fragment.
func ParseVerkey(text string) (Verkey, error) {
	if strings.HasPrefix(text, "did:") {
		if !strings.HasPrefix(text, string(Key)) {
			return Verkey{}, fmt.Errorf("%w: %.40q is not a did:key", ErrMethod, text)
		}
		doc, err := Resolve(text)
		if err != nil {
			return Verkey{}, err
		}
		if len(doc.Authentication) == 0 {
			return Verkey{}, fmt.Errorf("%w: want Ed25519", ErrKeyType)
		}
		return doc.Authentication[0].Key, nil
	}
	raw, err := decodeKey(text)
	if err != nil {
		return Verkey{}, err
	}
	return newVerkey(raw)
}

func newVerkey(raw []byte) (Verkey, error) {
	if len(raw) != len(Verkey{}) {
		return Verkey{}, fmt.Errorf("%w: an Ed25519 key of %d bytes", ErrMalformed, len(raw))
	}
	if _, err := Verkey(raw).X25519(); err != nil {
		return Verkey{}, err
	}
	return Verkey(raw), nil
}

// String returns the key in base58.
func (k Verkey) String() string { return base58.Encode(k[:]) }

// DID returns the key as a did:key.
func (k Verkey) DID() string { return string(Key) + multikey(codecEd25519, k[:]) }

// X25519 returns the key's form for key agreement. It refuses what is not a point
// of the curve, and a point of low order, for which anyone can sign and decrypt.
func (k Verkey) X25519() (*ecdh.PublicKey, error) {
	point, err := new(edwards25519.Point).SetBytes(k[:])
	if err != nil {
		return nil, fmt.Errorf("%w: not a point of Ed25519", ErrMalformed)
	}
	if new(edwards25519.Point).MultByCofactor(point).Equal(edwards25519.NewIdentityPoint()) == 1 {
		return nil, fmt.Errorf("%w: a point of low order", ErrMalformed)
	}
	return newX25519(point.BytesMontgomery())
}

// newX25519 takes a point of low order too, since crypto/ecdh refuses it on use.
func newX25519(raw []byte) (*ecdh.PublicKey, error) {
	key, err := ecdh.X25519().NewPublicKey(raw)
	if err != nil {
		return nil, fmt.Errorf("%w: an X25519 key of %d bytes", ErrMalformed, len(raw))
	}
	return key, nil
}

func multikey(codec string, raw []byte) string {
	return "z" + base58.Encode(append([]byte(codec), raw...))
}

// decodeKey bounds its input, because base58 takes quadratic time.
func decodeKey(text string) ([]byte, error) {
	if len(text) > 1<<10 {
		return nil, fmt.Errorf("%w: a key of %d characters", ErrMalformed, len(text))
	}
	raw, err := base58.Decode(text)
	if err != nil {
		return nil, fmt.Errorf("%w: a key is not base58", ErrMalformed)
	}
	return raw, nil
}

// material is a key's bytes, and the multicodec prefix of its type.
type material struct {
	codec string
	raw   []byte
}

func parseMultikey(text string) (material, error) {
	digits, ok := strings.CutPrefix(text, "z")
	raw, err := decodeKey(digits)
	if !ok || err != nil || len(raw) <= 2 {
		return material{}, fmt.Errorf("%w: %.60q is not a multibase key", ErrMalformed, text)
	}
	return material{string(raw[:2]), raw[2:]}, nil
}

func resolveKey(id string) (*Document, error) {
	text := strings.TrimPrefix(id, string(Key))
	key, err := parseMultikey(text)
	if err != nil {
		return nil, err
	}
	doc := &Document{ID: id}
	switch key.codec {
	case codecX25519:
		err = doc.addAgreement("#"+text, key)
	case codecEd25519:
		if err := doc.addAuthentication("#"+text, key); err != nil {
			return nil, err
		}
		var agreement *ecdh.PublicKey
		if agreement, err = Verkey(key.raw).X25519(); err == nil {
			doc.KeyAgreement = []AgreementKey{{"#" + multikey(codecX25519, agreement.Bytes()), agreement}}
		}
	default:
		err = fmt.Errorf("%w: multicodec %x", ErrKeyType, key.codec)
	}
	if err != nil {
		return nil, err
	}
	return doc, nil
}
