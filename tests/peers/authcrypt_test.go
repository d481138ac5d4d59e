package peers

import (
	"encoding/json"
	"maps"
	"slices"
	"testing"

	"github.com/parley-engine/parley/threads"
)

// A courier carries an exchange's messages through didcomm-node's authcrypt, and
// fails the test if one arrives changed.
type courier struct {
	*exchange
	t *testing.T
}

type packing struct {
	From    string          `json:"from"`
	To      string          `json:"to"`
	Message json.RawMessage `json:"message"`
}

type unpacked struct {
	Rejected  string
	Sender    string // As the envelope proves it.
	Plaintext json.RawMessage
}

func newCourier(t *testing.T, lines ...string) courier {
	t.Helper()
	return courier{newExchange(t, "https://example.com/diploma/1.0", append(lines, "sequenced: true")...), t}
}

// carry delivers messages and all the replies that they draw. It returns each as
// it was unpacked, in order of delivery.
func (c courier) carry(messages []threads.Outbound) (delivered []object) {
	c.t.Helper()
	parties := map[string]*party{holderDID: c.holder, issuerDID: c.issuer}
	for ; len(messages) > 0; messages = messages[1:] {
		if len(delivered) == 10 {
			c.t.Fatalf("the replies do not end: %v", delivered)
		}
		m := messages[0]
		got := only(c.t, ask[unpacked](c.t, "authcrypt.js", packing{m.Thread.Self, m.To, m.Plaintext}))
		if got.Rejected != "" {
			c.t.Fatalf("didcomm-node rejects %s\n%s", m.Plaintext, got.Rejected)
		}
		equal(c.t, "authenticated sender", got.Sender, m.Thread.Self)

		before, after := c.parse(m.Plaintext), c.parse(got.Plaintext)
		before["typ"] = "application/didcomm-plain+json" // The one header that didcomm-node adds.
		equal(c.t, "unpacked message", after, before)

		delivered = append(delivered, after)
		messages = append(messages, parties[m.To].take(got.Sender, got.Plaintext).Sent...)
	}
	return delivered
}

func (c courier) parse(plaintext []byte) (m object) {
	c.t.Helper()
	check(c.t, json.Unmarshal(plaintext, &m))
	return m
}

// expect checks that messages have the given headers, one list to a message, so
// that no header counts as surviving because it was never sent.
func (c courier) expect(messages []object, headers ...[]string) {
	c.t.Helper()
	if len(messages) != len(headers) {
		c.t.Fatalf("got %d messages, want %d: %v", len(messages), len(headers), messages)
	}
	for i, m := range messages {
		for _, name := range headers[i] {
			if m[name] == nil {
				c.t.Errorf("message %d, %s, lacks %s: it has %v", i, m["type"], name, slices.Sorted(maps.Keys(m)))
			}
		}
	}
}

// inStep checks that both parties stand in the given state.
func (c courier) inStep(state string, status threads.Status) {
	c.t.Helper()
	for _, p := range []*party{c.holder, c.issuer} {
		thread := p.thread(threadID)
		equal(c.t, "state of "+p.key.Self, thread.State, state)
		equal(c.t, "status of "+p.key.Self, thread.Status, status)
	}
}
