package step

import (
	"slices"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// With the definition's resend, each party shows at once what it has taken, and sends again
// what the other has not shown (rule 31).

func (r *run) resends() bool { return r.resending().After > 0 && !r.t.Silent() && r.t.Peer != "" }

// awaitsWord reports whether the peer has yet to show a message that we would send again.
func (r *run) awaitsWord() bool { return r.resends() && r.t.Orders.PeerSeen < r.t.Orders.Sent }

// resending returns the definition's resend. A thread that only reports have reached may belong to any definition.
func (r *run) resending() fsmspec.Resend {
	if r.p != nil {
		return r.p.Resend
	}
	for _, p := range r.env.Protocols.list() {
		if p.Resend.After > 0 {
			return p.Resend
		}
	}
	return fsmspec.Resend{}
}

// showTaken tells the peer what we have taken, unless a message of this step has done so.
func (r *run) showTaken() error {
	if !r.resends() || r.t.Orders.Taken <= r.shown {
		return nil
	}
	return r.sendEmpty(func(*message.Message) {})
}

// noteAsked has the step show what we have taken, if the peer asks. In DIDComm v2 the ack does that.
func (r *run) noteAsked(m *message.Message) {
	if r.t.Dialect == message.Aries && IsEmpty(m) && len(m.PleaseAck) > 0 {
		r.shown = -1
	}
}

// planResend starts the wait for the peer's word when we have sent something, and starts it
// afresh when the peer has shown a part. It is given the orders as they were before the step.
func (r *run) planResend(before record.Orders) {
	t, resend := r.t, r.resending()
	switch orders := t.Orders; {
	case !r.awaitsWord():
		t.Unconfirmed = record.Unconfirmed{}
	case t.Unconfirmed.Until.IsZero() || orders.PeerSeen > before.PeerSeen || orders.Sent > before.Sent && t.Unconfirmed.Next.IsZero():
		t.Unconfirmed = record.Unconfirmed{Next: r.now.Add(resend.After), Interval: resend.After, Until: r.now.Add(resend.For)}
	case orders.Sent > before.Sent: // What is new does not wait out the backoff of what is old.
		t.Unconfirmed.Next, t.Unconfirmed.Interval = record.Earliest(t.Unconfirmed.Next, r.now.Add(resend.After)), resend.After
	}
}

// resendUnconfirmed sends again what the peer has not shown, or tells the host that it never has.
func (r *run) resendUnconfirmed() error {
	t, wait := r.t, &r.t.Unconfirmed
	unconfirmed := func(s *record.Sent) bool { return s.Order > t.Orders.PeerSeen }
	if !r.awaitsWord() {
		return nil
	}
	if record.Reached(wait.Until, r.now) {
		wait.Next = time.Time{}
		return r.tellUnconfirmed(slices.IndexFunc(t.Sent, func(s record.Sent) bool { return unconfirmed(&s) }))
	}
	wait.Interval = max(wait.Interval, 2*wait.Interval) // Also where doubling overflows.
	wait.Next = record.Earliest(r.now.Add(wait.Interval), wait.Until)
	if t.Outbox[record.Messages].Attempts > 0 {
		return nil // The transport is still trying, and copies would only wait behind that.
	}
	if _, err := r.resend(unconfirmed, nil); err != nil {
		return err
	}
	// The peer ignores a copy of what it has, so a new message asks what that is.
	return r.sendEmpty(func(m *message.Message) { m.PleaseAck = []string{""} })
}

// tellUnconfirmed names the kept message at an index, if there is one.
func (r *run) tellUnconfirmed(i int) (err error) {
	event := threads.Event{Kind: threads.EventUnconfirmed}
	if i >= 0 {
		if event.Message, err = r.t.Open(r.t.Sent[i].Message); err != nil {
			return err
		}
		event.Name = r.nameOf(event.Message)
	}
	r.emit(event)
	return nil
}
