package step

import (
	"maps"
	"slices"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// compose begins a message to the peer, in the dialect the thread was opened in (rule 1).
func (r *run) compose(messageType message.Type, id string) *message.Message {
	if id == "" {
		id = r.env.NewID()
	}
	m := &message.Message{Dialect: r.t.Dialect, ID: id, Type: messageType, From: r.t.Key.Self, Created: r.now}
	if r.t.Peer != "" {
		m.To = []string{r.t.Peer}
	}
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
	r.Sent = append(r.Sent, threads.Outbound{Thread: r.t.PublicKey(), To: r.t.Peer, ID: m.ID, Type: m.Type, Plaintext: plaintext})
	return nil
}

// addHeaders adds those that the host wants on every message, unless this one has its own.
func (r *run) addHeaders(m *message.Message) error {
	if r.env.Headers == nil {
		return nil
	}
	all := map[string]message.JSON{}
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

// keepSent keeps a posted message to send again.
func (r *run) keepSent(m *message.Message) record.Sent {
	sent := record.Sent{Seq: r.nextSeq(), Order: m.Order, Answers: r.t.LastTook, Count: 1, Message: r.t.Pack(m)}
	r.t.Sent = append(r.t.Sent, sent)
	return sent
}

// trimSent keeps as many messages as the trail has steps, and beyond that those
// that a peer with our limits on holding might still find missing, as far as their bytes allow.
func (r *run) trimSent() {
	t, settings := r.t, r.settings()
	drop := 0
	for drop < len(t.Sent)-settings.Trail &&
		(t.Sent[drop].Order <= t.Orders.PeerSeen || drop < len(t.Sent)-2*settings.Hold.Count) {
		drop++
	}
	for i, bytes := len(t.Sent)-1, r.bytes(trailShare+sentShare); i >= drop; i-- {
		if bytes -= t.Sent[i].Message.Size(); bytes < 0 && i < len(t.Sent)-1 {
			drop = i + 1
		}
	}
	t.Sent = slices.Delete(t.Sent, 0, drop)
}

// resend sends kept messages again, unchanged but for sent_count and what edit does.
func (r *run) resend(match func(*record.Sent) bool, edit func(*message.Message)) (last *message.Message, err error) {
	for i := range r.t.Sent {
		sent := &r.t.Sent[i]
		if !match(sent) {
			continue
		}
		if last, err = r.t.Open(sent.Message); err != nil {
			return nil, err
		}
		sent.Count++
		if last.SentCount = sent.Count; edit != nil {
			edit(last)
		}
		if err := r.post(last); err != nil {
			return nil, err
		}
		r.emit(threads.Event{Kind: threads.EventResent, Name: r.nameOf(last), Message: last})
	}
	return last, nil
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

// Resend sends the thread's newest messages again (rule 21): all since the peer's
// last message that we answered, and any that the peer has not shown as taken.
type Resend struct{}

func (Resend) apply(r *run) error {
	t := r.t
	if len(t.Sent) == 0 {
		r.leave(threads.Ignored)
		return nil
	}
	newest := t.Sent[len(t.Sent)-1].Answers
	last, err := r.resend(func(s *record.Sent) bool { return s.Answers == newest || s.Order > t.Orders.PeerSeen }, nil)
	if err != nil || last.Report != nil {
		return err
	}
	return r.askForReply(last)
}

// askForReply follows a resent message. The peer ignores a copy of what it has, so an
// empty message asks for its ack, which brings a lost reply back (rule 20).
func (r *run) askForReply(resent *message.Message) error {
	if r.t.Dialect == message.Aries {
		return nil
	}
	return r.sendEmpty(func(empty *message.Message) { empty.PleaseAck = []string{resent.ID} })
}
