package envelope

import (
	"crypto/ed25519"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
)

var today = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// A jwtForgery is the makings of a JWT in which Carol says that she is now Alice.
type jwtForgery struct {
	header, claims object
	signer         *keys.Identity
	after          func(parts []string) []string
}

func forgeJWT(change func(*jwtForgery)) string {
	j := jwtForgery{
		header: object{"typ": "JWT", "alg": "EdDSA", "kid": carol.DID + carol.Document.Authentication[0].ID},
		claims: object{"iss": carol.DID, "sub": alice.DID, "iat": today.Unix()},
		signer: carol, after: func(parts []string) []string { return parts },
	}
	change(&j)
	parts := []string{encode(toJSON(j.header)), encode(toJSON(j.claims))}
	parts = append(parts, encode(j.signer.Sign([]byte(strings.Join(parts, ".")))))
	return strings.Join(j.after(parts), ".")
}

func jwtHeader(name string, value any) func(*jwtForgery) {
	return func(j *jwtForgery) { j.header[name] = value }
}

func jwtClaim(name string, value any) func(*jwtForgery) {
	return func(j *jwtForgery) { j.claims[name] = value }
}

func openRotation(change func(*v2Forgery)) (*Message, error) {
	return Opener{Keys: ring{bob}, Now: func() time.Time { return today }}.Open(forgeV2(change))
}

func TestFromPriorNamesThePriorDID(t *testing.T) {
	for _, prior := range []*keys.Identity{bob, carol, mallory} {
		jwt := must(SignFromPrior(prior, alice.DID+"#key-2", today))
		if m := must(openRotation(claim("from_prior", jwt))); m.FromPrior != prior.DID || m.From != alice.DID {
			t.Errorf("got %q, once %q", m.From, m.FromPrior)
		}
		want := toJSON(object{"iss": prior.DID, "sub": alice.DID, "iat": today.Unix()})
		if got := toJSON(fromJSON(must(decode(strings.Split(jwt, ".")[1])))); string(got) != string(want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestFromPriorTakesWhatOtherAgentsWrite(t *testing.T) {
	for name, change := range map[string]func(*jwtForgery){
		"unchanged":               func(*jwtForgery) {},
		"a relative kid":          jwtHeader("kid", carol.Document.Authentication[0].ID),
		"no typ":                  func(j *jwtForgery) { delete(j.header, "typ") },
		"no iat":                  jwtClaim("iat", nil),
		"us as the audience":      jwtClaim("aud", bob.DID),
		"us among the audience":   jwtClaim("aud", []string{mallory.DID, did.Short(bob.DID)}),
		"a clock a little behind": jwtClaim("exp", float64(today.Unix())-59.5),
		"a clock a little ahead":  jwtClaim("nbf", today.Unix()+60),
	} {
		t.Run(name, func(t *testing.T) {
			if m, err := openRotation(claim("from_prior", forgeJWT(change))); err != nil || m.FromPrior != carol.DID {
				t.Errorf("got %+v, %v", m, err)
			}
		})
	}
}

func TestFromPriorRefusesForgeries(t *testing.T) {
	replace := func(i int, part string) func(*jwtForgery) {
		return func(j *jwtForgery) { j.after = func(parts []string) []string { parts[i] = part; return parts } }
	}
	for name, c := range map[string]struct {
		change func(*jwtForgery)
		kind   error
		words  string
	}{
		"another's signature":  {func(j *jwtForgery) { j.signer = alice }, ErrForged, "signature"},
		"a key of another DID": {func(j *jwtForgery) { j.signer, j.header["kid"] = alice, alice.DID+"#key-1" }, ErrForged, "kid"},
		"our fragment under another DID": {
			jwtHeader("kid", alice.DID+carol.Document.Authentication[0].ID), ErrForged, "kid",
		},
		"a key that the header brings": {func(j *jwtForgery) {
			j.signer, j.header["jwk"] = alice, okp("", "Ed25519", alice.Verkey[:], nil)
		}, ErrForged, "signature"},
		"a key for key agreement": {jwtHeader("kid", carol.DID+carol.Document.KeyAgreement[0].ID), ErrForged, "kid"},
		"no kid":                  {jwtHeader("kid", nil), ErrForged, "kid"},
		"no signature":            {replace(2, ""), ErrForged, "signature"},
		"a signature of zeros":    {replace(2, encode(make([]byte, ed25519.SignatureSize))), ErrForged, "signature"},
		"changed claims":          {replace(1, encode(toJSON(object{"iss": carol.DID, "sub": alice.DID}))), ErrForged, "signature"},
		"a rotation to another":   {jwtClaim("sub", mallory.DID), ErrForged, "sub"},
		"another audience":        {jwtClaim("aud", mallory.DID), ErrForged, "aud"},
		"an empty audience":       {jwtClaim("aud", []string{}), ErrForged, "aud"},
		"too large an audience":   {jwtClaim("aud", make([]string, maxList+1)), ErrTooLarge, "aud"},
		"expired":                 {jwtClaim("exp", today.Unix()-60), ErrForged, "expired"},
		"expired in 1970":         {jwtClaim("exp", 0), ErrForged, "expired"},
		"not yet valid":           {jwtClaim("nbf", today.Unix()+61), ErrForged, "not yet"},
		"a rotation to itself": {func(j *jwtForgery) {
			j.signer, j.header["kid"], j.claims["iss"] = alice, alice.DID+"#key-1", alice.DID
		}, ErrMalformed, "itself"},
		"no iss":                {jwtClaim("iss", nil), ErrMalformed, "iss"},
		"an unknown method":     {jwtClaim("iss", "did:web:carol.example"), ErrUnsupported, "did:web"},
		"an unknown short form": {jwtClaim("iss", did.Short(bob.DID)), ErrForged, "short form"},
		"no sub":                {jwtClaim("sub", nil), ErrUnsupported, "ends a relationship"},
		"no algorithm":          {jwtHeader("alg", "none"), ErrUnsupported, "none"},
		"a critical extension":  {jwtHeader("crit", []string{"b64"}), ErrUnsupported, "crit"},
		"another type":          {jwtHeader("typ", "vc+jwt"), ErrUnsupported, "vc+jwt"},
		"a bad header":          {replace(0, "!"), ErrMalformed, "header"},
		"bad claims":            {replace(1, "!"), ErrMalformed, "from_prior"},
		"a bad signature":       {replace(2, "!"), ErrMalformed, "signature"},
		"four parts":            {replace(2, "a.b"), ErrMalformed, "not a JWT"},
		"empty":                 {func(j *jwtForgery) { j.after = func([]string) []string { return nil } }, ErrMalformed, "not a JWT"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := openRotation(claim("from_prior", forgeJWT(c.change)))
			refused(t, err, c.kind, c.words)
		})
	}
}

func TestFromPriorNeedsAProvenSender(t *testing.T) {
	for _, sub := range []string{alice.DID, "#key-1"} {
		_, err := openRotation(func(f *v2Forgery) {
			f.anoncrypt("XC20P")
			f.message["from_prior"] = forgeJWT(jwtClaim("sub", sub))
		})
		refused(t, err, ErrForged, "proven sender")
	}
}

func TestSignFromPriorNeedsAnotherDID(t *testing.T) {
	for _, next := range []string{"", "alice", bob.DID, did.Short(bob.DID)} {
		_, err := SignFromPrior(bob, next, today)
		refused(t, err, ErrMalformed, "another DID")
	}
}
