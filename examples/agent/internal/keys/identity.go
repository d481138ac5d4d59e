// Package keys holds the agent's own identities, and keeps their secrets in a file
// that only its owner can read. The file is not encrypted.
//
// This code has had no security audit.
package keys

import (
	"crypto/ecdh"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha512"
	"fmt"

	"github.com/parley-engine/parley/examples/agent/internal/did"
)

// An Identity is a DID of ours, with its secret keys. Do not change its fields.
type Identity struct {
	DID      string // For a did:peer:4, the long form.
	Label    string // The name under which a [File] has it.
	Verkey   did.Verkey
	Document *did.Document

	signing   ed25519.PrivateKey
	agreement *ecdh.PrivateKey
}

// Generate returns a new identity that is kept nowhere.
func Generate(method did.Method, services ...did.Service) (*Identity, error) {
	public, private, err := ed25519.GenerateKey(rand.Reader)
	if err != nil {
		return nil, err
	}
	id, err := did.New(method, did.Verkey(public), services...)
	if err != nil {
		return nil, err
	}
	return restore(id, private.Seed())
}

func restore(id string, seed []byte) (*Identity, error) {
	if len(seed) != ed25519.SeedSize {
		return nil, fmt.Errorf("a seed of %d bytes", len(seed))
	}
	doc, err := did.Resolve(id)
	if err != nil {
		return nil, err
	}
	// RFC 8032 takes the signing scalar from this half of the hash. X25519 clamps it alike.
	hash := sha512.Sum512(seed)
	agreement, err := ecdh.X25519().NewPrivateKey(hash[:32])
	if err != nil {
		return nil, err
	}
	signing := ed25519.NewKeyFromSeed(seed)
	verkey := did.Verkey(signing[ed25519.SeedSize:])
	if len(doc.Authentication) != 1 || doc.Authentication[0].Key != verkey ||
		len(doc.KeyAgreement) != 1 || !doc.KeyAgreement[0].Key.Equal(agreement.PublicKey()) {
		return nil, fmt.Errorf("the seed is not that of %.60s", id)
	}
	return &Identity{DID: id, Verkey: verkey, Document: doc, signing: signing, agreement: agreement}, nil
}

// Sign returns the Ed25519 signature of a message.
func (i *Identity) Sign(message []byte) []byte { return ed25519.Sign(i.signing, message) }

// Agreement returns the secret X25519 key.
func (i *Identity) Agreement() *ecdh.PrivateKey { return i.agreement }

// Format prints the DID for every verb, so that no log shows a secret.
func (i Identity) Format(f fmt.State, _ rune) { fmt.Fprint(f, i.DID) }
