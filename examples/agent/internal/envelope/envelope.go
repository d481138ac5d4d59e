// Package envelope packs and opens the encrypted envelopes of DIDComm v1 (Aries
// RFC 0019) and v2, on X25519. It also makes and checks the two signatures that
// prove a change of DID: v2's from_prior, and the signed attachment of Aries.
//
// The primitives come from libraries. This code, which puts them together, has had
// no security audit.
package envelope

import (
	"errors"
	"fmt"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
)

// Limits on an envelope, whether it is packed or opened.
const (
	MaxSize       = 1 << 20 // In bytes.
	MaxRecipients = 16
	// Each mediator makes an envelope a third larger, and a stranger chooses them and the endpoint.
	MaxMediators = 4
)

// The content types of envelopes over HTTP.
const (
	MediaTypeV1 = "application/didcomm-envelope-enc"
	MediaTypeV2 = "application/didcomm-encrypted+json"
)

// An error that the input caused wraps exactly one of these. Any other error is the
// keyring's or the resolver's own. The text of an error is for the log: tell the
// sender no more than a status, and the same one for ErrNotForUs and ErrForged.
var (
	ErrTooLarge    = errors.New("past a limit")
	ErrMalformed   = errors.New("malformed")
	ErrUnsupported = errors.New("unsupported") // An algorithm, a curve or a DID method.
	ErrNotForUs    = errors.New("encrypted to no key of ours")
	ErrForged      = errors.New("not authentic")
)

// A Keyring finds our identities, as a [keys.File] does. For one that it does not
// have, it returns [keys.ErrNotFound].
type Keyring interface {
	ByDID(id string) (*keys.Identity, error)
	ByVerkey(key did.Verkey) (*keys.Identity, error)
}

// An Opener opens the envelopes that are sent to us.
type Opener struct {
	Keys Keyring
	// Resolve finds the document of a v2 sender. The default is [did.Resolve]. Set it
	// to answer the short form of a did:peer:4 with the document of its long form.
	Resolve func(id string) (*did.Document, error)
	// Now is the time at which a from_prior must be valid. The default is [time.Now].
	Now func() time.Time
}

// A Message is what an envelope held, and what the envelope proves about it. An
// envelope does not prove that it is fresh: anyone who saw it can send it again.
type Message struct {
	Version   int // Of DIDComm: 1 or 2.
	Plaintext []byte
	To        *keys.Identity
	// From is the sender, or empty for anoncrypt. In v1 it is the did:key of SenderKey.
	// In v2 it is the DID of skid, and the plaintext's "from" names the same party.
	// Nothing vouches for the "from" of anoncrypt.
	From string
	// SenderKey is the sender's key in v1 authcrypt, and otherwise zero.
	SenderKey did.Verkey
	// FromPrior is the DID that has signed, in from_prior, that From replaces it.
	FromPrior string
}

// A jwe is the outside of an envelope of either version.
type jwe struct {
	Protected  string      `json:"protected"`
	Recipients []recipient `json:"recipients,omitempty"` // In v1 they are within Protected.
	IV         blob        `json:"iv"`
	Ciphertext blob        `json:"ciphertext"`
	Tag        blob        `json:"tag"`
	AAD        string      `json:"aad,omitempty"`
}

type recipient struct {
	EncryptedKey blob `json:"encrypted_key"`
	Header       struct {
		KID    string `json:"kid"`
		Sender blob   `json:"sender,omitempty"` // In v1 only.
		IV     blob   `json:"iv,omitempty"`     // In v1 only.
	} `json:"header"`
}

// Open decrypts an envelope of either version, and checks all that it claims.
func (o Opener) Open(data []byte) (*Message, error) {
	e, err := parse(data)
	if err != nil {
		return nil, err
	}
	if len(e.Recipients) == 0 {
		return o.openV1(e)
	}
	return o.openV2(e)
}

func (o Opener) resolve(id string) (*did.Document, error) {
	if o.Resolve == nil {
		return did.Resolve(id)
	}
	return o.Resolve(id)
}

func (o Opener) now() time.Time {
	if o.Now == nil {
		return time.Now()
	}
	return o.Now()
}

func parse(data []byte) (*jwe, error) {
	if err := checkSize(data); err != nil {
		return nil, err
	}
	var e jwe
	if err := unmarshal("envelope", data, &e); err != nil {
		return nil, err
	}
	if e.Protected == "" {
		return nil, fmt.Errorf("%w: no protected header", ErrMalformed)
	}
	return &e, nil
}

func (e *jwe) marshal() ([]byte, error) {
	data, err := json.Marshal(e)
	if err == nil {
		err = checkSize(data)
	}
	if err != nil {
		return nil, err
	}
	return data, nil
}

func checkSize(data []byte) error {
	if len(data) > MaxSize {
		return fmt.Errorf("%w: %d bytes", ErrTooLarge, len(data))
	}
	return nil
}

func checkRecipients(n int) error {
	switch {
	case n == 0:
		return fmt.Errorf("%w: no recipient", ErrMalformed)
	case n > MaxRecipients:
		return fmt.Errorf("%w: %d recipients", ErrTooLarge, n)
	}
	return nil
}

// classify gives an error of package did its kind in this package.
func classify(what string, err error) error {
	var kind error
	switch {
	case errors.Is(err, did.ErrTooLong):
		kind = ErrTooLarge
	case errors.Is(err, did.ErrMalformed):
		kind = ErrMalformed
	case errors.Is(err, did.ErrMethod), errors.Is(err, did.ErrKeyType):
		kind = ErrUnsupported
	case errors.Is(err, did.ErrNoKey), errors.Is(err, did.ErrShortForm):
		kind = ErrForged
	default:
		return fmt.Errorf("%s: %w", what, err)
	}
	return fmt.Errorf("%w: %s: %w", kind, what, err)
}
