package step

import (
	"maps"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// compose begins a message to the peer, in the dialect the thread was opened in (rule 1).
func (r *run) compose(messageType message.Type, id string) *message.Message {
	if id == "" {
		id = r.env.NewID()
	}
	m := &message.Message{Dialect: r.t.Dialect, ID: id, Type: messageType, Created: r.now}
	r.address(m)
	return m
}

// post encodes a message and adds it to those that the step sends.
func (r *run) post(m *message.Message) error {
	limits := r.env.Limits
	if m.SentCount > 1 {
		limits = message.Unlimited() // It was within them the first time.
	} else if err := r.addHeaders(m); err != nil {
		return err
	}
	plaintext, err := m.Encode(limits)
	if err != nil {
		return err
	}
	m.Plaintext = message.JSON(plaintext)
	r.Sent = append(r.Sent, threads.Outbound{Thread: r.t.PublicKey(), Identity: r.t.NewIdentity(), To: r.t.Peer, ID: m.ID, Type: m.Type, Plaintext: plaintext})
	return nil
}

// addHeaders adds those that the host wants on every message, unless this one has its own.
func (r *run) addHeaders(m *message.Message) error {
	if r.env.Headers == nil {
		return nil
	}
	all := map[string]message.JSON{}
	// The host is shown the parties by its own names for them.
	if m.From = r.t.Self(); r.t.Peer != "" {
		m.To = []string{r.t.Peer}
	}
	defer r.address(m)
	err := fail.Guard(func() error {
		maps.Copy(all, r.env.Headers(m))
		return nil
	})
	if err != nil {
		return fail.Host(err, "Config.Headers failed")
	}
	maps.Copy(all, m.Headers)
	m.Headers = all
	return nil
}

// nameOf returns the definition's name for a message, or else the one in its type.
func (r *run) nameOf(m *message.Message) string {
	if r.p != nil {
		if name, ok := r.p.Name(m); ok {
			return name
		}
	}
	return m.Type.Name()
}
