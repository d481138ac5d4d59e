package step

import (
	"slices"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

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
		r.address(last)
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

// Resend sends the thread's newest messages again (rule 21): all since the peer's
// last message that we answered, and any that the peer has not shown as taken.
type Resend struct{}

func (Resend) apply(r *run) error {
	t := r.t
	if len(t.Sent) == 0 {
		r.noChange(threads.Ignored)
		return nil
	}
	if sent, err := r.sendOnceMore(); sent || err != nil {
		return err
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
