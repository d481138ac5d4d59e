package envelope

import (
	"errors"
	"strings"
	"testing"
	"unicode"

	"github.com/go-json-experiment/json"

	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
)

// must is for steps that prepare a test, and fail only if the test is wrong.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func toJSON(value any) []byte { return must(json.Marshal(value, json.Deterministic(true))) }

func fromJSON(data []byte) object {
	var o object
	return *must(&o, json.Unmarshal(data, &o))
}

var (
	alice   = must(keys.Generate(did.Peer2, did.Service{Type: did.V2, Endpoint: "https://alice.example"}))
	bob     = must(keys.Generate(did.Peer4, did.Service{Type: did.V2, Endpoint: "https://bob.example"}))
	carol   = must(keys.Generate(did.Key))
	mallory = must(keys.Generate(did.Peer2))
)

type ring []*keys.Identity

func (r ring) ByDID(id string) (*keys.Identity, error) {
	for _, identity := range r {
		if did.Same(identity.DID, id) {
			return identity, nil
		}
	}
	return nil, keys.ErrNotFound
}

func (r ring) ByVerkey(key did.Verkey) (*keys.Identity, error) {
	for _, identity := range r {
		if identity.Verkey == key {
			return identity, nil
		}
	}
	return nil, keys.ErrNotFound
}

func open(t *testing.T, as *keys.Identity, data []byte) *Message {
	t.Helper()
	m, err := Opener{Keys: ring{as}}.Open(data)
	if err != nil {
		t.Fatal(err)
	}
	if m.To != as {
		t.Errorf("To = %v, want %v", m.To, as)
	}
	return m
}

func kinds(err error) (found []error) {
	for _, kind := range []error{ErrTooLarge, ErrMalformed, ErrUnsupported, ErrNotForUs, ErrForged} {
		if errors.Is(err, kind) {
			found = append(found, kind)
		}
	}
	return found
}

func fitForALog(err error) bool {
	return len(err.Error()) < 1000 && !strings.ContainsFunc(err.Error(), unicode.IsControl)
}

// refused checks the kind of an error, and by its words which check gave it.
func refused(t *testing.T, err, kind error, words string) {
	t.Helper()
	if len(kinds(err)) != 1 || !errors.Is(err, kind) || !strings.Contains(err.Error(), words) || !fitForALog(err) {
		t.Errorf("got the error %.300v, want %q with %q", err, kind, words)
	}
}

func okp(kid, curve string, public, secret []byte) object {
	return object{"kid": kid, "kty": "OKP", "crv": curve, "x": encode(public), "d": encode(secret)}
}
