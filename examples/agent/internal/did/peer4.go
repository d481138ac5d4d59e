package did

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"regexp"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/mr-tron/base58"
)

var peer4Syntax = regexp.MustCompile(`^did:peer:4(z[1-9a-km-zA-HJ-NP-Z]{46})(?::(z[1-9a-km-zA-HJ-NP-Z]+))?$`)

func newPeer4(signing, agreeing string, services []Service) (string, error) {
	doc := object{
		"@context": []string{
			"https://www.w3.org/ns/did/v1",
			"https://w3id.org/security/suites/ed25519-2020/v1",
			"https://w3id.org/security/suites/x25519-2020/v1",
		},
		"verificationMethod": []object{
			{"id": "#key-1", "type": "Ed25519VerificationKey2020", "publicKeyMultibase": signing},
			{"id": "#key-2", "type": "X25519KeyAgreementKey2020", "publicKeyMultibase": agreeing},
		},
		"authentication": []string{"#key-1"},
		"keyAgreement":   []string{"#key-2"},
	}
	var list []object
	for i, service := range services {
		written, err := service.write(i, func(word string) string { return word })
		if err != nil {
			return "", err
		}
		list = append(list, written)
		doc["service"] = list
	}
	data, err := marshal(doc)
	if err != nil {
		return "", err
	}
	if len(data) > MaxLength {
		return "", fmt.Errorf("%w: a document of %d bytes", ErrTooLong, len(data))
	}
	encoded := multikey(codecJSON, data)
	return string(Peer4) + hashOf(encoded) + ":" + encoded, nil
}

func hashOf(encoded string) string {
	sum := sha256.Sum256([]byte(encoded))
	return multikey(codecSHA256, sum[:])
}

func resolvePeer4(id string) (*Document, error) {
	match := peer4Syntax.FindStringSubmatch(id)
	switch {
	case match == nil:
		return nil, fmt.Errorf("%w: not a did:peer:4", ErrMalformed)
	case match[2] == "":
		return nil, ErrShortForm
	case match[1] != hashOf(match[2]):
		return nil, fmt.Errorf("%w: the hash of a did:peer:4 is not that of its document", ErrMalformed)
	}
	data, err := base58.Decode(match[2][1:])
	data, ok := bytes.CutPrefix(data, []byte(codecJSON))
	if err != nil || !ok {
		return nil, fmt.Errorf("%w: the document of a did:peer:4 is not JSON", ErrMalformed)
	}
	return readDocument(id, data)
}

// A wireMethod is a verification method: a key in one of three encodings.
type wireMethod struct {
	ID        string `json:"id"`
	Type      string `json:"type"`
	Multibase string `json:"publicKeyMultibase"`
	Base58    string `json:"publicKeyBase58"`
	JWK       struct {
		Type  string `json:"kty"`
		Curve string `json:"crv"`
		X     string `json:"x"`
	} `json:"publicKeyJwk"`
}

func readDocument(id string, data []byte) (*Document, error) {
	var wire *struct {
		ID             string           `json:"id"`
		Methods        []wireMethod     `json:"verificationMethod"`
		Authentication []jsontext.Value `json:"authentication"`
		KeyAgreement   []jsontext.Value `json:"keyAgreement"`
		Services       []jsontext.Value `json:"service"`
	}
	switch err := unmarshal("document", data, &wire); {
	case err != nil:
		return nil, err
	case wire == nil:
		return nil, fmt.Errorf("%w: the document is null", ErrMalformed)
	case wire.ID != "":
		return nil, fmt.Errorf("%w: the document of a did:peer:4 has an id of its own", ErrMalformed)
	}
	methods := map[string]wireMethod{}
	for _, method := range wire.Methods {
		if _, twice := methods[method.ID]; twice {
			return nil, fmt.Errorf("%w: two keys have the id %.40q", ErrMalformed, method.ID)
		}
		methods[method.ID] = method
	}
	doc := &Document{ID: id}
	err := readKeys(wire.Authentication, methods, doc.addAuthentication)
	if err == nil {
		err = readKeys(wire.KeyAgreement, methods, doc.addAgreement)
	}
	if err == nil {
		doc.Services, err = readServices(wire.Services)
	}
	if err != nil {
		return nil, err
	}
	return doc, nil
}

// readKeys adds the keys of one purpose. Each entry is a method, or the id of one.
func readKeys(entries []jsontext.Value, methods map[string]wireMethod, add func(string, material) error) error {
	for _, entry := range entries {
		var method wireMethod
		var reference string
		if json.Unmarshal(entry, &reference) == nil {
			if strings.HasPrefix(reference, "did:") {
				continue // A key of another DID.
			}
			method = methods[reference]
		} else if err := unmarshal("key", entry, &method); err != nil {
			return err
		}
		if method.ID == "" {
			return fmt.Errorf("%w: a key is listed and not defined", ErrMalformed)
		}
		key, err := method.material()
		if err == nil {
			err = add(method.ID, key)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// material has no codec for a key of a type that this package does not know.
func (m wireMethod) material() (material, error) {
	switch {
	case m.Multibase != "":
		return parseMultikey(m.Multibase)
	case m.Base58 != "":
		raw, err := decodeKey(m.Base58)
		return material{codecs[m.Type], raw}, err
	case m.JWK.Type == "OKP":
		raw, err := base64.RawURLEncoding.DecodeString(m.JWK.X)
		if err != nil {
			return material{}, fmt.Errorf("%w: a JWK is not base64url", ErrMalformed)
		}
		return material{codecs[m.JWK.Curve], raw}, nil
	}
	return material{}, nil
}

// codecs has the types of verification methods, and the curves of JWKs.
var codecs = map[string]string{
	"Ed25519VerificationKey2018": codecEd25519, "Ed25519": codecEd25519,
	"X25519KeyAgreementKey2019": codecX25519, "X25519": codecX25519,
}
