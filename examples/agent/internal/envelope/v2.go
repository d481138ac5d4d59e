package envelope

import (
	"bytes"
	"cmp"
	"crypto/ecdh"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
)

const (
	v2Authcrypt = "ECDH-1PU+A256KW"
	v2Anoncrypt = "ECDH-ES+A256KW"
)

type v2Header struct {
	Typ  string         `json:"typ"`
	Alg  string         `json:"alg"`
	Enc  string         `json:"enc"`
	EPK  jwk            `json:"epk"`
	SKID string         `json:"skid,omitempty"`
	APU  blob           `json:"apu,omitempty"`
	APV  blob           `json:"apv"`
	Zip  jsontext.Value `json:"zip,omitzero"`
	Crit jsontext.Value `json:"crit,omitzero"`
}

// PackV2 encrypts a message to each key agreement key of a DID: by authcrypt, or by
// anoncrypt if from is nil. The message's "to", if it has one, must list that DID.
// For authcrypt its "from" must name the sender. The envelope spells a did:peer:4 as
// the message does, long or short.
//
// Routing has the routing keys of the recipient's service, in their order: the first
// is that of the mediator to which the result is posted. Each is a DID URL, or a DID
// that stands for all its keys.
func PackV2(plaintext []byte, from *keys.Identity, to *did.Document, routing ...string) ([]byte, error) {
	if err := checkRoute(len(routing)); err != nil {
		return nil, err
	}
	if to == nil {
		return nil, checkRecipients(0)
	}
	h, err := readHeaders(plaintext)
	if err != nil {
		return nil, err
	}
	next, ok := h.addressee(to.ID)
	if !ok {
		return nil, fmt.Errorf(`%w: "to" does not list the recipient`, ErrMalformed)
	}
	var skid string
	if from != nil {
		if !did.Same(h.From, from.DID) {
			return nil, fmt.Errorf(`%w: "from" does not name the sender`, ErrMalformed)
		}
		id, _ := did.Split(h.From)
		skid = id + from.Document.KeyAgreement[0].ID
	}
	packed, err := packV2(plaintext, from, skid, next, to.KeyAgreement)
	if err != nil {
		return nil, err
	}
	return forwardV2(packed, next, routing)
}

func packV2(plaintext []byte, from *keys.Identity, skid, to string, theirs []did.AgreementKey) ([]byte, error) {
	if err := cmp.Or(checkSize(plaintext), checkRecipients(len(theirs))); err != nil {
		return nil, err
	}
	ephemeral, err := ecdh.X25519().GenerateKey(rand.Reader)
	if err != nil {
		return nil, err
	}
	e := jwe{Recipients: make([]recipient, len(theirs))}
	for i, key := range theirs {
		e.Recipients[i].Header.KID = to + key.ID
	}
	header := v2Header{
		Typ: MediaTypeV2, Alg: v2Anoncrypt, Enc: cbcHMAC, APV: hashOfKIDs(e.Recipients),
		EPK: jwk{Kty: "OKP", Crv: "X25519", X: ephemeral.PublicKey().Bytes()},
	}
	if from != nil {
		header.Alg, header.SKID, header.APU = v2Authcrypt, skid, blob(skid)
	}
	if e.Protected, err = encodePart(header); err != nil {
		return nil, err
	}
	cek := random(ciphers[cbcHMAC].keySize)
	if err := ciphers[cbcHMAC].encrypt(&e, cek, plaintext); err != nil {
		return nil, err
	}
	for i, key := range theirs {
		secret, err := ephemeral.ECDH(key.Key)
		if err == nil && from != nil {
			secret, err = appendSecret(secret, from.Agreement(), key.Key)
		}
		if err != nil {
			return nil, fmt.Errorf("%w: the recipient has a key of low order", ErrMalformed)
		}
		if e.Recipients[i].EncryptedKey, err = header.wrap(cek, secret, e.Tag); err != nil {
			return nil, err
		}
	}
	return e.marshal()
}

// hashOfKIDs returns the apv of an envelope.
func hashOfKIDs(recipients []recipient) []byte {
	kids := make([]string, len(recipients))
	for i, r := range recipients {
		kids[i] = r.Header.KID
	}
	slices.Sort(kids)
	sum := sha256.Sum256([]byte(strings.Join(kids, ".")))
	return sum[:]
}

func (o Opener) openV2(e *jwe) (*Message, error) {
	m, h, err := o.openLayer(e)
	if err == nil && m.From == "" && h.encrypted() {
		m, h, err = o.openHiddenSender(m)
	}
	if err == nil {
		err = h.check(m)
	}
	if err == nil && h.FromPrior != nil {
		m.FromPrior, err = o.verifyFromPrior(*h.FromPrior, m)
	}
	if err != nil {
		return nil, err
	}
	return m, nil
}

// openHiddenSender opens authcrypt within anoncrypt, which keeps skid from onlookers.
func (o Opener) openHiddenSender(outer *Message) (*Message, *headers, error) {
	e, err := parse(outer.Plaintext)
	if err != nil {
		return nil, nil, err
	}
	m, h, err := o.openLayer(e)
	if err == nil && (m.From == "" || m.To.DID != outer.To.DID) {
		err = fmt.Errorf("%w: an inner envelope must be authcrypt, for the same recipient", ErrMalformed)
	}
	return m, h, err
}

// openLayer looks for our key last, so that the kind of an earlier error does not tell
// a stranger which DIDs are ours.
func (o Opener) openLayer(e *jwe) (*Message, *headers, error) {
	var header v2Header
	if err := decodePart("protected header", e.Protected, &header); err != nil {
		return nil, nil, err
	}
	if err := cmp.Or(checkRecipients(len(e.Recipients)), header.checkAlgorithms()); err != nil {
		return nil, nil, err
	}
	if err := header.checkParties(e.Recipients); err != nil {
		return nil, nil, err
	}
	m := &Message{Version: 2}
	var sender *ecdh.PublicKey
	if header.Alg == v2Authcrypt {
		skid := string(header.APU)
		m.From, _ = did.Split(skid)
		doc, err := o.resolve(m.From)
		if err == nil {
			sender, err = doc.Agreement(skid)
		}
		if err != nil {
			return nil, nil, classify("skid", err)
		}
	}
	to, wrapped, err := o.ourEntry(e.Recipients)
	if err != nil {
		return nil, nil, err
	}
	m.To = to
	if m.Plaintext, err = header.decrypt(e, wrapped, to.Agreement(), sender); err != nil {
		return nil, nil, err
	}
	h, err := readHeaders(m.Plaintext)
	return m, h, err
}

func (h *v2Header) checkAlgorithms() error {
	_, known := ciphers[h.Enc]
	switch {
	// Only a cipher that commits to its key stops one recipient from forging to another.
	case h.Alg == v2Authcrypt && h.Enc != cbcHMAC, h.Alg != v2Authcrypt && h.Alg != v2Anoncrypt, !known:
		return fmt.Errorf("%w: alg %.40q with enc %.40q", ErrUnsupported, h.Alg, h.Enc)
	case h.Typ != "" && !strings.EqualFold(h.Typ, MediaTypeV2) && !strings.EqualFold("application/"+h.Typ, MediaTypeV2):
		return fmt.Errorf("%w: typ %.60q", ErrUnsupported, h.Typ)
	case h.Zip != nil || h.Crit != nil:
		return fmt.Errorf("%w: zip or crit", ErrUnsupported)
	case h.EPK.Kty == "":
		return fmt.Errorf("%w: no epk in the protected header", ErrMalformed)
	case h.EPK.Kty != "OKP" || h.EPK.Crv != "X25519":
		return fmt.Errorf("%w: an epk of type %.10q on the curve %.10q", ErrUnsupported, h.EPK.Kty, h.EPK.Crv)
	}
	return nil
}

// checkParties compares the names that go into the key with those that the envelope shows.
func (h *v2Header) checkParties(recipients []recipient) error {
	switch {
	case h.Alg == v2Anoncrypt && (h.SKID != "" || len(h.APU) > 0):
		return fmt.Errorf("%w: anoncrypt with skid or apu", ErrForged)
	case h.Alg == v2Authcrypt && len(h.APU) == 0:
		return fmt.Errorf("%w: authcrypt without apu", ErrForged)
	case h.SKID != "" && h.SKID != string(h.APU):
		return fmt.Errorf("%w: apu is not skid", ErrForged)
	case !bytes.Equal(h.APV, hashOfKIDs(recipients)):
		return fmt.Errorf("%w: apv is not the hash of the recipients", ErrForged)
	case slices.ContainsFunc(recipients, func(r recipient) bool { return !did.Same(r.Header.KID, recipients[0].Header.KID) }):
		return fmt.Errorf("%w: the recipients are keys of several DIDs", ErrMalformed)
	}
	return nil
}

// ourEntry returns the recipient, and the content key as it is wrapped for us.
func (o Opener) ourEntry(recipients []recipient) (*keys.Identity, []byte, error) {
	id, _ := did.Split(recipients[0].Header.KID)
	to, err := o.Keys.ByDID(id)
	if errors.Is(err, keys.ErrNotFound) {
		return nil, nil, ErrNotForUs
	} else if err != nil {
		return nil, nil, err
	}
	for _, r := range recipients {
		if _, err := to.Document.Agreement(r.Header.KID); err == nil {
			return to, r.EncryptedKey, nil
		}
	}
	return nil, nil, fmt.Errorf("%w: no kid names our key for key agreement", ErrNotForUs)
}

// decrypt takes a nil sender for anoncrypt.
func (h *v2Header) decrypt(e *jwe, wrapped []byte, ours *ecdh.PrivateKey, sender *ecdh.PublicKey) ([]byte, error) {
	ephemeral, err := ecdh.X25519().NewPublicKey(h.EPK.X)
	if err != nil {
		return nil, fmt.Errorf("%w: an epk of %d bytes", ErrForged, len(h.EPK.X))
	}
	secret, err := ours.ECDH(ephemeral)
	if err == nil && sender != nil {
		secret, err = appendSecret(secret, ours, sender)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: a key of low order", ErrForged)
	}
	cek, err := h.unwrap(wrapped, secret, e.Tag)
	if err != nil {
		return nil, err
	}
	return ciphers[h.Enc].decrypt(e, cek)
}
