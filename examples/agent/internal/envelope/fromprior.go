package envelope

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
)

// clockSkew is how far a signer's clock may be from ours.
const clockSkew = time.Minute

// claims are those of a JWT (RFC 7519). Times are seconds since 1970.
type claims struct {
	Issuer    string   `json:"iss"`
	Subject   string   `json:"sub"`
	Audience  audience `json:"aud,omitzero"`
	IssuedAt  float64  `json:"iat"`
	NotBefore *float64 `json:"nbf,omitzero"`
	Expires   *float64 `json:"exp,omitzero"`
}

// An audience is one string, or a list.
type audience []string

func (a *audience) UnmarshalJSONFrom(dec *jsontext.Decoder) error {
	if dec.PeekKind() == '"' {
		*a = audience{""}
		return json.UnmarshalDecode(dec, &(*a)[0])
	}
	return json.UnmarshalDecode(dec, (*[]string)(a))
}

// SignFromPrior returns the JWT in which an identity of ours says that the DID next
// has replaced it at a time. Put it in the "from_prior" header of each v2 message
// from next, until the peer has sent one to next. [Opener.Open] checks that header.
func SignFromPrior(prior *keys.Identity, next string, at time.Time) (string, error) {
	next, _ = did.Split(next)
	if !strings.HasPrefix(next, "did:") || did.Same(next, prior.DID) {
		return "", fmt.Errorf("%w: %.40q is not another DID", ErrMalformed, next)
	}
	header, err := encodePart(jwsHeader{Typ: "JWT", Alg: edDSA, Crv: "ED25519", KID: prior.DID + prior.Document.Authentication[0].ID})
	if err != nil {
		return "", err
	}
	payload, err := encodePart(claims{Issuer: prior.DID, Subject: next, IssuedAt: float64(at.Unix())})
	if err != nil {
		return "", err
	}
	signed := header + "." + payload
	return signed + "." + encode(prior.Sign([]byte(signed))), nil
}

// verifyFromPrior returns the DID that has signed that the sender of m replaces it.
func (o Opener) verifyFromPrior(jwt string, m *Message) (string, error) {
	parts := strings.SplitN(jwt, ".", 4)
	if len(parts) != 3 {
		return "", fmt.Errorf("%w: from_prior is not a JWT", ErrMalformed)
	}
	header, err := readJWSHeader(parts[0])
	if err != nil {
		return "", err
	}
	if header.Typ != "" && !strings.EqualFold(header.Typ, "JWT") {
		return "", fmt.Errorf("%w: from_prior has the typ %.40q", ErrUnsupported, header.Typ)
	}
	var c claims
	if err := decodePart("from_prior", parts[1], &c); err != nil {
		return "", err
	}
	if err := c.check(m, o.now()); err != nil {
		return "", err
	}
	prior, _ := did.Split(c.Issuer)
	doc, err := o.resolve(prior)
	if err != nil {
		return "", classify("the iss of from_prior", err)
	}
	key, err := doc.Signer(header.KID)
	if err != nil {
		return "", classify("the kid of from_prior", err)
	}
	signature, err := decode(parts[2])
	if err != nil {
		return "", fmt.Errorf("%w: the signature of from_prior: %w", ErrMalformed, err)
	}
	return prior, verify(key, parts[0]+"."+parts[1], signature)
}

func (c claims) check(m *Message, now time.Time) error {
	seconds := float64(now.Unix())
	switch {
	case c.Subject == "":
		return fmt.Errorf("%w: a from_prior without sub, which ends a relationship", ErrUnsupported)
	// Every peer of the signer has seen the JWT. Only the envelope shows who sends it now.
	case m.From == "" || !did.Same(c.Subject, m.From):
		return fmt.Errorf("%w: the sub of from_prior is not the proven sender", ErrForged)
	case did.Same(c.Issuer, c.Subject):
		return fmt.Errorf("%w: from_prior replaces a DID with itself", ErrMalformed)
	case c.Audience != nil && !slices.ContainsFunc(c.Audience, func(id string) bool { return did.Same(id, m.To.DID) }):
		return fmt.Errorf("%w: the aud of from_prior is another party", ErrForged)
	case c.Expires != nil && seconds >= *c.Expires+clockSkew.Seconds():
		return fmt.Errorf("%w: from_prior has expired", ErrForged)
	case c.NotBefore != nil && seconds < *c.NotBefore-clockSkew.Seconds():
		return fmt.Errorf("%w: from_prior is not yet valid", ErrForged)
	}
	return nil
}
