package message

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
)

// Decode reads a plaintext message in any dialect. Its error is a
// [*problem.Error]. If the message is a report that cannot be read, Decode
// returns what it could make of it along with the error.
//
// A header on which a thread depends, such as thid or sender_order, must be sound
// in an ordinary message. In a report a bad one is only a departure, since the
// sender has already acted on the problem.
//
// A report without an id gets one from a hash of its text, so that a second
// delivery is still known as a duplicate.
func Decode(plaintext []byte, limits Limits) (*Message, error) {
	limits = limits.withDefaults()
	if err := limits.checkSize(len(plaintext)); err != nil {
		return nil, err
	}
	plaintext = bytes.Trim(bytes.TrimPrefix(plaintext, []byte("\uFEFF")), " \t\r\n")
	if jsonx.IsCompactEnvelope(plaintext) {
		return nil, errEnvelope()
	}
	malformed := jsonx.Check(plaintext, limits.Depth)
	if malformed != nil {
		if plaintext = jsonx.MendSurrogates(plaintext); jsonx.Check(plaintext, limits.Depth) != nil {
			return nil, fail.Payload(malformed, "the message is malformed JSON")
		}
	}
	text := string(plaintext)
	if !jsonx.IsObject(text) {
		return nil, fail.Payload(nil, "the message is not a JSON object")
	}

	d := decoder{m: &Message{Plaintext: JSON(text)}, limits: limits}
	if malformed != nil {
		d.depart("a text has half of a surrogate pair")
	}
	d.read(text)
	m := d.m
	isReport := m.Type.IsReport()
	if isReport {
		d.report(text)
	} else if d.unsound != nil {
		d.fail(d.unsound)
	}
	d.checkRequired(text)
	if d.err != nil && !isReport {
		return nil, d.err
	}
	return m, d.err
}

type decoder struct {
	m       *Message
	limits  Limits
	err     error // The first reason to refuse any message.
	unsound error // The first reason to refuse a message that is no report.
}

type member struct{ name, value string }

func (d *decoder) read(object string) {
	members := make([]member, 0, 16)
	var marked, threaded, hasBody bool
	for name, value := range jsonx.Members(object) {
		if d.full("the message", len(members)) {
			break
		}
		members = append(members, member{name, value})
		marked = marked || name == "@type"
		threaded = threaded || name == "~thread" || name == "@id"
		hasBody = hasBody || name == "body"
	}
	if marked || threaded && !hasBody {
		d.readAries(members, marked)
		return
	}
	d.m.Dialect = V2
	if isIden3(members) {
		d.m.Dialect = Iden3
	}
	for _, h := range members {
		d.header(h.name, h.value)
	}
	if d.m.Body == "" {
		d.m.Body = "{}"
	}
}

func (d *decoder) checkRequired(object string) {
	m, prefix := d.m, ""
	if m.Dialect == Aries {
		prefix = "@"
	}
	switch {
	case m.Type == "" && isEnvelope(object):
		d.err = errEnvelope()
	case d.err != nil:
	case m.Type == "":
		d.err = missing(prefix + "type")
	case m.Type.Protocol() == "" || m.Type.Name() == "":
		d.err = invalidHeader(prefix+"type", string(m.Type), "a message type URI")
	case m.ID == "" && m.Report == nil:
		d.err = missing(prefix + "id")
	case m.ID == "":
		sum := sha256.Sum256([]byte(object))
		m.ID = "sha256-" + hex.EncodeToString(sum[:16])
		d.depart("it has no %sid", prefix)
	}
}

func missing(name string) error {
	return &problem.Error{Kind: problem.MissingHeader, HeaderName: name, Text: "the message has no " + name}
}

func (d *decoder) fail(err error) {
	if d.err == nil {
		d.err = err
	}
}

func invalidHeader(name, value, want string) error {
	return &problem.Error{
		Kind: problem.InvalidHeader, HeaderName: name, HeaderValue: plain.Cut(value, 256),
		Text: fmt.Sprintf("%s is %s; want %s", name, plain.Cut(value, 80), want),
	}
}

// invalid notes a bad header on which a thread depends.
func (d *decoder) invalid(name, value, want string) {
	if d.unsound == nil {
		d.unsound = invalidHeader(name, value, want)
	}
	d.mistyped(name, want)
}

// mistyped notes a bad value that the message can do without.
func (d *decoder) mistyped(name, want string) {
	d.depart("%s is not %s", name, want)
}

// full refuses the message if what already has n entries may not have another.
func (d *decoder) full(what string, n int) bool {
	if n < d.limits.Entries {
		return false
	}
	d.fail(past("Entries", what, d.limits.Entries, "entries"))
	return true
}

// depart notes a departure from the specification, once.
func (d *decoder) depart(format string, args ...any) {
	const most, longest = 32, 256
	if len(d.m.Departures) == most {
		return
	}
	if text := plain.Line(plain.Cut(fmt.Sprintf(format, args...), longest)); !slices.Contains(d.m.Departures, text) {
		d.m.Departures = append(d.m.Departures, text)
	}
}

func (d *decoder) keep(name, value string) {
	if d.m.Headers == nil {
		d.m.Headers = map[string]JSON{}
	}
	d.m.Headers[name] = JSON(value)
}

func errEnvelope() error {
	return fail.Payload(nil, "this is an encrypted or signed envelope; unpack it first, and pass the plaintext message")
}

// isEnvelope recognises a JWE or JWS in its JSON form.
func isEnvelope(object string) bool {
	has := func(name string) bool { return jsonx.Member(object, name) != "" }
	return has("ciphertext") || has("payload") && (has("signatures") || has("signature") || has("protected"))
}

// isIden3 goes by the media type, which begins alike whether a message is plain,
// signed or proved. Without one it takes a lone recipient of iden3's DID methods.
func isIden3(headers []member) (is bool) {
	for _, h := range headers {
		switch {
		case h.name == "typ" && isString(h.value):
			mediaType, _ := jsonx.String(h.value)
			return strings.HasPrefix(strings.ToLower(mediaType), "application/iden3")
		case h.name == "to":
			is = strings.HasPrefix(h.value, `"did:iden3:`) || strings.HasPrefix(h.value, `"did:polygonid:`)
		}
	}
	return is
}

func isString(value string) bool { return strings.HasPrefix(value, `"`) }

func isNumber(value string) bool {
	return value != "" && (value[0] == '-' || '0' <= value[0] && value[0] <= '9')
}
