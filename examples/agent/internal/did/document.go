package did

import (
	"crypto/ecdh"
	"fmt"
	"strings"
)

// A Document is what DIDComm needs of a DID document. It leaves out keys of other
// types or for other purposes, and services of other kinds.
type Document struct {
	ID             string
	Authentication []SigningKey
	KeyAgreement   []AgreementKey
	Services       []Service // In order of preference.
}

// A SigningKey is an Ed25519 key that may speak for a DID.
type SigningKey struct {
	ID  string // A fragment, such as "#key-1".
	Key Verkey
}

// An AgreementKey is an X25519 key with which a DID sends and receives v2 envelopes.
type AgreementKey struct {
	ID  string // A fragment, such as "#key-2".
	Key *ecdh.PublicKey
}

// Signer returns the authentication key that a DID URL or a fragment names.
func (d *Document) Signer(url string) (Verkey, error) {
	for _, key := range d.Authentication {
		if d.names(url, key.ID) {
			return key.Key, nil
		}
	}
	return Verkey{}, fmt.Errorf("%w: authentication", ErrNoKey)
}

// Agreement returns the key agreement key that a DID URL or a fragment names.
func (d *Document) Agreement(url string) (*ecdh.PublicKey, error) {
	for _, key := range d.KeyAgreement {
		if d.names(url, key.ID) {
			return key.Key, nil
		}
	}
	return nil, fmt.Errorf("%w: key agreement", ErrNoKey)
}

// Verkeys returns the keys that a v1 service lists. Each is a reference into this
// document, or what [ParseVerkey] reads. For a service that stands in no document,
// such as an invitation's, use the zero Document.
func (d *Document) Verkeys(references []string) ([]Verkey, error) {
	if len(references) > maxKeys {
		return nil, fmt.Errorf("%w: a list of more than %d keys", ErrTooLong, maxKeys)
	}
	keys := make([]Verkey, len(references))
	for i, reference := range references {
		var err error
		if id, fragment := Split(reference); fragment != "" && (id == "" || Same(id, d.ID)) {
			keys[i], err = d.verkey(fragment)
		} else {
			keys[i], err = ParseVerkey(reference)
		}
		if err != nil {
			return nil, err
		}
	}
	return keys, nil
}

// verkey also follows a reference to the X25519 form of a signing key, as Credo does.
func (d *Document) verkey(fragment string) (Verkey, error) {
	if agreement, err := d.Agreement(fragment); err == nil {
		for _, key := range d.Authentication {
			if converted, err := key.Key.X25519(); err == nil && converted.Equal(agreement) {
				return key.Key, nil
			}
		}
	}
	return d.Signer(fragment)
}

func (d *Document) names(url, keyID string) bool {
	id, fragment := Split(url)
	return fragment == keyID && (id == "" || Same(id, d.ID))
}

// These bound the work that one document can cause.
const (
	maxKeys     = 16 // For each purpose.
	maxServices = 16
)

func checkKey(id string, held int) error {
	if held == maxKeys {
		return fmt.Errorf("%w: more than %d keys for one purpose", ErrTooLong, maxKeys)
	}
	if !strings.HasPrefix(id, "#") {
		return fmt.Errorf("%w: the id of a key is not relative", ErrMalformed)
	}
	return nil
}

func (d *Document) addAuthentication(id string, key material) error {
	if key.codec != codecEd25519 {
		return nil
	}
	if err := checkKey(id, len(d.Authentication)); err != nil {
		return err
	}
	verkey, err := newVerkey(key.raw)
	d.Authentication = append(d.Authentication, SigningKey{id, verkey})
	return err
}

func (d *Document) addAgreement(id string, key material) error {
	if key.codec != codecX25519 {
		return nil
	}
	if err := checkKey(id, len(d.KeyAgreement)); err != nil {
		return err
	}
	public, err := newX25519(key.raw)
	d.KeyAgreement = append(d.KeyAgreement, AgreementKey{id, public})
	return err
}
