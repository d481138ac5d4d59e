package envelope

import (
	"bytes"
	"runtime"
	"strings"
	"testing"

	"github.com/parley-engine/parley/examples/agent/internal/did"
)

func TestOpenRefusesWhatIsNoEnvelope(t *testing.T) {
	name := strings.Repeat("n", 5000)
	for title, c := range map[string]struct {
		data  string
		kind  error
		words string
	}{
		"nothing":           {"", ErrMalformed, "envelope"},
		"plaintext":         {ping, ErrMalformed, "no protected header"},
		"too large":         {strings.Repeat(" ", MaxSize+1), ErrTooLarge, "bytes"},
		"deep":              {`{"a":` + strings.Repeat("[", MaxSize/2), ErrMalformed, "envelope"},
		"a long name twice": {`{"` + name + `":1,"` + name + `":2}`, ErrMalformed, "duplicate"},
		"a terminal's code": {`{"iv":"\u001b[2J"}`, ErrMalformed, "iv"},
		"a bad v1 header":   {`{"protected":"!"}`, ErrMalformed, "protected header"},
		"a bad v2 header":   {`{"protected":"W10","recipients":[{}]}`, ErrMalformed, "protected header"},
	} {
		t.Run(title, func(t *testing.T) {
			_, err := Opener{Keys: ring{bob}}.Open([]byte(c.data))
			refused(t, err, c.kind, c.words)
		})
	}
}

func TestALongListIsRefusedBeforeItIsBuilt(t *testing.T) {
	list := `{"recipients":[` + strings.Repeat("{},", MaxSize/5) + `{}]}`
	for _, data := range [][]byte{[]byte(list), toJSON(object{"protected": encode([]byte(list))})} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := Opener{Keys: ring{bob}}.Open(data)
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; used > 8*MaxSize {
			t.Errorf("%d bytes took %d", len(data), used)
		}
		refused(t, err, ErrTooLarge, "recipients")
	}
}

// FuzzOpen reads its input as an envelope and as an attachment. To reach the checks behind
// the cryptography, it also has Mallory send it as a header, a plaintext and a JWT's claims.
func FuzzOpen(f *testing.F) {
	const (
		asEnvelope = iota
		asAttachment
		asV1Header
		asV2Header
		asPlaintext
		asClaims
		uses
	)
	v1, v2 := forgeV1(func(*v1Forgery) {}), forgeV2(asItIs)
	f.Add(byte(asEnvelope), v1)
	f.Add(byte(asEnvelope), v2)
	f.Add(byte(asAttachment), attach(signedBy(alice)))
	f.Add(byte(asV1Header), must(decode(must(parse(v1)).Protected)))
	f.Add(byte(asV2Header), must(decode(must(parse(v2)).Protected)))
	f.Add(byte(asPlaintext), toJSON(pingV2(mallory.DID, did.Short(bob.DID))))
	f.Add(byte(asClaims), toJSON(object{"iss": carol.DID, "sub": mallory.DID, "aud": did.Short(bob.DID), "nbf": 1, "exp": 1e10}))
	asMallory := func(plaintext []byte) ([]byte, error) {
		return packV2(plaintext, mallory, mallory.DID+"#key-2", did.Short(bob.DID), bob.Document.KeyAgreement)
	}
	withHeader := func(envelope, header []byte) []byte {
		e := fromJSON(envelope)
		e["protected"] = encode(header)
		return toJSON(e)
	}
	f.Fuzz(func(t *testing.T, use byte, data []byte) {
		var err error
		switch use %= uses; use {
		case asV1Header:
			data = withHeader(v1, data)
		case asV2Header:
			data = withHeader(v2, data)
		case asPlaintext:
			data, err = asMallory(data)
		case asClaims:
			signed := encode(toJSON(object{"alg": "EdDSA", "kid": carol.Document.Authentication[0].ID})) + "." + encode(data)
			data, err = asMallory(toJSON(object{"from": mallory.DID, "from_prior": signed + "." + encode(carol.Sign([]byte(signed)))}))
		}
		m := new(Message)
		if use == asAttachment {
			m.Plaintext, err = VerifyAttachment(data, alice.Verkey)
		} else if err == nil {
			m, err = Opener{Keys: ring{bob}}.Open(data)
		}
		switch {
		case err != nil:
			if len(kinds(err)) != 1 || !fitForALog(err) {
				t.Errorf("got the error %q", err)
			}
		case use >= asPlaintext:
			if m.From != mallory.DID || m.FromPrior != "" && m.FromPrior != carol.DID {
				t.Errorf("Mallory passed for %q, once %q", m.From, m.FromPrior)
			}
		case string(m.Plaintext) != ping && string(m.Plaintext) != attached && !bytes.Equal(m.Plaintext, toJSON(pingV2(alice.DID, bob.DID))):
			t.Errorf("Alice never sent %q", m.Plaintext)
		}
	})
}
