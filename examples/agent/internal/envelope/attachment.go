package envelope

import (
	"crypto/ed25519"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/google/uuid"

	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
)

type attachment struct {
	ID       string `json:"@id"`
	MimeType string `json:"mime-type"`
	Data     struct {
		Base64 string `json:"base64"`
		JWS    struct {
			signature  `json:",inline"`
			Signatures []signature `json:"signatures,omitempty"`
		} `json:"jws"`
	} `json:"data"`
}

type signature struct {
	Header struct {
		KID string `json:"kid"`
	} `json:"header"`
	Protected string `json:"protected"`
	Signature blob   `json:"signature"`
}

// SignAttachment returns an Aries attachment (RFC 0017), as JSON, that holds content
// and a signature of it. For did_rotate~attach, the content is the new DID, the
// type is "text/string", and the signer is the identity of the invitation.
func SignAttachment(content []byte, mimeType string, signer *keys.Identity) ([]byte, error) {
	kid := signer.Verkey.DID()
	protected, err := encodePart(jwsHeader{Alg: edDSA, KID: kid, JWK: &jwk{"OKP", "Ed25519", signer.Verkey[:], kid}})
	if err != nil {
		return nil, err
	}
	a := attachment{ID: uuid.NewString(), MimeType: mimeType}
	a.Data.Base64 = base64.StdEncoding.EncodeToString(content)
	a.Data.JWS.Header.KID, a.Data.JWS.Protected = kid, protected
	a.Data.JWS.Signature = signer.Sign([]byte(protected + "." + encode(content)))
	return json.Marshal(a)
}

// VerifyAttachment returns the content of a signed attachment. It must have a
// signature, and each that it has must be by one of the trusted keys. For
// did_rotate~attach those are the invitation's recipient keys, and the caller must
// still compare the content with the DID in the message.
func VerifyAttachment(data []byte, trusted ...did.Verkey) ([]byte, error) {
	if err := checkSize(data); err != nil {
		return nil, err
	}
	var a attachment
	if err := unmarshal("attachment", data, &a); err != nil {
		return nil, err
	}
	// Agents write the content in either alphabet of base64, and sign it in base64url.
	content, err := decode(strings.NewReplacer("+", "-", "/", "_").Replace(a.Data.Base64))
	if err != nil {
		return nil, fmt.Errorf("%w: attachment: %w", ErrMalformed, err)
	}
	signatures := a.Data.JWS.Signatures
	if a.Data.JWS.Protected != "" {
		signatures = append(signatures, a.Data.JWS.signature)
	}
	switch {
	case len(signatures) == 0:
		return nil, fmt.Errorf("%w: the attachment is not signed", ErrForged)
	case len(signatures) > MaxRecipients:
		return nil, fmt.Errorf("%w: %d signatures", ErrTooLarge, len(signatures))
	}
	for _, s := range signatures {
		if err := s.verify(encode(content), trusted); err != nil {
			return nil, err
		}
	}
	return content, nil
}

func (s signature) verify(payload string, trusted []did.Verkey) error {
	header, err := readJWSHeader(s.Protected)
	if err != nil {
		return err
	}
	// A signature can name its key in three places. All must agree.
	var named []did.Verkey
	for _, kid := range []string{s.Header.KID, header.KID} {
		if kid != "" {
			key, err := did.ParseVerkey(kid)
			if err != nil {
				return classify("kid", err)
			}
			named = append(named, key)
		}
	}
	if key := header.JWK; key != nil {
		if key.Kty != "OKP" || key.Crv != "Ed25519" || len(key.X) != ed25519.PublicKeySize {
			return fmt.Errorf("%w: a jwk that is not an Ed25519 key", ErrUnsupported)
		}
		named = append(named, did.Verkey(key.X))
	}
	if named = slices.Compact(named); len(named) != 1 || !slices.Contains(trusted, named[0]) {
		return fmt.Errorf("%w: the signature does not name one trusted key", ErrForged)
	}
	return verify(named[0], s.Protected+"."+payload, s.Signature)
}
