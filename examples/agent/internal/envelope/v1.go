package envelope

import (
	"cmp"
	"crypto/ecdh"
	"crypto/rand"
	"errors"
	"fmt"

	"golang.org/x/crypto/chacha20poly1305"
	"golang.org/x/crypto/nacl/box"

	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
)

const (
	v1Authcrypt = "Authcrypt"
	v1Anoncrypt = "Anoncrypt"
	v1Type      = "JWM/1.0"
	// Despite this name, agents use ChaCha20-Poly1305 with its nonce of 12 bytes.
	v1Cipher = "xchacha20poly1305_ietf"

	boxNonceSize = 24
)

type v1Header struct {
	Enc        string      `json:"enc"`
	Typ        string      `json:"typ"`
	Alg        string      `json:"alg"`
	Recipients []recipient `json:"recipients"`
}

// PackV1 encrypts a message to the keys of one party: by authcrypt, or by anoncrypt
// if from is nil. For each routing key in turn, it then wraps the envelope in a
// forward message to that mediator.
//
// Do not list the keys of several parties. In v1, each recipient of an envelope can
// forge the sender's messages to the others.
func PackV1(plaintext []byte, from *keys.Identity, to []did.Verkey, routing ...did.Verkey) ([]byte, error) {
	if err := checkRoute(len(routing)); err != nil {
		return nil, err
	}
	packed, err := packV1(plaintext, from, to)
	if err != nil {
		return nil, err
	}
	return forwardV1(packed, to[0], routing)
}

func packV1(plaintext []byte, from *keys.Identity, to []did.Verkey) ([]byte, error) {
	if err := cmp.Or(checkSize(plaintext), checkRecipients(len(to))); err != nil {
		return nil, err
	}
	header := v1Header{Enc: v1Cipher, Typ: v1Type, Alg: v1Anoncrypt}
	if from != nil {
		header.Alg = v1Authcrypt
	}
	cek := random(chacha.keySize)
	for _, key := range to {
		r, err := wrapV1(cek, from, key)
		if err != nil {
			return nil, err
		}
		header.Recipients = append(header.Recipients, r)
	}
	protected, err := encodePart(header)
	if err != nil {
		return nil, err
	}
	e := jwe{Protected: protected}
	if err := chacha.encrypt(&e, cek, plaintext); err != nil {
		return nil, err
	}
	return e.marshal()
}

func wrapV1(cek []byte, from *keys.Identity, to did.Verkey) (r recipient, err error) {
	public, err := to.X25519()
	if err != nil {
		return r, classify("recipient", err)
	}
	theirs := boxKey(public)
	r.Header.KID = to.String()
	if from == nil {
		r.EncryptedKey, err = box.SealAnonymous(nil, cek, theirs, rand.Reader)
		return r, err
	}
	r.Header.IV = random(boxNonceSize)
	r.EncryptedKey = box.Seal(nil, cek, (*[boxNonceSize]byte)(r.Header.IV), theirs, boxKey(from.Agreement()))
	r.Header.Sender, err = box.SealAnonymous(nil, []byte(from.Verkey.String()), theirs, rand.Reader)
	return r, err
}

func (o Opener) openV1(e *jwe) (*Message, error) {
	var header v1Header
	if err := decodePart("protected header", e.Protected, &header); err != nil {
		return nil, err
	}
	if err := checkRecipients(len(header.Recipients)); err != nil {
		return nil, err
	}
	if header.Alg != v1Authcrypt && header.Alg != v1Anoncrypt ||
		header.Enc != v1Cipher && header.Enc != "chacha20poly1305_ietf" || header.Typ != v1Type {
		return nil, fmt.Errorf("%w: alg %.30q, enc %.30q, typ %.30q", ErrUnsupported, header.Alg, header.Enc, header.Typ)
	}
	for _, r := range header.Recipients {
		key, err := did.ParseVerkey(r.Header.KID)
		if err != nil {
			return nil, classify("kid", err)
		}
		to, err := o.Keys.ByVerkey(key)
		if errors.Is(err, keys.ErrNotFound) {
			continue
		} else if err != nil {
			return nil, err
		}
		m := &Message{Version: 1, To: to}
		var cek []byte
		if header.Alg == v1Authcrypt {
			cek, m.SenderKey, err = unwrapAuthcrypt(r, to.Agreement())
			m.From = m.SenderKey.DID()
		} else {
			cek, err = openSealed(r.EncryptedKey, to.Agreement())
		}
		if err == nil {
			m.Plaintext, err = decryptV1(e, cek)
		}
		if err != nil {
			return nil, err
		}
		return m, nil
	}
	return nil, ErrNotForUs
}

func unwrapAuthcrypt(r recipient, ours *ecdh.PrivateKey) (cek []byte, sender did.Verkey, err error) {
	if len(r.Header.IV) != boxNonceSize {
		return nil, sender, fmt.Errorf("%w: authcrypt without a nonce for the key", ErrForged)
	}
	name, err := openSealed(r.Header.Sender, ours)
	if err != nil {
		return nil, sender, err
	}
	var theirs *ecdh.PublicKey
	if sender, err = did.ParseVerkey(string(name)); err == nil {
		theirs, err = sender.X25519()
	}
	if err != nil {
		return nil, sender, fmt.Errorf("%w: sender: %w", ErrForged, err)
	}
	cek, ok := box.Open(nil, r.EncryptedKey, (*[boxNonceSize]byte)(r.Header.IV), boxKey(theirs), boxKey(ours))
	if !ok {
		return nil, sender, fmt.Errorf("%w: the sender did not encrypt this key", ErrForged)
	}
	return cek, sender, nil
}

// openSealed opens a sealed box. Package box refuses an ephemeral key of low order.
func openSealed(sealed []byte, ours *ecdh.PrivateKey) ([]byte, error) {
	opened, ok := box.OpenAnonymous(nil, sealed, boxKey(ours.PublicKey()), boxKey(ours))
	if !ok {
		return nil, fmt.Errorf("%w: a sealed box does not open", ErrForged)
	}
	return opened, nil
}

func decryptV1(e *jwe, cek []byte) ([]byte, error) {
	if len(e.IV) == chacha20poly1305.NonceSizeX {
		return xchacha.decrypt(e, cek)
	}
	return chacha.decrypt(e, cek)
}

func boxKey(key interface{ Bytes() []byte }) *[32]byte { return (*[32]byte)(key.Bytes()) }
