package envelope

import (
	"bytes"
	"crypto/aes"
	"crypto/ecdh"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/binary"
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"

	josecipher "github.com/go-jose/go-jose/v4/cipher"

	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
)

func pingV2(from, to string) object {
	message := object{
		"id": "1", "typ": "application/didcomm-plain+json", "type": "https://didcomm.org/trust-ping/2.0/ping",
		"to": []any{to}, "body": object{"comment": "grüß dich"},
	}
	if from != "" {
		message["from"] = from
	}
	return message
}

// knowing returns a resolver that has some documents besides those that DIDs carry.
func knowing(docs ...*did.Document) func(string) (*did.Document, error) {
	return func(id string) (*did.Document, error) {
		for _, doc := range docs {
			if did.Same(doc.ID, id) {
				return doc, nil
			}
		}
		return did.Resolve(id)
	}
}

// relay does what a mediator does, and returns the envelope for the next party.
func relay(t *testing.T, mediator *keys.Identity, next string, packed []byte) []byte {
	t.Helper()
	m := open(t, mediator, packed)
	forward := fromJSON(m.Plaintext)
	if m.From != "" || forward["type"] != "https://didcomm.org/routing/2.0/forward" || forward["body"].(object)["next"] != next {
		t.Fatalf("got %s from %q", m.Plaintext, m.From)
	}
	return toJSON(forward["attachments"].([]any)[0].(object)["data"].(object)["json"])
}

func TestV2OpensBetweenAllMethods(t *testing.T) {
	for _, from := range []*keys.Identity{alice, bob, carol, nil} {
		for _, to := range []*keys.Identity{alice, bob, carol} {
			var sender string
			if from != nil {
				sender = from.DID
			}
			plaintext := toJSON(pingV2(sender, to.DID))
			m := open(t, to, must(PackV2(plaintext, from, to.Document)))
			if !bytes.Equal(m.Plaintext, plaintext) || m.Version != 2 || m.From != sender || m.FromPrior != "" {
				t.Errorf("got %+v from %q", m, sender)
			}
		}
	}
}

func TestAShortSenderNeedsAResolverThatKnowsIt(t *testing.T) {
	short := did.Short(bob.DID)
	packed := must(PackV2(toJSON(pingV2(short, alice.DID)), bob, alice.Document))
	_, err := Opener{Keys: ring{alice}}.Open(packed)
	refused(t, err, ErrForged, "short form")
	if m := must(Opener{Keys: ring{alice}, Resolve: knowing(bob.Document)}.Open(packed)); m.From != short {
		t.Errorf("From = %q", m.From)
	}
}

func TestV2IsWrappedForEachMediator(t *testing.T) {
	packed := must(PackV2(toJSON(pingV2(alice.DID, bob.DID)), alice, bob.Document, carol.DID, mallory.DID+"#key-2"))
	if m := open(t, bob, relay(t, mallory, bob.DID, relay(t, carol, mallory.DID+"#key-2", packed))); m.From != alice.DID {
		t.Errorf("From = %q", m.From)
	}
}

func TestNoTwoEnvelopesShareAKeyOrNonce(t *testing.T) {
	seen := map[string]bool{}
	for range 2 {
		for _, packed := range [][]byte{
			must(PackV1([]byte(ping), alice, []did.Verkey{bob.Verkey})),
			must(PackV2(toJSON(pingV2(alice.DID, bob.DID)), alice, bob.Document)),
		} {
			e := must(parse(packed))
			for _, part := range []string{e.Protected, string(e.IV), string(e.Ciphertext)} {
				if seen[part] {
					t.Errorf("%q is used again", part)
				}
				seen[part] = true
			}
		}
	}
}

// A v2Forgery is the makings of an envelope from Alice to Bob. It does not use PackV2, and
// its cryptography is sound for whatever it claims, so that only a check can refuse it.
type v2Forgery struct {
	header    object // A nil value removes a name. The apv is added unless it is here.
	message   object
	plaintext []byte // In place of message.
	kids      []string
	ephemeral []byte // The secret shared with the epk.
	static    []byte // The secret shared with the sender.
	keySize   int
	aad       string
	untagged  bool                                    // As in draft 3 of ECDH-1PU.
	seal      func(cek, iv, associated []byte) []byte // In place of the cipher.
	after     func(object)
}

func (f *v2Forgery) sender(skid string) {
	f.header["skid"], f.header["apu"] = skid, encode([]byte(skid))
}

func (f *v2Forgery) anoncrypt(enc string) {
	f.header["alg"], f.header["enc"], f.header["skid"], f.header["apu"], f.static = "ECDH-ES+A256KW", enc, nil, nil, nil
}

func forgeV2(change func(*v2Forgery)) []byte {
	ephemeral, bobs := must(ecdh.X25519().GenerateKey(rand.Reader)), bob.Agreement().PublicKey()
	f := v2Forgery{
		header: object{
			"typ": "application/didcomm-encrypted+json", "alg": "ECDH-1PU+A256KW", "enc": "A256CBC-HS512",
			"epk": object{"kty": "OKP", "crv": "X25519", "x": encode(ephemeral.PublicKey().Bytes())},
		},
		message: pingV2(alice.DID, bob.DID), kids: []string{bob.DID + "#key-2"},
		ephemeral: must(ephemeral.ECDH(bobs)), static: must(alice.Agreement().ECDH(bobs)), after: func(object) {},
	}
	f.sender(alice.DID + "#key-2")
	change(&f)
	if _, ok := f.header["apv"]; !ok {
		sum := sha256.Sum256([]byte(strings.Join(slices.Sorted(slices.Values(f.kids)), ".")))
		f.header["apv"] = encode(sum[:])
	}
	maps.DeleteFunc(f.header, func(_ string, value any) bool { return value == nil })
	if f.plaintext == nil {
		f.plaintext = toJSON(f.message)
	}
	e := object{"protected": encode(toJSON(f.header))}
	associated := e["protected"].(string)
	if f.aad != "" {
		e["aad"], associated = f.aad, associated+"."+f.aad
	}
	c, ok := ciphers[f.header["enc"].(string)]
	if !ok {
		c = xchacha
	}
	if f.keySize != 0 {
		c.keySize = f.keySize
	}
	cek := random(c.keySize)
	aead := must(c.new(cek))
	iv := random(aead.NonceSize())
	sealed := aead.Seal(nil, iv, f.plaintext, []byte(associated))
	if f.seal != nil {
		sealed = f.seal(cek, iv, []byte(associated))
	}
	ciphertext, tag := sealed[:len(sealed)-c.tagSize], sealed[len(sealed)-c.tagSize:]
	e["iv"], e["ciphertext"], e["tag"] = encode(iv), encode(ciphertext), encode(tag)
	wrapped := encode(must(josecipher.KeyWrap(must(aes.NewCipher(f.derive(tag))), cek)))
	var recipients []object
	for _, kid := range f.kids {
		recipients = append(recipients, object{"header": object{"kid": kid}, "encrypted_key": wrapped})
	}
	e["recipients"] = recipients
	f.after(e)
	return toJSON(e)
}

// derive is the one round of Concat KDF that gives 256 bits.
func (f *v2Forgery) derive(tag []byte) []byte {
	party := func(name string) []byte {
		text, _ := f.header[name].(string)
		return withLength(must(decode(text)))
	}
	input := slices.Concat([]byte{0, 0, 0, 1}, f.ephemeral, f.static,
		withLength([]byte(f.header["alg"].(string))), party("apu"), party("apv"), []byte{0, 0, 1, 0})
	if f.header["alg"] == "ECDH-1PU+A256KW" && !f.untagged {
		input = append(input, withLength(tag)...)
	}
	sum := sha256.Sum256(input)
	return sum[:]
}

func header(name string, value any) func(*v2Forgery) {
	return func(f *v2Forgery) { f.header[name] = value }
}

func claim(name string, value any) func(*v2Forgery) {
	return func(f *v2Forgery) { f.message[name] = value }
}

func afterwards(change func(object)) func(*v2Forgery) { return func(f *v2Forgery) { f.after = change } }

func hiding(inner []byte) func(*v2Forgery) {
	return func(f *v2Forgery) { f.anoncrypt("XC20P"); f.plaintext = inner }
}

// tagging gives any bytes the tag of A256CBC-HS512 (RFC 7518, section 5.2.2.1), as a sender can.
func tagging(ciphertext []byte) func(*v2Forgery) {
	return func(f *v2Forgery) {
		f.seal = func(cek, iv, associated []byte) []byte {
			mac := hmac.New(sha512.New, cek[:32])
			mac.Write(binary.BigEndian.AppendUint64(slices.Concat(associated, iv, ciphertext), uint64(8*len(associated))))
			return slices.Concat(ciphertext, mac.Sum(nil)[:32])
		}
	}
}

func asItIs(*v2Forgery) {}

func TestV2TakesWhatOtherAgentsWrite(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*v2Forgery)
		from   string
	}{
		"unchanged":                        {asItIs, alice.DID},
		"apu without skid":                 {header("skid", nil), alice.DID},
		"no typ":                           {header("typ", nil), alice.DID},
		"a typ without its prefix":         {header("typ", "didcomm-encrypted+json"), alice.DID},
		"associated data":                  {func(f *v2Forgery) { f.aad = "AAAA" }, alice.DID},
		"no to":                            {func(f *v2Forgery) { delete(f.message, "to") }, alice.DID},
		"others in to":                     {claim("to", []string{carol.DID, bob.DID}), alice.DID},
		"as long a to as may be":           {claim("to", slices.Repeat([]string{bob.DID}, maxList)), alice.DID},
		"a short form in to":               {claim("to", []string{did.Short(bob.DID)}), alice.DID},
		"a short form in kid":              {func(f *v2Forgery) { f.kids[0] = did.Short(bob.DID) + "#key-2" }, alice.DID},
		"our key after another":            {func(f *v2Forgery) { f.kids = []string{bob.DID + "#key-9", f.kids[0]} }, alice.DID},
		"as many recipients as may be":     {func(f *v2Forgery) { f.kids = slices.Repeat(f.kids, MaxRecipients) }, alice.DID},
		"a header named as an envelope":    {claim("ciphertext", "x"), alice.DID},
		"a header named as a signature":    {claim("payload", "x"), alice.DID},
		"no type, which is for the engine": {func(f *v2Forgery) { delete(f.message, "type") }, alice.DID},
		"a hidden sender":                  {hiding(forgeV2(asItIs)), alice.DID},
		// Each of these has Alice in "from", which proves nothing.
		"anoncrypt with A256CBC-HS512": {func(f *v2Forgery) { f.anoncrypt("A256CBC-HS512") }, ""},
		"anoncrypt with A256GCM":       {func(f *v2Forgery) { f.anoncrypt("A256GCM") }, ""},
		"anoncrypt with XC20P":         {func(f *v2Forgery) { f.anoncrypt("XC20P") }, ""},
	} {
		t.Run(name, func(t *testing.T) {
			if m := open(t, bob, forgeV2(c.change)); fromJSON(m.Plaintext)["id"] != "1" || m.From != c.from {
				t.Errorf("got %s from %q", m.Plaintext, m.From)
			}
		})
	}
}

func TestV2RefusesForgeries(t *testing.T) {
	mallorys, zero := must(mallory.Agreement().ECDH(bob.Agreement().PublicKey())), make([]byte, 32)
	weak := &did.Document{ID: "did:example:weak", KeyAgreement: []did.AgreementKey{{ID: "#1", Key: must(ecdh.X25519().NewPublicKey(zero))}}}
	epk := func(curve string, x []byte) object { return object{"kty": "OKP", "crv": curve, "x": encode(x)} }
	anonymous := func(change func(*v2Forgery)) func(*v2Forgery) {
		return func(f *v2Forgery) { f.anoncrypt("A256GCM"); change(f) }
	}
	plaintext := func(text string) func(*v2Forgery) { return func(f *v2Forgery) { f.plaintext = []byte(text) } }
	for name, c := range map[string]struct {
		change func(*v2Forgery)
		kind   error
		words  string
	}{
		"another's skid":              {func(f *v2Forgery) { f.static = mallorys }, ErrForged, "unwrap"},
		"no secret of the sender":     {func(f *v2Forgery) { f.static = nil }, ErrForged, "unwrap"},
		"a key that ignores the tag":  {func(f *v2Forgery) { f.untagged = true }, ErrForged, "unwrap"},
		"another's from":              {func(f *v2Forgery) { f.sender(mallory.DID + "#key-2"); f.static = mallorys }, ErrForged, `"from"`},
		"no from":                     {func(f *v2Forgery) { delete(f.message, "from") }, ErrForged, `"from"`},
		"from in other letters":       {plaintext(`{"type":"t","From":"` + alice.DID + `"}`), ErrForged, `"from"`},
		"from twice":                  {plaintext(`{"from":"` + alice.DID + `","from":"` + carol.DID + `"}`), ErrMalformed, "duplicate"},
		"to another":                  {claim("to", []string{carol.DID}), ErrForged, `"to"`},
		"to nobody":                   {claim("to", []string{}), ErrForged, `"to"`},
		"anoncrypt to another":        {anonymous(claim("to", []string{carol.DID})), ErrForged, `"to"`},
		"too long a to":               {claim("to", slices.Repeat([]string{bob.DID}, maxList+1)), ErrTooLarge, "/to"},
		"a to that is no list":        {claim("to", bob.DID), ErrMalformed, "plaintext"},
		"a skid that is not apu":      {header("skid", mallory.DID+"#key-2"), ErrForged, "apu is not skid"},
		"no apu":                      {header("apu", nil), ErrForged, "without apu"},
		"anoncrypt with skid":         {anonymous(header("skid", alice.DID+"#key-2")), ErrForged, "anoncrypt with"},
		"anoncrypt with apu":          {anonymous(header("apu", encode([]byte(alice.DID)))), ErrForged, "anoncrypt with"},
		"a skid of a signing key":     {func(f *v2Forgery) { f.sender(alice.DID + "#key-1") }, ErrForged, "key agreement"},
		"a skid without a key":        {func(f *v2Forgery) { f.sender(alice.DID) }, ErrForged, "key agreement"},
		"a skid without a DID":        {func(f *v2Forgery) { f.sender("#key-2") }, ErrMalformed, "not a DID"},
		"a skid of an unknown method": {func(f *v2Forgery) { f.sender("did:web:alice.example#1") }, ErrUnsupported, "did:web"},
		"a long skid":                 {func(f *v2Forgery) { f.sender(alice.DID + strings.Repeat("z", did.MaxLength)) }, ErrTooLarge, "DID"},
		"a sender of low order": {func(f *v2Forgery) {
			f.sender(weak.ID + "#1")
			f.static, f.message["from"] = zero, weak.ID
		}, ErrForged, "low order"},
		"an epk of low order":     {func(f *v2Forgery) { f.header["epk"], f.ephemeral = epk("X25519", zero), zero }, ErrForged, "low order"},
		"a short epk":             {header("epk", epk("X25519", zero[1:])), ErrForged, "31 bytes"},
		"an epk of another curve": {header("epk", epk("X448", zero)), ErrUnsupported, "X448"},
		"an epk of another type":  {func(f *v2Forgery) { f.header["epk"].(object)["kty"] = "EC" }, ErrUnsupported, "EC"},
		"a skid of another curve": {func(f *v2Forgery) { f.sender("did:key:zDnaerDaTF5BXEavCrfRZEk316dpbLsfPDZ3WJ5hRTPFU2169#1") }, ErrUnsupported, "key type"},
		"no epk":                  {header("epk", nil), ErrMalformed, "no epk"},
		"a wrong apv":             {header("apv", encode(zero)), ErrForged, "apv"},
		"no apv":                  {header("apv", nil), ErrForged, "apv"},
		"anoncrypt without apv":   {anonymous(header("apv", nil)), ErrForged, "apv"},
		"a recipient taken out": {func(f *v2Forgery) {
			f.kids = append(f.kids, bob.DID+"#key-9")
			f.after = func(e object) { e["recipients"] = e["recipients"].([]object)[:1] }
		}, ErrForged, "apv"},
		"recipients of two DIDs":     {func(f *v2Forgery) { f.kids = append(f.kids, mallory.DID+"#key-2") }, ErrMalformed, "several DIDs"},
		"too many recipients":        {func(f *v2Forgery) { f.kids = slices.Repeat(f.kids, MaxRecipients+1) }, ErrTooLarge, "recipients"},
		"another recipient":          {func(f *v2Forgery) { f.kids[0] = mallory.DID + "#key-2" }, ErrNotForUs, ""},
		"a kid of a signing key":     {func(f *v2Forgery) { f.kids[0] = bob.DID + "#key-1" }, ErrNotForUs, "key agreement"},
		"authcrypt with A256GCM":     {header("enc", "A256GCM"), ErrUnsupported, "A256GCM"},
		"authcrypt with XC20P":       {header("enc", "XC20P"), ErrUnsupported, "XC20P"},
		"an unknown cipher":          {anonymous(header("enc", "A128GCM")), ErrUnsupported, "A128GCM"},
		"an unknown algorithm":       {header("alg", "dir"), ErrUnsupported, "dir"},
		"an unknown type":            {header("typ", "JWT"), ErrUnsupported, "JWT"},
		"compression":                {header("zip", "DEF"), ErrUnsupported, "zip"},
		"a critical extension":       {header("crit", []string{"x"}), ErrUnsupported, "crit"},
		"a key for AES-128":          {anonymous(func(f *v2Forgery) { f.keySize = 16 }), ErrForged, "24 bytes"},
		"a changed key":              {afterwards(func(e object) { flip("encrypted_key")(e["recipients"].([]object)[0]) }), ErrForged, "unwrap"},
		"a changed header":           {afterwards(respace), ErrForged, "decrypt"},
		"changed content":            {afterwards(flip("ciphertext")), ErrForged, "decrypt"},
		"a changed iv":               {afterwards(flip("iv")), ErrForged, "decrypt"},
		"a changed tag":              {afterwards(flip("tag")), ErrForged, "unwrap"},
		"added associated data":      {afterwards(set("aad", "AAAA")), ErrForged, "decrypt"},
		"a short iv":                 {afterwards(set("iv", "AAAA")), ErrForged, "length"},
		"a short tag":                {anonymous(afterwards(set("tag", "AAAA"))), ErrForged, "length"},
		"a true tag on nothing":      {tagging(nil), ErrForged, "decrypt"},
		"a true tag on half a block": {tagging(zero[:8]), ErrForged, "decrypt"},
		"no JSON":                    {plaintext("hello"), ErrMalformed, "object"},
		"null":                       {anonymous(plaintext("null")), ErrMalformed, "object"},
		"a signed message":           {anonymous(plaintext(`{"payload":"e30","signatures":[]}`)), ErrUnsupported, "signed"},
		"a hidden forgery":           {hiding(forgeV2(claim("from", carol.DID))), ErrForged, `"from"`},
		"a hidden non-envelope":      {hiding([]byte(`{"ciphertext":""}`)), ErrMalformed, "no protected header"},
		"anoncrypt twice":            {hiding(forgeV2(anonymous(asItIs))), ErrMalformed, "inner envelope"},
		"authcrypt twice":            {plaintext(string(forgeV2(asItIs))), ErrMalformed, "within authcrypt"},
		"three layers":               {hiding(forgeV2(plaintext(string(forgeV2(asItIs))))), ErrMalformed, "within authcrypt"},
		"v1 within v2":               {hiding(must(PackV1([]byte(ping), alice, []did.Verkey{bob.Verkey}))), ErrMalformed, "no recipient"},
		"layers for two of ours":     {hiding(must(PackV2(toJSON(pingV2(alice.DID, carol.DID)), alice, carol.Document))), ErrMalformed, "same recipient"},
	} {
		t.Run(name, func(t *testing.T) {
			m, err := Opener{Keys: ring{bob, carol}, Resolve: knowing(weak)}.Open(forgeV2(c.change))
			refused(t, err, c.kind, c.words)
			if m != nil {
				t.Errorf("got %+v as well", m)
			}
		})
	}
}

func TestPackV2RefusesBadInput(t *testing.T) {
	good := toJSON(pingV2(alice.DID, bob.DID))
	withKeys := func(keys ...did.AgreementKey) *did.Document { return &did.Document{ID: bob.DID, KeyAgreement: keys} }
	for name, c := range map[string]struct {
		plaintext []byte
		to        *did.Document
		routing   []string
		kind      error
		words     string
	}{
		"no JSON":                  {nil, bob.Document, nil, ErrMalformed, "object"},
		"another's from":           {toJSON(pingV2(carol.DID, bob.DID)), bob.Document, nil, ErrMalformed, `"from"`},
		"no from":                  {toJSON(pingV2("", bob.DID)), bob.Document, nil, ErrMalformed, `"from"`},
		"to another":               {good, carol.Document, nil, ErrMalformed, `"to"`},
		"no document":              {good, nil, nil, ErrMalformed, "no recipient"},
		"no key":                   {good, withKeys(), nil, ErrMalformed, "no recipient"},
		"a key of low order":       {good, withKeys(did.AgreementKey{ID: "#1", Key: must(ecdh.X25519().NewPublicKey(make([]byte, 32)))}), nil, ErrMalformed, "low order"},
		"too large once encrypted": {append(bytes.Repeat([]byte(" "), MaxSize*3/4), good...), bob.Document, nil, ErrTooLarge, "bytes"},
		"too large to read":        {make([]byte, MaxSize+1), bob.Document, nil, ErrTooLarge, "bytes"},
		"too large once wrapped":   {append(bytes.Repeat([]byte(" "), MaxSize*5/8), good...), bob.Document, []string{carol.DID}, ErrTooLarge, "bytes"},
		"too many mediators":       {good, bob.Document, slices.Repeat([]string{carol.DID}, MaxMediators+1), ErrTooLarge, "routing"},
		"an unknown mediator":      {good, bob.Document, []string{"did:web:mediator.example"}, ErrUnsupported, "routing"},
		"a mediator's signing key": {good, bob.Document, []string{mallory.DID + "#key-1"}, ErrForged, "key agreement"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := PackV2(c.plaintext, alice, c.to, c.routing...)
			refused(t, err, c.kind, c.words)
		})
	}
}

var errDisk = errors.New("the disk is gone")

type brokenRing struct{}

func (brokenRing) ByDID(string) (*keys.Identity, error)        { return nil, errDisk }
func (brokenRing) ByVerkey(did.Verkey) (*keys.Identity, error) { return nil, errDisk }

func TestOurOwnFailureIsNotBlamedOnTheSender(t *testing.T) {
	_, v1 := Opener{Keys: brokenRing{}}.Open(forgeV1(func(*v1Forgery) {}))
	_, v2 := Opener{Keys: brokenRing{}}.Open(forgeV2(asItIs))
	_, resolving := Opener{Keys: ring{bob}, Resolve: func(string) (*did.Document, error) { return nil, errDisk }}.Open(forgeV2(asItIs))
	for _, err := range []error{v1, v2, resolving} {
		if !errors.Is(err, errDisk) || len(kinds(err)) > 0 {
			t.Errorf("got %v", err)
		}
	}
}
