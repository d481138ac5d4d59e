package verify

import (
	"iter"
	"slices"
	"strconv"
	"sync"

	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/internal/keeps"
	"github.com/parley-engine/parley/message"
)

// An id is a message id as a small number: 0 for none, 1 for the thread's own, and
// from there on the two parties' by turns.
type id uint16

const threadID = "t1"

func idText(party, n int) string { return "ab"[party:party+1] + strconv.Itoa(n) }

// idOf returns 0 for a text that no party gave as an id.
func idOf(text string) id {
	if text == threadID {
		return 1
	}
	if len(text) < 2 || text[0] != 'a' && text[0] != 'b' {
		return 0
	}
	n := 0
	for _, c := range []byte(text[1:]) {
		if c < '0' || c > '9' {
			return 0
		}
		n = 10*n + int(c-'0')
	}
	return id(2*n + int(text[0]-'a'))
}

func (message id) text() string {
	if message == 1 {
		return threadID
	}
	return idText(int(message%2), int(message/2))
}

// A packet is a message on the wire. There is one for each plaintext.
type packet struct {
	message  *message.Message
	name     string // Or a report's code.
	exact    digest
	moves    bool // It can lead its sender to another state.
	unshared bool // Its receiver only ever ignores it.
	empty    bool // It only carries headers, and has no order.

	shape   digest // Of all but what follows.
	id      id
	order   int
	seen    int   // The highest of the receiver's orders that the sender had taken.
	gaps    []int // Those that it showed as missing.
	about   []id  // The messages that a report names.
	asks    []id  // Those whose ack it asks for.
	keeps   []id  // Those that it says its sender keeps.
	expires instant
}

// packets holds what one party has sent in any run.
type packets struct {
	mutex sync.RWMutex
	all   map[string]*packet
}

// packet returns the one for a message that the party has sent, in a step that left it with this history.
func (p *party) packet(plaintext []byte, after history) (*packet, error) {
	known := &p.packets
	known.mutex.RLock()
	found := known.all[string(plaintext)]
	known.mutex.RUnlock()
	if found != nil {
		return found, nil
	}
	m, err := message.Decode(plaintext, message.Limits{})
	if err != nil {
		return nil, err
	}
	known.mutex.Lock()
	defer known.mutex.Unlock()
	if found = known.all[string(m.Plaintext)]; found == nil {
		found = p.newPacket(m, after)
		known.all[string(m.Plaintext)] = found
	}
	return found, nil
}

func (p *party) newPacket(m *message.Message, after history) *packet {
	exact := hasher(m.Plaintext)
	k := &packet{message: m, exact: exact.sum(), empty: step.IsEmpty(m) && m.Order == 0, id: idOf(m.ID), order: m.Order, expires: instantOf(m.Expires)}
	for _, entry := range m.Received {
		k.seen, k.gaps = entry.Seen(), entry.Gaps
	}
	for _, asked := range m.PleaseAck {
		k.asks = append(k.asks, idOf(asked))
	}

	var shape hasher
	shape.bools(m.Order > 0, m.Received == nil, len(m.Received) > 0, m.SentCount > 1, len(m.Ack) > 0, m.Thid == "", m.Pthid == "")
	name, known := p.protocol.Name(m)
	switch {
	case m.Report != nil:
		k.name = string(m.Report.Code)
		named := slices.Clone(m.Ack)
		for _, thread := range []string{m.Thid, m.Pthid} {
			// The thread's id stands for its opening message only where both headers have it.
			if thread != "" && (thread != threadID || m.Thid == m.Pthid) {
				named = append(named, thread)
			}
		}
		for _, text := range named {
			k.about = append(k.about, idOf(text))
		}
	case known:
		k.name, k.moves, k.unshared = name, p.protocol.Moves(name), p.protocol.Unshared(name)
		shape.strings(string(m.Body))
	default:
		k.name = "an empty message"
	}
	if header, ok := step.KeepsOf(m); ok {
		k.keeps, ok = p.named(after, header.Digest)
		if shape.strings(header.State); !ok { // The same step has taken those messages back since.
			shape.int(int(header.Digest))
		}
	}
	shape.strings(k.name, string(m.Type), string(m.Dialect))
	shape.ints(len(k.about), len(k.asks), len(k.keeps))
	k.shape = shape.sum()
	return k
}

// digests yields the digest of each beginning of a history, with the messages that count in it.
func (p *party) digests(h history) iter.Seq2[keeps.Digest, []id] {
	return func(yield func(keeps.Digest, []id) bool) {
		var sum keeps.Digest
		var messages []id
		for i := 0; yield(sum, messages); i++ {
			for i < h.len() && (h.id(i) == 0 || p.protocol.Unshared(p.transitions[h.transition(i)].name)) {
				i++
			}
			if i == h.len() {
				return
			}
			sum, messages = sum+keeps.DigestOf(h.id(i).text()), append(messages, h.id(i))
		}
	}
}

// named returns, sorted, the messages for which a digest stands, if they begin a history.
func (p *party) named(h history, digest keeps.Digest) ([]id, bool) {
	for sum, messages := range p.digests(h) {
		if sum == digest {
			slices.Sort(messages)
			return messages, true
		}
	}
	return nil, false
}
