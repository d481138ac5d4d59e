package host

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/envelope"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
	"github.com/parley-engine/parley/threads"
)

// reheader changes the protected header of an envelope.
func reheader(t *testing.T, packed []byte, old, with string) []byte {
	t.Helper()
	protected := regexp.MustCompile(`"protected":"([^"]+)"`).FindSubmatch(packed)[1]
	header, err := decodeBase64(string(protected))
	if must(t, err); !bytes.Contains(header, []byte(old)) {
		t.Fatalf("%s has no %s", header, old)
	}
	changed := base64.RawURLEncoding.AppendEncode(nil, bytes.ReplaceAll(header, []byte(old), []byte(with)))
	return bytes.Replace(packed, protected, changed, 1)
}

// spoil changes the first byte of an envelope's ciphertext.
func spoil(packed []byte) []byte {
	const name = `"ciphertext":"`
	i := bytes.Index(packed, []byte(name)) + len(name)
	if packed[i] == 'A' {
		packed[i] = 'B'
	} else {
		packed[i] = 'A'
	}
	return packed
}

func TestABadEnvelopeGetsItsStatusAndTheHostServesOn(t *testing.T) {
	r := newRig(t)
	old, modern := r.peerV1(), r.peerV2()
	connected, c := r.connect()
	packed := func(data []byte, err error) []byte {
		must(t, err)
		return data
	}
	requestFor := func(id string) []byte {
		return old.v1(DIDExchange.Type("request"), "bad", field("did", id), `"~thread": {`+field("pthid", r.standingID())+`}`)
	}
	pairwise, err := did.Resolve(c.Ours)
	must(t, err)
	ariesPing := []byte(aries(ping1.Type("ping"), "bad"))
	v2Ping := fmt.Appendf(nil, `{"type": %q, "id": "bad", "from": %q, "body": {}}`, ping2.Type("ping"), modern.DID)

	for status, cases := range map[int]map[string][]byte{
		http.StatusBadRequest: {
			"no body":                   nil,
			"no JSON":                   []byte("hello"),
			"plaintext":                 v2Ping,
			"half an envelope":          modern.pingV2("bad")[:500],
			"deep nesting":              bytes.Repeat([]byte("["), MaxRequest),
			"no message inside":         packed(envelope.PackV1([]byte("{}"), connected.Identity, []did.Verkey{connected.to})),
			"a v2 message in a v1 one":  packed(envelope.PackV1(v2Ping, connected.Identity, []did.Verkey{connected.to})),
			"a request with a bad DID":  requestFor("did:peer:2.V"),
			"a request with no DID":     requestFor(""),
			"a request with a bad body": old.v1(DIDExchange.Type("request"), "bad", `"did": 1`),
		},
		http.StatusForbidden: {
			"v1 for another":               peer{old.Identity, r, modern.Verkey}.pingV1("bad"),
			"v2 for another":               packed(envelope.PackV2(v2Ping, modern.Identity, old.Document)),
			"v1 changed on the way":        spoil(connected.pingV1("bad")),
			"v2 changed on the way":        spoil(modern.pingV2("bad")),
			"anonymous v1":                 packed(envelope.PackV1(ariesPing, nil, []did.Verkey{connected.to})),
			"anonymous v2":                 packed(envelope.PackV2(v2Ping, nil, r.public.Document)),
			"v1 without a connection":      old.pingV1("bad"),
			"v1 on another's connection":   peer{old.Identity, r, connected.to}.pingV1("bad"),
			"v2 to a connection's DID":     packed(envelope.PackV2(v2Ping, modern.Identity, pairwise)),
			"v2 to change a connection":    modern.v2(DIDRotate.Type("hangup"), "bad"),
			"a request with another's DID": requestFor(connected.DID),
			"an unknown invitation":        old.request("unknown"),
			"no invitation":                old.request(""),
			"a request on a connection":    connected.request(r.standingID()),
		},
		http.StatusRequestEntityTooLarge: {
			"a byte too many": bytes.Repeat([]byte(" "), 256<<10+1),
			"too long a DID":  requestFor("did:peer:2" + strings.Repeat("a", did.MaxLength)),
		},
		http.StatusUnprocessableEntity: {
			"an unknown DID method":     requestFor("did:example:123"),
			"an unknown key type":       requestFor("did:key:zDnaerDaTF5BXEavCrfRZEk316dpbLsfPDZ3WJ5hRTPFU2169"),
			"a DID without an endpoint": requestFor(old.Verkey.DID()),
			"an unknown algorithm":      reheader(t, modern.pingV2("bad"), "A256KW", "A128KW"),
		},
	} {
		for name, body := range cases {
			t.Run(name, func(t *testing.T) {
				r := r
				r.t = t
				r.deliver(status, body)
				r.wantNoThread(r.DID(), "bad")
				r.wantNoThread(c.Self, "bad")
				r.deliver(http.StatusAccepted, connected.pingV1(name))
				r.thread(c.Self, name)
			})
		}
	}
	r.wantNoPost()
}

func TestOnlyAnEnvelopesContentTypeIsTaken(t *testing.T) {
	r := newRig(t)
	packed := r.peerV2().pingV2("ping")
	for _, kind := range []string{"", "application/json", "application/didcomm-plain+json", ";"} {
		r.serve(http.StatusUnsupportedMediaType, kind, bytes.NewReader(packed))
	}
	r.wantNoThread(r.DID(), "ping")
	for _, kind := range []string{envelope.MediaTypeV1, envelope.MediaTypeV2 + "; charset=utf-8", "application/ssi-agent-wire"} {
		r.serve(http.StatusAccepted, kind, bytes.NewReader(packed))
	}
}

func TestABodyIsReadOnlyToItsLimit(t *testing.T) {
	r := newRig(t)
	announced, streamed := bytes.NewReader(make([]byte, 1<<20)), bytes.NewReader(make([]byte, 1<<20))
	r.serve(http.StatusRequestEntityTooLarge, envelope.MediaTypeV2, announced)
	r.serve(http.StatusRequestEntityTooLarge, envelope.MediaTypeV2, io.MultiReader(streamed))
	if announced.Len() != 1<<20 || 1<<20-streamed.Len() > MaxRequest+1 {
		t.Errorf("left unread: %d bytes with a Content-Length, and %d without", announced.Len(), streamed.Len())
	}
	r.serve(http.StatusRequestTimeout, envelope.MediaTypeV2, iotest.ErrReader(io.ErrUnexpectedEOF))

	packed := r.peerV2().pingV2("ping")
	r.deliver(http.StatusAccepted, append(packed, bytes.Repeat([]byte(" "), 256<<10-len(packed))...))
}

func TestADuplicateAndAMessageThatDrawsAReportAreAccepted(t *testing.T) {
	r := newRig(t)
	p := r.peerV2()
	packed := p.pingV2("ping")
	r.deliver(http.StatusAccepted, packed)
	r.deliver(http.StatusAccepted, packed)
	if trail := r.thread(r.DID(), "ping").Trail; len(trail) != 1 {
		t.Errorf("the steps are %v", trail)
	}
	r.wantNoPost()
	r.deliver(http.StatusAccepted, p.pingV2("again", field("thid", "ping")))
	p.readsReport("e.m.req.unexpected-message")
}

func TestWhatWasNotStoredIsNotAccepted(t *testing.T) {
	var failure error
	r := newRig(t, func(c *Config) { c.Store = failingStore{c.Store, &failure} })
	p, c := r.connect()
	packed := p.pingV1("ping")
	failure = errors.New("the disk is full")
	r.deliver(http.StatusInternalServerError, packed)
	failure = context.DeadlineExceeded
	r.deliver(http.StatusInternalServerError, packed)
	failure = nil
	r.wantNoThread(c.Self, "ping")
	r.deliver(http.StatusAccepted, packed)
	r.thread(c.Self, "ping")
}

func TestAFullOutboxOrKeyFileAsksForAnotherTry(t *testing.T) {
	for _, full := range []error{threads.ErrOutboxFull, keys.ErrFull} {
		if status := statusOf(fmt.Errorf("cannot: %w", full)); status != http.StatusServiceUnavailable {
			t.Errorf("%v: status %d", full, status)
		}
	}
}
