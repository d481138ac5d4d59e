package record

import (
	"encoding/binary"
	"strings"

	"github.com/parley-engine/parley/internal/shortid"
	"github.com/parley-engine/parley/message"
)

// Packed is a message as its thread keeps it: the length of its short id as a varint,
// that id, and then the plaintext with one byte in place of each name that is known
// anyway, and of each phrase that most messages have. JSON has no raw control
// characters but white space, so those bytes are free. Most of a record is messages,
// and this takes away three quarters of a short one. A large one is left as it is,
// or has its [Ref] in place of the plaintext.
type Packed string

const (
	firstName   = 0x01 // Up to 0x08.
	firstPhrase = 0x0e // Up to 0x1f.
)

// phrases are part of the stored format. Each begins with a quote.
var phrases = [...]string{
	`"id":"`, `","type":"`, `","thid":"`, `","pthid":"`, `","from":"`, `","to":["`, `"],"created_time":`, `"expires_time":`,
	`"sender_order":`, `"received_orders":[{"id":"`, `","last":`, `"gaps":[]}],"body":{`, `"body":{`, `"ack":["`, `"code":"`, `","comment":"`,
	`","~thread":{"thid":"`, `"~timing":{"out_time":"`,
}

// byFourthByte narrows the search for a phrase, mostly to one or none.
var byFourthByte = func() (table [256][]byte) {
	for i, phrase := range phrases {
		table[phrase[3]] = append(table[phrase[3]], byte(i))
	}
	return table
}()

// names are also part of the stored format. Each is looked for after a quote.
func (t *Thread) names(id string) [7]string {
	return [...]string{id, string(t.Protocol), t.ID, t.Peer, t.Key.Self, string(message.ReportType), string(message.AriesReportType)}
}

// Pack returns a message, which must have its plaintext, as the thread keeps it.
func (t *Thread) Pack(m *message.Message) Packed { return t.pack(m.ID, string(m.Plaintext)) }

func (t *Thread) pack(id, plaintext string) Packed {
	names, short := t.names(id), shortid.Append(make([]byte, 0, 64), id)
	packed := append(binary.AppendUvarint(make([]byte, 0, 256), uint64(len(short))), short...)
	if len(plaintext) > Large {
		return Packed(string(packed) + plaintext)
	}
	var begins [256]bool // Most quotes are followed by no name.
	for _, name := range &names {
		if name != "" {
			begins[name[0]] = true
		}
	}
	for {
		quote := strings.IndexByte(plaintext, '"')
		if quote < 0 {
			return Packed(append(packed, plaintext...))
		}
		packed, plaintext = append(packed, plaintext[:quote]...), plaintext[quote:]
		code, length := phraseAt(plaintext)
		packed, plaintext = append(packed, code), plaintext[length:]
		if plaintext == "" || !begins[plaintext[0]] {
			continue
		}
		for i := range &names {
			// Names begin alike, so their ends tell them apart soonest.
			if name, last := names[i], len(names[i])-1; 0 < last && last < len(plaintext) && name[last] == plaintext[last] && name == plaintext[:len(name)] {
				packed, plaintext = append(packed, firstName+byte(i)), plaintext[len(name):]
				break
			}
		}
	}
}

// phraseAt returns the code and length of the phrase that begins text, or else those of its quote.
func phraseAt(text string) (code byte, length int) {
	if len(text) > 3 {
		for _, i := range byFourthByte[text[3]] {
			if strings.HasPrefix(text, phrases[i]) {
				return firstPhrase + i, len(phrases[i])
			}
		}
	}
	return '"', 1
}

// ID returns the message's id, or "" if there is no message.
func (p Packed) ID() string { return shortid.Expand(p.shortID()) }

// AppendID is [Packed.ID] without an allocation.
func (p Packed) AppendID(to []byte) []byte { return shortid.AppendExpanded(to, p.shortID()) }

func (p Packed) shortID() string {
	head, _ := p.cut()
	_, header := binary.Uvarint([]byte(head[:min(len(head), binary.MaxVarintLen16)]))
	return head[header:]
}

// Size returns about how many bytes the message has.
func (p Packed) Size() int64 {
	_, rest := p.cut()
	return Size(rest)
}

// cut returns the id with its length, and what follows.
func (p Packed) cut() (head, rest string) {
	length, header := binary.Uvarint([]byte(p[:min(len(p), binary.MaxVarintLen16)]))
	if header <= 0 || int(length) > len(p)-header {
		return "", ""
	}
	return string(p[:header+int(length)]), string(p[header+int(length):])
}

// unpack returns the very text that was packed, or its ref.
func (t *Thread) unpack(packed Packed) string {
	_, text := packed.cut()
	if isRef(text) {
		return text
	}
	var unpacked strings.Builder
	unpacked.Grow(len(text) + 512)
	names := t.names(packed.ID())
	for _, c := range []byte(text) {
		switch {
		case firstName <= c && int(c) < firstName+len(names):
			unpacked.WriteString(names[c-firstName])
		case firstPhrase <= c && int(c) < firstPhrase+len(phrases):
			unpacked.WriteString(phrases[c-firstPhrase])
		default:
			unpacked.WriteByte(c)
		}
	}
	return unpacked.String()
}

// Open decodes a message that the thread has packed.
func (t *Thread) Open(packed Packed) (*message.Message, error) {
	return t.Reopen(Arrival{Plaintext: t.unpack(packed)})
}

// Assign changes the thread's peer and protocol, on which its packed messages depend.
func (t *Thread) Assign(peer string, protocol message.Protocol) {
	if peer == t.Peer && protocol == t.Protocol {
		return
	}
	before := Thread{Key: t.Key, ID: t.ID, Peer: t.Peer, Protocol: t.Protocol}
	t.Peer, t.Protocol = peer, protocol
	repack := func(p *Packed) {
		if plaintext := before.unpack(*p); plaintext != "" && !isRef(plaintext) {
			*p = t.pack(p.ID(), plaintext)
		}
	}
	for i := range t.Trail {
		repack(&t.Trail[i].Message)
	}
	for i := range t.Sent {
		repack(&t.Sent[i].Message)
	}
}

// Reopen decodes a message that has arrived.
func (t *Thread) Reopen(a Arrival) (*message.Message, error) {
	plaintext, err := t.Large.Read(a.Plaintext)
	if err != nil {
		return nil, err
	}
	return Reread(plaintext)
}

// SizeOf returns the bytes in the messages.
func SizeOf(arrivals []Arrival) (size int64) {
	for i := range arrivals {
		size += Size(arrivals[i].Plaintext)
	}
	return size
}

// Reread decodes a message that a thread has kept.
func Reread(plaintext string) (*message.Message, error) {
	return message.Decode([]byte(plaintext), message.Unlimited())
}
