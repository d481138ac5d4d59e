package envelope

import (
	"context"
	"crypto/ecdh"
	"crypto/ed25519"
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
)

const peersDir = "../../../../.ci/peers"

// A nodeParty is a DID as the script takes it.
type nodeParty struct {
	DID         string   `json:"did"`
	Signing     object   `json:"signing"`
	Agreement   []object `json:"agreement"`
	RoutingKeys []string `json:"routingKeys"`
}

// publicly shows Node an identity of ours, under one of its names and without its secrets.
func publicly(i *keys.Identity, id string, routing ...string) nodeParty {
	signing, agreement := i.Document.Authentication[0], i.Document.KeyAgreement[0]
	return nodeParty{
		id, okp(id+signing.ID, "Ed25519", signing.Key[:], nil),
		[]object{okp(id+agreement.ID, "X25519", agreement.Key.Bytes(), nil)}, routing,
	}
}

// newNodeParty makes a party whose secrets only Node uses. It has two keys for key agreement.
func newNodeParty(id string) (nodeParty, *did.Document) {
	signing := ed25519.NewKeyFromSeed(random(ed25519.SeedSize))
	verkey := did.Verkey(signing[ed25519.SeedSize:])
	party := nodeParty{DID: id, Signing: okp(id+"#sign", "Ed25519", verkey[:], signing.Seed())}
	doc := &did.Document{ID: id, Authentication: []did.SigningKey{{ID: "#sign", Key: verkey}}}
	for _, name := range []string{"#z", "#a"} { // Out of order, for apv.
		key := must(ecdh.X25519().GenerateKey(rand.Reader))
		party.Agreement = append(party.Agreement, okp(id+name, "X25519", key.PublicKey().Bytes(), key.Bytes()))
		doc.KeyAgreement = append(doc.KeyAgreement, did.AgreementKey{ID: name, Key: key.PublicKey()})
	}
	return party, doc
}

type nodeAnswer struct {
	Message  object `json:"message"`
	Sender   string `json:"sender"`
	Prior    string `json:"prior"`
	Envelope string `json:"envelope"`
	Rejected string `json:"rejected"`
}

// startNode runs didcomm-node until the test ends, and returns a way to ask it.
func startNode(t *testing.T) func(*testing.T, object) nodeAnswer {
	stop := t.Skipf
	if os.Getenv("PARLEY_REQUIRE_PEERS") != "" {
		stop = t.Fatalf
	}
	const install = "npm ci --ignore-scripts --prefix .ci/peers"
	if _, err := exec.LookPath("node"); err != nil {
		stop("Node is missing: install Node 20 or later, then run %q at the repository's root", install)
	}
	if _, err := os.Stat(filepath.Join(peersDir, "node_modules", "didcomm-node")); err != nil {
		stop("didcomm-node is missing: run %q at the repository's root", install)
	}
	must(os.ReadDir(peersDir)) // The test cache does not see what Node reads.
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	cmd := exec.CommandContext(ctx, "node", "didcomm-node.js")
	cmd.Dir, cmd.Stderr = peersDir, os.Stderr
	requests, answers := must(cmd.StdinPipe()), jsontext.NewDecoder(must(cmd.StdoutPipe()))
	must(0, cmd.Start())
	t.Cleanup(func() {
		cancel()
		_ = cmd.Wait() // It was killed.
	})
	return func(t *testing.T, request object) (answer nodeAnswer) {
		t.Helper()
		_, err := fmt.Fprintf(requests, "%s\n", toJSON(request))
		if err == nil {
			err = json.UnmarshalDecode(answers, &answer)
		}
		if err != nil {
			t.Fatal(err)
		}
		return answer
	}
}

func TestDIDCommNode(t *testing.T) {
	ask := startNode(t)
	node, nodeDoc := newNodeParty("did:example:node")
	old, oldDoc := newNodeParty("did:example:old")
	short := did.Short(bob.DID)
	parties := []nodeParty{node, old, publicly(alice, alice.DID), publicly(bob, bob.DID), publicly(bob, short), publicly(carol, carol.DID)}
	opener := Opener{Keys: ring{alice, bob, carol}, Resolve: knowing(nodeDoc, oldDoc)}

	for name, c := range map[string]struct {
		sender, prior *keys.Identity
		from          string
	}{
		"anoncrypt":                   {},
		"authcrypt from did:peer:2":   {sender: alice, from: alice.DID},
		"authcrypt from did:peer:4":   {sender: bob, from: bob.DID},
		"authcrypt from a short form": {sender: bob, from: short},
		"authcrypt from did:key":      {sender: carol, from: carol.DID},
		"from_prior":                  {sender: alice, from: alice.DID, prior: bob},
	} {
		t.Run("opens our "+name, func(t *testing.T) {
			want := nodeAnswer{Message: pingV2(c.from, node.DID)}
			if c.sender != nil {
				want.Sender = c.from + c.sender.Document.KeyAgreement[0].ID
			}
			if c.prior != nil {
				want.Prior, want.Message["from_prior"] = c.prior.DID, must(SignFromPrior(c.prior, c.from, today))
			}
			packed := must(PackV2(toJSON(want.Message), c.sender, nodeDoc))
			// Each of its keys opens the envelope alone.
			for _, key := range node.Agreement {
				device := node
				device.Agreement = []object{key}
				got := ask(t, object{"parties": append(parties, device), "as": []string{node.DID}, "unpack": string(packed)})
				if !reflect.DeepEqual(got, want) {
					t.Errorf("got %+v\nwant %+v", got, want)
				}
			}
		})
	}

	t.Run("refuses our from_prior with a changed signature", func(t *testing.T) {
		message := pingV2(alice.DID, node.DID)
		message["from_prior"] = forgeJWT(func(j *jwtForgery) { j.signer = mallory })
		got := ask(t, object{"parties": parties, "as": []string{node.DID}, "unpack": string(must(PackV2(toJSON(message), alice, nodeDoc)))})
		if !strings.Contains(got.Rejected, "signature") {
			t.Errorf("got %+v", got)
		}
	})

	for name, c := range map[string]struct {
		to          *keys.Identity
		as          string
		from, prior string
		options     object
	}{
		"anoncrypt with A256CBC-HS512": {to: alice, as: alice.DID, options: object{"enc_alg_anon": "A256cbcHs512EcdhEsA256kw"}},
		"anoncrypt with A256GCM":       {to: alice, as: alice.DID, options: object{"enc_alg_anon": "A256gcmEcdhEsA256kw"}},
		"anoncrypt with XC20P":         {to: alice, as: alice.DID, options: object{"enc_alg_anon": "Xc20pEcdhEsA256kw"}},
		"authcrypt to did:peer:2":      {to: alice, as: alice.DID, from: node.DID},
		"authcrypt to did:peer:4":      {to: bob, as: bob.DID, from: node.DID},
		"authcrypt to a short form":    {to: bob, as: short, from: node.DID},
		"authcrypt to did:key":         {to: carol, as: carol.DID, from: node.DID},
		"authcrypt within anoncrypt":   {to: alice, as: alice.DID, from: node.DID, options: object{"protect_sender": true}},
		"from_prior":                   {to: alice, as: alice.DID, from: node.DID, prior: old.DID},
	} {
		t.Run("we open its "+name, func(t *testing.T) {
			want := pingV2(c.from, c.as)
			pack := object{"message": want, "to": c.as, "prior": c.prior, "options": c.options}
			if c.from != "" {
				pack["from"] = c.from
			}
			answer := ask(t, object{"parties": parties, "as": []string{node.DID, old.DID}, "pack": pack})
			m, err := opener.Open([]byte(answer.Envelope))
			if err != nil {
				t.Fatal(err, answer.Rejected)
			}
			got := fromJSON(m.Plaintext)
			delete(got, "from_prior")
			if !reflect.DeepEqual(got, want) || m.To != c.to || m.From != c.from || m.FromPrior != c.prior {
				t.Errorf("got %s to %v from %q, once %q", m.Plaintext, m.To, m.From, m.FromPrior)
			}
		})
	}

	t.Run("we refuse its signed message", func(t *testing.T) {
		pack := object{"message": pingV2(node.DID, alice.DID), "to": alice.DID, "signer": node.DID, "options": object{}}
		_, err := opener.Open([]byte(ask(t, object{"parties": parties, "as": []string{node.DID}, "pack": pack}).Envelope))
		refused(t, err, ErrUnsupported, "signed message")
	})

	t.Run("takes mediators in the order that we do", func(t *testing.T) {
		route := []string{carol.DID + carol.Document.KeyAgreement[0].ID, bob.DID + "#key-2"}
		message := pingV2("", alice.DID)
		pack := object{"message": message, "to": alice.DID, "options": object{}}
		theirs := ask(t, object{"parties": append(parties, publicly(alice, alice.DID, route...)), "as": []string{}, "pack": pack}).Envelope
		for _, packed := range [][]byte{[]byte(theirs), must(PackV2(toJSON(message), nil, alice.Document, route...))} {
			open(t, alice, relay(t, bob, alice.DID, relay(t, carol, route[1], packed)))
		}
	})
}
