package keys

import (
	"crypto/ed25519"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/parley-engine/parley/examples/agent/internal/did"
)

// The did:key specification gives these for the seed of zeros.
func TestKeysComeFromTheSeedAsInTheSpecification(t *testing.T) {
	identity := must(restore("did:key:z6MkiTBz1ymuepAQ4HEHYSF1H8quG5GLVVQR3djdX3mDooWp", make([]byte, ed25519.SeedSize)))
	agreement := did.Verkey(identity.Agreement().PublicKey().Bytes()) // For its base58.
	if identity.Verkey.String() != "4zvwRjXUKGfvwnParsHAS3HuSVzV5cA4McphgmoCtajS" ||
		agreement.String() != "7By6kV2t2d188odEM4ExAve1UithKT6dLva4dwsDT3ak" {
		t.Errorf("got %v and %v", identity.Verkey, agreement)
	}
	if !ed25519.Verify(identity.Verkey[:], []byte("hello"), identity.Sign([]byte("hello"))) {
		t.Error("the signature is wrong")
	}
}

func TestASeedMustGiveEveryKeyOfItsDID(t *testing.T) {
	ours := must(Generate(did.Peer2))
	own, other := strings.Split(ours.DID, "."), strings.Split(must(Generate(did.Peer2)).DID, ".")
	const signing, agreement = 1, 2
	for _, keys := range [][]string{
		{other[signing], own[agreement]},
		{own[signing], other[agreement]},
		{own[signing], own[agreement], other[signing]},
		{own[signing], own[agreement], other[agreement]},
	} {
		id := "did:peer:2." + strings.Join(keys, ".")
		if _, err := restore(id, ours.signing.Seed()); !strings.Contains(fmt.Sprint(err), "the seed is not that of") {
			t.Errorf("%s: got the error %v", id, err)
		}
	}
}

func TestAnIdentityPrintsAsItsDID(t *testing.T) {
	identity := must(Generate(did.Key))
	for _, verb := range []string{"%v", "%+v", "%#v", "%x", "%d"} {
		if got := fmt.Sprintf(verb+verb, identity, *identity); got != identity.DID+identity.DID {
			t.Errorf("%s gives %s", verb, got)
		}
	}
	var log strings.Builder
	slog.New(slog.NewJSONHandler(&log, nil)).Info("", "as", identity)
	if seed := must(json.Marshal(identity.signing.Seed())); strings.Contains(log.String(), string(seed[1:20])) {
		t.Errorf("the log has the seed: %s", &log)
	}
}
