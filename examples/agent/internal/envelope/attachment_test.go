package envelope

import (
	"encoding/base64"
	"slices"
	"testing"

	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
)

// attached differs between the alphabets of base64, and needs padding.
const attached = "did:example:???>>>!"

// A jwsForgery is the makings of Alice's signature on an attachment.
type jwsForgery struct {
	header, protected object
	signer            *keys.Identity
	content           string
}

func forgeJWS(change func(*jwsForgery)) object {
	j := jwsForgery{
		header:    object{"kid": alice.Verkey.DID()},
		protected: object{"alg": "EdDSA", "jwk": jwkOf(alice.Verkey)},
		signer:    alice, content: attached,
	}
	change(&j)
	protected := encode(toJSON(j.protected))
	return object{"header": j.header, "protected": protected, "signature": encode(j.signer.Sign([]byte(protected + "." + encode([]byte(j.content)))))}
}

func jwkOf(key did.Verkey) object { return object{"kty": "OKP", "crv": "Ed25519", "x": encode(key[:])} }

func signedBy(signer *keys.Identity) object {
	return forgeJWS(func(j *jwsForgery) {
		j.signer, j.header["kid"], j.protected["jwk"] = signer, signer.Verkey.DID(), jwkOf(signer.Verkey)
	})
}

func attach(jws object) []byte {
	return toJSON(object{"data": object{"base64": encode([]byte(attached)), "jws": jws}})
}

func TestASignedAttachmentGivesItsContent(t *testing.T) {
	ours := must(SignAttachment([]byte(attached), "text/string", alice))
	if a := fromJSON(ours); a["mime-type"] != "text/string" || a["data"].(object)["base64"] != base64.StdEncoding.EncodeToString([]byte(attached)) {
		t.Errorf("got %s", ours)
	}
	for name, data := range map[string][]byte{
		"ours":           ours,
		"base64url":      attach(signedBy(alice)),
		"only a kid":     attach(forgeJWS(func(j *jwsForgery) { delete(j.protected, "jwk") })),
		"only a jwk":     attach(forgeJWS(func(j *jwsForgery) { j.header = nil })),
		"two signatures": attach(object{"signatures": []object{signedBy(alice), signedBy(bob)}}),
	} {
		if content, err := VerifyAttachment(data, bob.Verkey, alice.Verkey); err != nil || string(content) != attached {
			t.Errorf("%s: got %q, %v", name, content, err)
		}
	}
}

func TestVerifyAttachmentRefusesForgeries(t *testing.T) {
	forged := func(change func(*jwsForgery)) []byte { return attach(forgeJWS(change)) }
	protect := func(name string, value any) []byte { return forged(func(j *jwsForgery) { j.protected[name] = value }) }
	inJWK := func(name, value string) []byte {
		return forged(func(j *jwsForgery) { j.protected["jwk"].(object)[name] = value })
	}
	// Under the neutral point as a key, this signature fits every message.
	neutral := did.Verkey{1}
	universal := object{
		"protected": encode(toJSON(object{"alg": "EdDSA", "jwk": jwkOf(neutral)})),
		"signature": encode(slices.Concat(neutral[:], make([]byte, 32))),
	}
	for name, c := range map[string]struct {
		data  []byte
		kind  error
		words string
	}{
		"an untrusted signer":    {attach(signedBy(mallory)), ErrForged, "trusted"},
		"one untrusted of two":   {attach(object{"signatures": []object{signedBy(alice), signedBy(mallory)}}), ErrForged, "trusted"},
		"another's name":         {forged(func(j *jwsForgery) { j.signer = mallory }), ErrForged, "signature is wrong"},
		"a kid that is not jwk":  {protect("jwk", jwkOf(mallory.Verkey)), ErrForged, "one trusted key"},
		"two kids":               {protect("kid", mallory.Verkey.DID()), ErrForged, "one trusted key"},
		"no key":                 {forged(func(j *jwsForgery) { j.header, j.protected["jwk"] = nil, nil }), ErrForged, "one trusted key"},
		"other content":          {forged(func(j *jwsForgery) { j.content = mallory.DID }), ErrForged, "signature is wrong"},
		"a key of low order":     {attach(universal), ErrForged, "signature is wrong"},
		"no signature":           {attach(nil), ErrForged, "not signed"},
		"no algorithm":           {protect("alg", "none"), ErrUnsupported, "none"},
		"a critical extension":   {protect("crit", []string{"b64"}), ErrUnsupported, "crit"},
		"a jwk of another type":  {inJWK("kty", "EC"), ErrUnsupported, "jwk"},
		"a jwk of another curve": {inJWK("crv", "X25519"), ErrUnsupported, "jwk"},
		"a short jwk":            {inJWK("x", "AAAA"), ErrUnsupported, "jwk"},
		"a kid of did:web":       {protect("kid", "did:web:alice.example"), ErrUnsupported, "did:web"},
		"too many signatures":    {attach(object{"signatures": slices.Repeat([]object{signedBy(alice)}, MaxRecipients+1)}), ErrTooLarge, "signatures"},
		"a long list":            {attach(object{"signatures": make([]object, maxList+1)}), ErrTooLarge, "entries"},
		"too large":              {make([]byte, MaxSize+1), ErrTooLarge, "bytes"},
		"no JSON":                {nil, ErrMalformed, "attachment"},
		"no base64":              {[]byte(`{"data":{"base64":"!"}}`), ErrMalformed, "base64"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := VerifyAttachment(c.data, alice.Verkey, neutral)
			refused(t, err, c.kind, c.words)
		})
	}
}
