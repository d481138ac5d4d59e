package host

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/envelope"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
	"github.com/parley-engine/parley/message"
)

// A peer is the other party, whose messages the test writes.
type peer struct {
	*keys.Identity
	r  rig
	to did.Verkey // The host's key for DIDComm v1.
}

func (r rig) newPeer(method did.Method, services ...did.Service) peer {
	r.t.Helper()
	identity, err := keys.Generate(method, services...)
	must(r.t, err)
	return peer{identity, r, r.public.Verkey}
}

func (r rig) peerV1() peer {
	return r.newPeer(did.Peer4, did.Service{Type: did.V1, Endpoint: r.box.URL})
}
func (r rig) peerV2() peer {
	return r.newPeer(did.Peer4, did.Service{Type: did.V2, Endpoint: r.box.URL})
}

// aries returns a message with further fields, each written as `"name": value`.
func aries(kind message.Type, id string, fields ...string) string {
	return fmt.Sprintf(`{"@type": %q, %s}`, kind, strings.Join(append(fields, field("@id", id)), ", "))
}

func field(name, value string) string { return fmt.Sprintf("%q: %q", name, value) }
func onThread(thid string) string     { return `"~thread": {` + field("thid", thid) + `}` }

func (p peer) v1(kind message.Type, id string, fields ...string) []byte {
	p.r.t.Helper()
	packed, err := envelope.PackV1([]byte(aries(kind, id, fields...)), p.Identity, []did.Verkey{p.to})
	must(p.r.t, err)
	return packed
}

func (p peer) v2(kind message.Type, id string, fields ...string) []byte {
	p.r.t.Helper()
	fields = append(fields, field("type", string(kind)), field("id", id), field("from", p.DID), `"body": {}`)
	packed, err := envelope.PackV2([]byte("{"+strings.Join(fields, ", ")+"}"), p.Identity, p.r.public.Document)
	must(p.r.t, err)
	return packed
}

func (p peer) pingV1(id string, fields ...string) []byte {
	return p.v1(ping1.Type("ping"), id, fields...)
}
func (p peer) pingV2(id string, fields ...string) []byte {
	return p.v2(ping2.Type("ping"), id, fields...)
}

// A peer is its own keyring.

func (p peer) ByDID(id string) (*keys.Identity, error) { return p.ifOurs(did.Same(id, p.DID)) }

func (p peer) ByVerkey(key did.Verkey) (*keys.Identity, error) { return p.ifOurs(key == p.Verkey) }

func (p peer) ifOurs(ours bool) (*keys.Identity, error) {
	if !ours {
		return nil, keys.ErrNotFound
	}
	return p.Identity, nil
}

// reads checks that the host's next post is for this peer, and has a message of a name.
func (p peer) reads(name string) (*message.Message, *envelope.Message) {
	p.r.t.Helper()
	opened, err := envelope.Opener{Keys: p}.Open(p.r.nextPost())
	must(p.r.t, err)
	m, err := message.Decode(opened.Plaintext, message.Limits{})
	if must(p.r.t, err); m.Type.Name() != name {
		p.r.t.Fatalf("got %s, want %s", opened.Plaintext, name)
	}
	return m, opened
}

// readsReport takes the end of a code, since the dialects begin it differently.
func (p peer) readsReport(code string) {
	p.r.t.Helper()
	if m, _ := p.reads("problem-report"); !strings.HasSuffix(string(m.Report.Code), code) {
		p.r.t.Fatalf("the report has %s, want %s", m.Report.Code, code)
	}
}

// request asks for a connection, on a thread that is named for the peer's key.
func (p peer) request(invitation string) []byte {
	return p.v1(DIDExchange.Type("request"), p.Verkey.String(), field("did", p.DID), `"~thread": {`+field("pthid", invitation)+`}`)
}

// asks goes as far as the response, and returns the id of the pending connection.
func (p peer) asks(invitation string) (peer, string) {
	p.r.t.Helper()
	p.r.deliver(http.StatusAccepted, p.request(invitation))
	_, opened := p.reads("response")
	p.to = opened.SenderKey
	return p, derive("admitted", invitation, p.DID)
}

// connect makes a connection from the standing invitation.
func (r rig) connect() (peer, Connection) {
	r.t.Helper()
	p, id := r.peerV1().asks(r.standingID())
	r.deliver(http.StatusAccepted, p.v1(DIDExchange.Type("complete"), uuid.NewString(), onThread(p.Verkey.String())))
	return p, r.wantState(id, Open)
}

// service says where the peer is, as an invitation or ~service does, and may list the keys of others too.
func (p peer) service(others ...peer) string {
	listed := strconv.Quote(p.Verkey.DID())
	for _, other := range others {
		listed += ", " + strconv.Quote(other.Verkey.DID())
	}
	return fmt.Sprintf(`{"recipientKeys": [%s], "serviceEndpoint": %q}`, listed, p.r.box.URL)
}

// invites returns a link that offers DID Exchange, with a request if one is given.
func (p peer) invites(id string, request ...string) string {
	fields := []string{`"services": [` + p.service() + `]`, fmt.Sprintf(`"handshake_protocols": [%q]`, DIDExchange)}
	if text := cmp.Or(request...); text != "" {
		fields = append(fields, `"requests~attach": [{"@id": "0", "data": {"json": `+text+`}}]`)
	}
	return asLink(aries(OutOfBand.Type("invitation"), id, fields...))
}

func asLink(invitation string) string {
	return "didcomm://invite?oob=" + base64.RawURLEncoding.EncodeToString([]byte(invitation))
}

// replaces returns the header in which a prior DID hands over to this peer's.
func (p peer) replaces(prior peer) string {
	p.r.t.Helper()
	jwt, err := envelope.SignFromPrior(prior.Identity, p.DID, p.r.clock.Now())
	must(p.r.t, err)
	return field("from_prior", jwt)
}
