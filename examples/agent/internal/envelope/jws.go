package envelope

import (
	"crypto/ed25519"
	"fmt"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/parley-engine/parley/examples/agent/internal/did"
)

const edDSA = "EdDSA"

type jwsHeader struct {
	Typ  string         `json:"typ,omitempty"`
	Alg  string         `json:"alg"`
	Crv  string         `json:"crv,omitempty"`
	KID  string         `json:"kid,omitempty"`
	JWK  *jwk           `json:"jwk,omitempty"`
	Crit jsontext.Value `json:"crit,omitzero"`
}

type jwk struct {
	Kty string `json:"kty"`
	Crv string `json:"crv"`
	X   blob   `json:"x"`
	KID string `json:"kid,omitempty"`
}

func readJWSHeader(protected string) (header jwsHeader, err error) {
	if err := decodePart("JWS header", protected, &header); err != nil {
		return header, err
	}
	if header.Alg != edDSA || header.Crit != nil {
		return header, fmt.Errorf("%w: a JWS with alg %.40q, or with crit", ErrUnsupported, header.Alg)
	}
	return header, nil
}

func verify(key did.Verkey, signed string, signature []byte) error {
	// Package ed25519 takes keys of low order, for which anyone can sign.
	if _, err := key.X25519(); err != nil || !ed25519.Verify(key[:], []byte(signed), signature) {
		return fmt.Errorf("%w: the signature is wrong", ErrForged)
	}
	return nil
}
