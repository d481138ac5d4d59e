package envelope

import (
	"crypto/rand"
	"encoding/base64"
	"slices"
	"strings"
	"testing"

	"golang.org/x/crypto/blake2b"
	"golang.org/x/crypto/chacha20poly1305"
	"golang.org/x/crypto/nacl/box"
	"golang.org/x/crypto/salsa20/salsa" //nolint:staticcheck // Package box refuses to make this forgery.

	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
)

const ping = `{"@id":"1","@type":"https://didcomm.org/trust_ping/1.0/ping"}`

func TestV1OpensForEachRecipient(t *testing.T) {
	for _, from := range []*keys.Identity{alice, nil} {
		packed := must(PackV1([]byte(ping), from, []did.Verkey{carol.Verkey, bob.Verkey}))
		want := Message{Version: 1}
		if from != nil {
			want.SenderKey, want.From = from.Verkey, from.Verkey.DID()
		}
		for _, to := range []*keys.Identity{bob, carol} {
			m := open(t, to, packed)
			if string(m.Plaintext) != ping || m.Version != 1 || m.SenderKey != want.SenderKey || m.From != want.From {
				t.Errorf("got %+v, want %+v", m, want)
			}
		}
	}
}

func TestV1IsWrappedForEachMediator(t *testing.T) {
	packed := must(PackV1([]byte(ping), alice, []did.Verkey{bob.Verkey}, carol.Verkey, mallory.Verkey))
	for _, hop := range [][2]*keys.Identity{{mallory, carol}, {carol, bob}} {
		m := open(t, hop[0], packed)
		forward := fromJSON(m.Plaintext)
		if m.From != "" || forward["to"] != hop[1].Verkey.String() {
			t.Fatalf("got %v from %q", forward, m.From)
		}
		packed = toJSON(forward["msg"])
	}
	if m := open(t, bob, packed); string(m.Plaintext) != ping {
		t.Errorf("got %s", m.Plaintext)
	}
}

// A v1Forgery is the makings of an envelope from Alice to Bob. It does not use PackV1.
type v1Forgery struct {
	alg, enc, typ string
	kid, sender   string
	secret        *[32]byte // Encrypts the content key.
	seal          func(message []byte) []byte
	nonce, iv     []byte
	copies        int
	encode        func([]byte) string
	entry, after  func(object)
}

func forgeV1(change func(*v1Forgery)) []byte {
	bobs := boxKey(bob.Agreement().PublicKey())
	f := v1Forgery{
		alg: "Authcrypt", enc: "xchacha20poly1305_ietf", typ: "JWM/1.0",
		kid: bob.Verkey.String(), sender: alice.Verkey.String(), secret: secretWithBob(alice),
		seal:  func(m []byte) []byte { return must(box.SealAnonymous(nil, m, bobs, rand.Reader)) },
		nonce: random(24), iv: random(12), copies: 1, encode: encode, entry: func(object) {}, after: func(object) {},
	}
	change(&f)
	cek := random(32)
	entry := object{
		"encrypted_key": f.encode(box.SealAfterPrecomputation(nil, cek, (*[24]byte)(f.nonce), f.secret)),
		"header":        object{"kid": f.kid, "sender": f.encode(f.seal([]byte(f.sender))), "iv": f.encode(f.nonce)},
	}
	if f.alg == "Anoncrypt" {
		entry["encrypted_key"] = f.encode(f.seal(cek))
	}
	f.entry(entry)
	protected := f.encode(toJSON(object{"alg": f.alg, "enc": f.enc, "typ": f.typ, "recipients": slices.Repeat([]object{entry}, f.copies)}))
	aead := must(chacha20poly1305.New(cek))
	if len(f.iv) == 24 {
		aead = must(chacha20poly1305.NewX(cek))
	}
	sealed := aead.Seal(nil, f.iv, []byte(ping), []byte(protected))
	e := object{"protected": protected, "iv": f.encode(f.iv), "ciphertext": f.encode(sealed[:len(ping)]), "tag": f.encode(sealed[len(ping):])}
	f.after(e)
	return toJSON(e)
}

func secretWithBob(sender *keys.Identity) *[32]byte {
	var secret [32]byte
	box.Precompute(&secret, boxKey(bob.Agreement().PublicKey()), boxKey(sender.Agreement()))
	return &secret
}

// sealWithLowOrder makes a sealed box for Bob whose ephemeral key is zero.
func sealWithLowOrder(message []byte) []byte {
	var zero [32]byte
	hash := must(blake2b.New(24, nil))
	hash.Write(slices.Concat(zero[:], bob.Agreement().PublicKey().Bytes()))
	return box.SealAfterPrecomputation(zero[:], message, (*[24]byte)(hash.Sum(nil)), lowOrderSecret())
}

// lowOrderSecret is the key of a box between anyone and a point of low order.
func lowOrderSecret() *[32]byte {
	var secret [32]byte
	salsa.HSalsa20(&secret, new([16]byte), new([32]byte), &salsa.Sigma)
	return &secret
}

// flip changes one bit of a member in base64url.
func flip(name string) func(object) {
	return func(o object) {
		raw := must(decode(o[name].(string)))
		raw[len(raw)-1] ^= 1
		o[name] = encode(raw)
	}
}

// respace changes the bytes of the protected header, and not its meaning.
func respace(e object) { e["protected"] = encode(append(must(decode(e["protected"].(string))), ' ')) }

func set(name string, value any) func(object) { return func(o object) { o[name] = value } }

func TestV1TakesWhatOtherAgentsWrite(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*v1Forgery)
		sender did.Verkey
	}{
		"unchanged":                      {func(*v1Forgery) {}, alice.Verkey},
		"padding":                        {func(f *v1Forgery) { f.encode = base64.URLEncoding.EncodeToString }, alice.Verkey},
		"XChaCha":                        {func(f *v1Forgery) { f.iv = random(24) }, alice.Verkey},
		"the cipher's true name":         {func(f *v1Forgery) { f.enc = "chacha20poly1305_ietf" }, alice.Verkey},
		"as many recipients as may be":   {func(f *v1Forgery) { f.copies = MaxRecipients }, alice.Verkey},
		"anoncrypt that claims a sender": {func(f *v1Forgery) { f.alg = "Anoncrypt" }, did.Verkey{}},
		"anoncrypt with nulls": {func(f *v1Forgery) {
			f.alg, f.entry = "Anoncrypt", set("header", object{"kid": f.kid, "sender": nil, "iv": nil})
		}, did.Verkey{}},
	} {
		t.Run(name, func(t *testing.T) {
			if m := open(t, bob, forgeV1(c.change)); string(m.Plaintext) != ping || m.SenderKey != c.sender {
				t.Errorf("got %s from %v", m.Plaintext, m.SenderKey)
			}
		})
	}
}

func TestV1RefusesForgeries(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*v1Forgery)
		kind   error
		words  string
	}{
		"another's name": {func(f *v1Forgery) { f.secret = secretWithBob(mallory) }, ErrForged, "did not encrypt"},
		"a sender of low order": {func(f *v1Forgery) {
			f.sender, f.secret = did.Verkey{1}.String(), lowOrderSecret()
		}, ErrForged, "low order"},
		"a sealed sender of low order": {func(f *v1Forgery) { f.seal = sealWithLowOrder }, ErrForged, "sealed box"},
		"a sealed key of low order":    {func(f *v1Forgery) { f.alg, f.seal = "Anoncrypt", sealWithLowOrder }, ErrForged, "sealed box"},
		"a sender that is no key":      {func(f *v1Forgery) { f.sender = "alice" }, ErrForged, "sender"},
		"no sender":                    {func(f *v1Forgery) { f.seal = func([]byte) []byte { return nil } }, ErrForged, "sealed box"},
		"no nonce":                     {func(f *v1Forgery) { f.entry = set("header", object{"kid": f.kid}) }, ErrForged, "nonce"},
		"a changed key":                {func(f *v1Forgery) { f.entry = flip("encrypted_key") }, ErrForged, "did not encrypt"},
		"a changed sealed key":         {func(f *v1Forgery) { f.alg, f.entry = "Anoncrypt", flip("encrypted_key") }, ErrForged, "sealed box"},
		"changed content":              {func(f *v1Forgery) { f.after = flip("ciphertext") }, ErrForged, "decrypt"},
		"a changed tag":                {func(f *v1Forgery) { f.after = flip("tag") }, ErrForged, "decrypt"},
		"a changed iv":                 {func(f *v1Forgery) { f.after = flip("iv") }, ErrForged, "decrypt"},
		"a changed header":             {func(f *v1Forgery) { f.after = respace }, ErrForged, "decrypt"},
		"a short iv":                   {func(f *v1Forgery) { f.after = set("iv", "AAAA") }, ErrForged, "length"},
		"no tag":                       {func(f *v1Forgery) { f.after = set("tag", "") }, ErrForged, "length"},
		"another recipient":            {func(f *v1Forgery) { f.kid = carol.Verkey.String() }, ErrNotForUs, ""},
		"a long kid":                   {func(f *v1Forgery) { f.kid = strings.Repeat("z", MaxSize/2) }, ErrMalformed, "characters"},
		"no recipient":                 {func(f *v1Forgery) { f.copies = 0 }, ErrMalformed, "no recipient"},
		"too many recipients":          {func(f *v1Forgery) { f.copies = MaxRecipients + 1 }, ErrTooLarge, "recipients"},
		"an unknown algorithm":         {func(f *v1Forgery) { f.alg = "none" }, ErrUnsupported, "none"},
		"an unknown cipher":            {func(f *v1Forgery) { f.enc = "rot13" }, ErrUnsupported, "rot13"},
		"an unknown type":              {func(f *v1Forgery) { f.typ = "JWM/9" }, ErrUnsupported, "JWM/9"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := Opener{Keys: ring{bob}}.Open(forgeV1(c.change))
			refused(t, err, c.kind, c.words)
		})
	}
}

func TestPackV1RefusesBadInput(t *testing.T) {
	to := []did.Verkey{bob.Verkey}
	_, err := PackV1([]byte(ping), alice, nil)
	refused(t, err, ErrMalformed, "no recipient")
	_, err = PackV1([]byte(ping), alice, []did.Verkey{{}})
	refused(t, err, ErrMalformed, "low order")
	_, err = PackV1(make([]byte, MaxSize), alice, to)
	refused(t, err, ErrTooLarge, "bytes")
	_, err = PackV1([]byte(ping), alice, to, did.Verkey{})
	refused(t, err, ErrMalformed, "low order")
	_, err = PackV1([]byte(ping), alice, to, slices.Repeat(to, MaxMediators+1)...)
	refused(t, err, ErrTooLarge, "routing")
}
