package did

import (
	"crypto/ed25519"
	"encoding/base64"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode"
)

// The keys of specKey, in each encoding.
const (
	edMultibase = "z6MkiTBz1ymuepAQ4HEHYSF1H8quG5GLVVQR3djdX3mDooWp"
	edBase58    = "4zvwRjXUKGfvwnParsHAS3HuSVzV5cA4McphgmoCtajS"
	xMultibase  = "z6LShs9GGnqk85isEBzzshkuVWrVKsRp24GnDuHk8QWkARMW"
	xBase58     = "7By6kV2t2d188odEM4ExAve1UithKT6dLva4dwsDT3ak"
)

var (
	verkey = Verkey(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))[ed25519.SeedSize:])
	p256   = multikey("\x80\x24", make([]byte, 33))
)

// must is for steps that prepare a test, and fail only if the test is wrong.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func b64(data string) string { return base64.RawURLEncoding.EncodeToString([]byte(data)) }

func withService(service string) string { return "did:peer:2.V" + edMultibase + ".S" + b64(service) }

func peer4Of(document string) string {
	encoded := multikey(codecJSON, []byte(document))
	return "did:peer:4" + hashOf(encoded) + ":" + encoded
}

// describe gives one line for each key and service.
func describe(doc *Document) (lines []string) {
	for _, k := range doc.Authentication {
		lines = append(lines, k.ID+" "+multikey(codecEd25519, k.Key[:]))
	}
	for _, k := range doc.KeyAgreement {
		lines = append(lines, k.ID+" "+multikey(codecX25519, k.Key.Bytes()))
	}
	for _, s := range doc.Services {
		lines = append(lines, fmt.Sprint(s))
	}
	return lines
}

func kinds(err error) []error {
	all := []error{ErrMalformed, ErrTooLong, ErrMethod, ErrKeyType, ErrShortForm, ErrNoKey}
	return slices.DeleteFunc(all, func(kind error) bool { return !errors.Is(err, kind) })
}

func fitForALog(err error) bool {
	return len(err.Error()) < 1000 && !strings.ContainsFunc(err.Error(), unicode.IsControl)
}

func refused(t *testing.T, err, kind error, words string) {
	t.Helper()
	if len(kinds(err)) != 1 || !errors.Is(err, kind) || !strings.Contains(err.Error(), words) || !fitForALog(err) {
		t.Errorf("got the error %v, want %q with %q", err, kind, words)
	}
}

func TestResolve(t *testing.T) {
	signing := "#key-1 " + edMultibase
	for name, c := range map[string]struct {
		id   string
		want []string
	}{
		"the specification's did:key": {specKey, []string{"#" + edMultibase + " " + edMultibase, "#" + xMultibase + " " + xMultibase}},
		"the specification's did:peer:2": {specPeer2, []string{
			"#key-1 z6Mkj3PUd1WjvaDhNZhhhXQdz5UnZXmS7ehtx8bsPpD47kKc",
			"#key-2 z6LSg8zQom395jKLrGiBNruB9MM6V8PWuf2FpEy4uRFiqQBR",
			"{DIDCommMessaging http://example.com/didcomm [] [did:example:123456789abcdefghi#key-1] [didcomm/v2]}",
			"{DIDCommMessaging http://example.com/another [] [did:example:123456789abcdefghi#key-2] [didcomm/v2]}",
		}},
		"the specification's did:peer:4": {specPeer4, []string{
			"#6MkrCD1c z6MkrCD1csqtgdj8sjrsu8jxcbeyP6m7LiK87NzhfWqio5yr",
			"#6LSqPZfn z6LSqPZfn9krvgXma2icTMKf2uVcYhKXsudCmPoUzqGYW24U",
			"{DIDCommMessaging didcomm:transport/queue [] [] [didcomm/v2]}",
		}},
		"a did:key of X25519": {"did:key:" + xMultibase, []string{"#" + xMultibase + " " + xMultibase}},
		"keys that are left out still have numbers": {
			"did:peer:2.A" + edMultibase + ".V" + p256 + ".E" + edMultibase + ".V" + xMultibase + ".E" + xMultibase,
			[]string{"#key-5 " + xMultibase},
		},
		"padding, and an endpoint as text": {
			withService(`{"t":"dm","s":"u","r":["k"],"a":["p"]}`) + "=", []string{signing, "{DIDCommMessaging u [] [k] [p]}"},
		},
		"a list of services, by priority": {
			withService(`[{"t":"did-communication","s":"2","priority":2},{"type":["IndyAgent"],"serviceEndpoint":"1","priority":1,"recipientKeys":["#key-1"]}]`),
			[]string{signing, "{did-communication 1 [#key-1] [] []}", "{did-communication 2 [] [] []}"},
		},
		"a list of endpoints": {
			withService(`{"t":"dm","s":[{"uri":"1"},{"uri":"2","routingKeys":["k"]}]}`),
			[]string{signing, "{DIDCommMessaging 1 [] [] []}", "{DIDCommMessaging 2 [] [k] []}"},
		},
		"a service of another kind": {withService(`{"t":"LinkedDomains","s":{"origins":[]},"priority":"high"}`), []string{signing}},
		"embedded keys in base58": {peer4Of(`{
			"authentication":[{"id":"#key-1","type":"Ed25519VerificationKey2018","publicKeyBase58":"` + edBase58 + `"}],
			"keyAgreement":[{"id":"#x","type":"X25519KeyAgreementKey2019","publicKeyBase58":"` + xBase58 + `"}]}`),
			[]string{signing, "#x " + xMultibase},
		},
		"JWKs, and a key of another DID": {peer4Of(`{"authentication":["did:example:1#1","#ec","#key-1"],"verificationMethod":[
			{"id":"#ec","publicKeyJwk":{"kty":"EC","crv":"P-256"}},
			{"id":"#key-1","publicKeyJwk":{"kty":"OKP","crv":"Ed25519","x":"` + b64(string(verkey[:])) + `"}}]}`),
			[]string{signing},
		},
		"a key only for assertions": {
			peer4Of(`{"assertionMethod":["#1"],"verificationMethod":[{"id":"#1","publicKeyMultibase":"` + edMultibase + `"}]}`), nil,
		},
	} {
		t.Run(name, func(t *testing.T) {
			doc, err := Resolve(c.id + "#fragment")
			if err != nil {
				t.Fatal(err)
			}
			if got := describe(doc); doc.ID != c.id || !slices.Equal(got, c.want) {
				t.Errorf("%s has\n%q, want\n%q", doc.ID, got, c.want)
			}
		})
	}
}

func TestResolveRefusesBadInput(t *testing.T) {
	_, document, _ := strings.Cut(strings.TrimPrefix(peer4Of(`{}`), "did:peer:4"), ":")
	cbor, name := multikey("\x51", []byte("{}")), strings.Repeat("n", 2000)
	embedded := func(method string) string { return peer4Of(`{"authentication":[` + method + `]}`) }
	for title, c := range map[string]struct {
		id    string
		kind  error
		words string
	}{
		"nothing":                      {"", ErrMalformed, "not a DID"},
		"a newline":                    {specKey + "\n", ErrMalformed, "not a DID"},
		"a path":                       {specKey + "/path", ErrMalformed, "not a DID"},
		"too long":                     {"did:key:z" + strings.Repeat("z", MaxLength), ErrTooLong, "bytes"},
		"did:web":                      {"did:web:agent.example", ErrMethod, "did:web"},
		"did:peer:1":                   {"did:peer:1zQmZMygzYqNwU6Uhmewx5Xepf2VLp5S4HLSwwgf2aiKZuwa", ErrMethod, "did:peer:1"},
		"P-256":                        {"did:key:" + p256, ErrKeyType, "8024"},
		"another base":                 {"did:key:" + edMultibase[1:], ErrMalformed, "multibase"},
		"not base58":                   {"did:key:z0OIl", ErrMalformed, "multibase"},
		"a short Ed25519 key":          {"did:key:" + multikey(codecEd25519, verkey[1:]), ErrMalformed, "31 bytes"},
		"a short X25519 key":           {"did:key:" + multikey(codecX25519, verkey[1:]), ErrMalformed, "31 bytes"},
		"not on the curve":             {Verkey{2}.DID(), ErrMalformed, "not a point"},
		"of low order":                 {Verkey{1}.DID(), ErrMalformed, "low order"},
		"of low order in a did:peer:2": {"did:peer:2.V" + multikey(codecEd25519, make([]byte, 32)), ErrMalformed, "low order"},
		"a codec cut short":            {"did:key:" + multikey("\xed", nil), ErrMalformed, "multibase"},
		"a long key":                   {embedded(`{"id":"#1","publicKeyBase58":"` + name + `"}`), ErrMalformed, "2000 characters"},
		"a key not in base58":          {embedded(`{"id":"#1","publicKeyBase58":"0"}`), ErrMalformed, "base58"},
		"a bad route":                  {withService(`{"t":"dm","s":{"uri":"u","r":1}}`), ErrMalformed, "endpoint"},
		"no elements":                  {"did:peer:2", ErrMalformed, "without elements"},
		"an empty element":             {specPeer2 + ".", ErrMalformed, "purpose"},
		"an unknown purpose":           {"did:peer:2.X" + edMultibase, ErrMalformed, `purpose "X"`},
		"a bad key":                    {"did:peer:2.Vz", ErrMalformed, "multibase"},
		"too many keys":                {"did:peer:2" + strings.Repeat(".E"+xMultibase, maxKeys+1), ErrTooLong, "keys"},
		"too many endpoints":           {withService(`{"t":"dm","s":[` + strings.Repeat(`"u",`, maxServices) + `"u"]}`), ErrTooLong, "endpoints"},
		"a service not in base64":      {"did:peer:2.S%20", ErrMalformed, "base64url"},
		"a service not in JSON":        {withService("\x1b"), ErrMalformed, "service"},
		"a bad priority":               {withService(`{"t":"dm","s":"u","priority":"high"}`), ErrMalformed, "priority"},
		"no endpoint":                  {withService(`{"t":"dm"}`), ErrMalformed, "no endpoint"},
		"a long name twice":            {withService(`{"` + name + `":1,"` + name + `":2}`), ErrMalformed, "duplicate"},
		"a short form":                 {Short(specPeer4), ErrShortForm, ""},
		"a short hash":                 {"did:peer:4zQm:" + document, ErrMalformed, "not a did:peer:4"},
		"another's hash":               {Short(specPeer4) + ":" + document, ErrMalformed, "hash"},
		"another codec":                {"did:peer:4" + hashOf(cbor) + ":" + cbor, ErrMalformed, "not JSON"},
		"a list for a document":        {peer4Of(`[]`), ErrMalformed, "document"},
		"null for a document":          {peer4Of(`null`), ErrMalformed, "document"},
		"a document with an id":        {peer4Of(`{"id":"` + specKey + `"}`), ErrMalformed, "has an id"},
		"one id for two keys":          {peer4Of(`{"verificationMethod":[{"id":"#1"},{"id":"#1"}]}`), ErrMalformed, "two keys"},
		"an undefined key":             {embedded(`"#1"`), ErrMalformed, "not defined"},
		"a number for a key":           {embedded(`1`), ErrMalformed, "key: "},
		"a key under another DID":      {embedded(`{"id":"` + specKey + `#1","publicKeyMultibase":"` + edMultibase + `"}`), ErrMalformed, "not relative"},
		"a JWK not in base64url":       {embedded(`{"id":"#1","publicKeyJwk":{"kty":"OKP","x":"!"}}`), ErrMalformed, "base64url"},
	} {
		t.Run(title, func(t *testing.T) {
			_, err := Resolve(c.id)
			refused(t, err, c.kind, c.words)
		})
	}
}

func TestANewDIDResolvesToWhatItWasGiven(t *testing.T) {
	if id := must(New(Key, verkey)); id != specKey {
		t.Errorf("got %s, want %s", id, specKey)
	}
	given := []Service{
		{Type: V1, Endpoint: "https://agent.example/1", RoutingKeys: []string{specKey}},
		{Type: V2, Endpoint: "https://agent.example/2", RoutingKeys: []string{specKey}, Accept: []string{"didcomm/v2"}},
		{Type: V1, Endpoint: "https://agent.example/3", RecipientKeys: []string{specKey}, Accept: []string{"didcomm/aip1"}},
	}
	want := slices.Clone(given)
	want[0].RecipientKeys = []string{"#key-1"}
	for _, method := range []Method{Peer2, Peer4} {
		id := must(New(method, verkey, given...))
		doc := must(Resolve(id))
		if keys := describe(doc)[:2]; !slices.Equal(keys, []string{"#key-1 " + edMultibase, "#key-2 " + xMultibase}) {
			t.Errorf("%s has %q", method, keys)
		}
		if !strings.HasPrefix(id, string(method)) || !reflect.DeepEqual(doc.Services, want) {
			t.Errorf("%s has %v, want %v", id, doc.Services, want)
		}
		if again := must(New(method, verkey, given...)); again != id {
			t.Errorf("the same input gives %s and %s", id, again)
		}
	}
}

func TestAPeer2ServiceIsAbbreviated(t *testing.T) {
	got := must(New(Peer2, verkey, Service{Type: V2, Endpoint: "u", RoutingKeys: []string{"k"}, Accept: []string{"p"}}, Service{Type: V2, Endpoint: "v"}))
	want := "did:peer:2.V" + edMultibase + ".E" + xMultibase + ".S" + b64(`{"id":"#service","s":{"a":["p"],"r":["k"],"uri":"u"},"t":"dm"}`) +
		".S" + b64(`{"id":"#service-1","s":{"uri":"v"},"t":"dm"}`)
	if got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestNewRefusesBadInput(t *testing.T) {
	_, err := New("did:web:", verkey)
	refused(t, err, ErrMethod, "did:web")
	_, err = New(Key, Verkey{})
	refused(t, err, ErrMalformed, "low order")
	_, err = New(Key, verkey, Service{Type: V2, Endpoint: "u"})
	refused(t, err, ErrMalformed, "no services")
	for _, method := range []Method{Peer2, Peer4} {
		_, err = New(method, verkey, Service{Endpoint: "u"})
		refused(t, err, ErrMalformed, "type")
		_, err = New(method, verkey, Service{Type: V1})
		refused(t, err, ErrMalformed, "no endpoint")
		_, err = New(method, verkey, Service{Type: V2, Endpoint: "\xff"})
		refused(t, err, ErrMalformed, "UTF-8")
		_, err = New(method, verkey, Service{Type: V2, Endpoint: strings.Repeat("u", MaxLength)})
		refused(t, err, ErrTooLong, "bytes")
	}
}

func TestSame(t *testing.T) {
	const short = "did:peer:4zQmd8CpeFPci817KDsbSAKWcXAE2mjvCQSasRewvbSF54Bd"
	if got := Short(specPeer4 + "#1"); got != short {
		t.Errorf("the short form is %s", got)
	}
	for pair, want := range map[[2]string]bool{
		{specPeer4, short + "#1"}:           true,
		{specKey + "#1", specKey}:           true,
		{specPeer4, peer4Of(`{}`)}:          false,
		{specKey, specKey + ":more"}:        false,
		{specPeer2, withService(`{}`)}:      false,
		{specKey, strings.ToLower(specKey)}: false,
	} {
		if Same(pair[0], pair[1]) != want {
			t.Errorf("Same of %q is not %v", pair, want)
		}
	}
}

func TestAKeyServesOnlyItsDIDAndPurpose(t *testing.T) {
	doc := must(Resolve(must(New(Peer4, verkey))))
	for _, id := range []string{"", doc.ID, Short(doc.ID)} {
		if must(doc.Signer(id+"#key-1")) != verkey || !must(doc.Agreement(id+"#key-2")).Equal(must(verkey.X25519())) {
			t.Errorf("%q has other keys", id)
		}
	}
	for _, url := range []string{"", doc.ID, "#key-2", specPeer2 + "#key-1"} {
		_, err := doc.Signer(url)
		refused(t, err, ErrNoKey, "authentication")
	}
	for _, url := range []string{"", doc.ID, "#key-1", specPeer2 + "#key-2"} {
		_, err := doc.Agreement(url)
		refused(t, err, ErrNoKey, "key agreement")
	}
}

func TestVerkeys(t *testing.T) {
	doc := must(Resolve(must(New(Peer2, verkey))))
	references := []string{"#key-1", "#key-2", doc.ID + "#key-1", edBase58, specKey, specKey + "#" + edMultibase}
	if got := must(doc.Verkeys(references)); !slices.Equal(got, slices.Repeat([]Verkey{verkey}, len(references))) {
		t.Errorf("got %v", got)
	}
	for reference, kind := range map[string]error{
		"#key-3": ErrNoKey, specPeer2 + "#key-1": ErrMethod, "did:key:" + xMultibase: ErrKeyType,
		"": ErrMalformed, "did:key:z": ErrMalformed, Verkey{1}.String(): ErrMalformed, edBase58[:20]: ErrMalformed, strings.Repeat("z", 1<<20): ErrMalformed,
	} {
		_, err := doc.Verkeys([]string{reference})
		refused(t, err, kind, "")
	}
	_, err := doc.Verkeys(slices.Repeat([]string{edBase58}, maxKeys+1))
	refused(t, err, ErrTooLong, "keys")
	unrelated := "did:peer:2.V" + edMultibase + ".E" + multikey(codecX25519, verkey[:])
	_, err = must(Resolve(unrelated)).Verkeys([]string{"#key-2"})
	refused(t, err, ErrNoKey, "authentication")
}

// FuzzResolve also wraps its input as a service and as a document, since no mutation
// of a whole did:peer:4 would keep its hash right.
func FuzzResolve(f *testing.F) {
	for _, seed := range []string{
		specKey, specPeer2, specPeer4, edBase58,
		`[{"t":"dm","s":[{"uri":"u","r":["k"]}]},{"type":["IndyAgent"],"s":"u","priority":1,"recipientKeys":["#key-1"]}]`,
		`{"verificationMethod":[{"id":"#1","publicKeyMultibase":"` + edMultibase + `"}],"authentication":["#1"],
		"keyAgreement":[{"id":"#2","publicKeyJwk":{"kty":"OKP","crv":"X25519","x":"` + b64(string(verkey[:])) + `"}}],
		"service":[{"type":"did-communication","serviceEndpoint":"u","recipientKeys":["#2"]}]}`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		check := func(err error) bool {
			if err != nil && (len(kinds(err)) != 1 || !fitForALog(err)) {
				t.Fatalf("got the error %q", err)
			}
			return err == nil
		}
		if key, err := ParseVerkey(text); check(err) && must(ParseVerkey(key.DID())) != key {
			t.Fatalf("%v does not read back", key)
		}
		for _, id := range []string{text, withService(text), peer4Of(text[:min(len(text), MaxLength)])} {
			doc, err := Resolve(id)
			if !check(err) {
				continue
			}
			if !Same(doc.ID, id) || len(doc.Services) > maxServices {
				t.Fatalf("%s gives %+v", id, doc)
			}
			for _, key := range doc.Authentication {
				must(must(doc.Signer(doc.ID + key.ID)).X25519())
			}
			for _, service := range doc.Services {
				_, err := doc.Verkeys(service.RecipientKeys)
				check(err)
			}
		}
	})
}
