package record

import (
	"strings"

	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// Packed is a message's plaintext with one byte in place of each name that its
// thread knows anyway, and of each run of text that most messages have. JSON has no
// raw control characters but white space, so those bytes are free. Most of a record
// is messages, and this takes away more than half of each.
type Packed string

const (
	firstName   = 0x01 // Up to 0x08.
	firstPhrase = 0x0e // Up to 0x1f.
)

// phrases are part of the stored format. Each begins with a quote.
var phrases = [...]string{
	`","type":"`, `","thid":"`, `","pthid":"`, `","from":"`, `","to":["`, `"],"created_time":`, `"expires_time":`, `"sender_order":`,
	`"received_orders":[{"id":"`, `","last":`, `"gaps":[]}],"body":{`, `"id":"`, `"body":{`, `"ack":["`, `"code":"`, `","comment":"`,
}

// names are also part of the stored format. Each is looked for after a quote.
func (t *Thread) names() [6]string {
	return [...]string{t.ID, t.Key.Self, t.Peer, t.Protocol, string(message.ReportType), string(message.AriesReportType)}
}

// Pack returns a valid message's plaintext as the thread keeps it.
func (t *Thread) Pack(plaintext string) Packed {
	names, packed := t.names(), make([]byte, 0, 256)
	for {
		quote := strings.IndexByte(plaintext, '"')
		if quote < 0 {
			return Packed(append(packed, plaintext...))
		}
		packed, plaintext = append(packed, plaintext[:quote]...), plaintext[quote:]
		if i := prefixOf(plaintext, phrases[:]); i >= 0 {
			packed, plaintext = append(packed, firstPhrase+byte(i)), plaintext[len(phrases[i]):]
		} else {
			packed, plaintext = append(packed, '"'), plaintext[1:]
		}
		if i := prefixOf(plaintext, names[:]); i >= 0 {
			packed, plaintext = append(packed, firstName+byte(i)), plaintext[len(names[i]):]
		}
	}
}

func prefixOf(text string, candidates []string) int {
	for i, c := range candidates {
		if last := len(c) - 1; 0 < last && last < len(text) && c[last] == text[last] && c == text[:len(c)] {
			return i
		}
	}
	return -1
}

// Unpack returns the very text that was packed.
func (t *Thread) Unpack(packed Packed) string {
	var plaintext strings.Builder
	names := t.names()
	for _, c := range []byte(packed) {
		switch {
		case firstName <= c && int(c) < firstName+len(names):
			plaintext.WriteString(names[c-firstName])
		case firstPhrase <= c && int(c) < firstPhrase+len(phrases):
			plaintext.WriteString(phrases[c-firstPhrase])
		default:
			plaintext.WriteByte(c)
		}
	}
	return plaintext.String()
}

// Open decodes a message that the thread has packed.
func (t *Thread) Open(packed Packed) (*message.Message, error) { return Reread(t.Unpack(packed)) }

// Assign changes the thread's peer and protocol, on which its packed messages depend.
func (t *Thread) Assign(peer, protocol string) {
	if peer == t.Peer && protocol == t.Protocol {
		return
	}
	before := Thread{Key: t.Key, ID: t.ID, Peer: t.Peer, Protocol: t.Protocol}
	t.Peer, t.Protocol = peer, protocol
	for i := range t.Trail {
		if s := &t.Trail[i]; s.Kind != threads.EventFired {
			s.Message = t.Pack(before.Unpack(s.Message))
		}
	}
	for i := range t.Sent {
		t.Sent[i].Message = t.Pack(before.Unpack(t.Sent[i].Message))
	}
}
