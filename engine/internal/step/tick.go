package step

import (
	"cmp"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// Tick does what has come due on the thread (rules 13, 18 and 19).
type Tick struct{}

func (Tick) apply(r *run) error {
	t := r.t
	if t.Abandon.Code != "" {
		if err := r.abandonAsAsked(); err != nil {
			return err
		}
	}
	if record.Reached(t.PeerDeadline, r.now) {
		t.PeerDeadline = time.Time{}
		r.emit(threads.Event{Kind: threads.EventPeerTimeout})
	}
	for !t.Silent() {
		due := record.Earliest(t.Wait.Deadline, t.HoldEnds())
		if !record.Reached(due, r.now) {
			break
		}
		var err error
		if due.Equal(t.Wait.Deadline) {
			err = r.overdue()
		} else {
			err = r.endHold()
		}
		if err == nil {
			err = r.retryHeld()
		}
		if err != nil {
			return err
		}
	}
	// Reminders come last, since what came before may have made them pointless.
	if record.Reached(t.Wait.Resend, r.now) {
		if err := r.remind(); err != nil {
			return err
		}
	}
	if record.Reached(t.Unconfirmed.Next, r.now) {
		if err := r.resendUnconfirmed(); err != nil {
			return err
		}
	}
	if record.Reached(t.ShowGap, r.now) && !t.Silent() {
		return r.showGap()
	}
	return nil
}

// expiry returns the expires_time of a message whose wait in the given state next runs out at a
// deadline. It lives through all that the definition has us do then, until we give up.
func (r *run) expiry(deadline time.Time, state string, overdue int) time.Time {
	timeout := r.p.State(state).Timeout
	if deadline.IsZero() || r.endsInWarning(state) {
		return time.Time{}
	}
	return deadline.Add(plannedAfter(timeout, overdue))
}

// deadline returns when the wait first runs out after a message that leads to the given state, or
// zero if that has no timeout.
func (r *run) deadline(t message.Type, state string) time.Time {
	timeout := r.p.State(state).Timeout
	if timeout.After == 0 {
		return time.Time{}
	}
	if bounds := timeout.Learn; bounds.Max > 0 && r.env.Learned != nil {
		return r.now.Add(min(max(cmp.Or(r.env.Learned(t), timeout.After), bounds.Min), bounds.Max))
	}
	return r.now.Add(timeout.After)
}

// startWait starts the current state's wait, if there is anything to wait for. The message that
// led here may have set its deadline.
func (r *run) startWait(deadline time.Time) {
	t := r.t
	t.Wait = record.Wait{}
	if t.Status != threads.Active {
		t.PeerDeadline = time.Time{}
		return
	}
	state := r.p.State(t.State)
	if len(state.Receives) == 0 && state.Timeout.After == 0 {
		return
	}
	if t.Wait.Deadline = deadline; deadline.IsZero() && state.Timeout.After > 0 {
		t.Wait.Deadline = r.now.Add(state.Timeout.After)
	}
	if state.Timeout.Resend > 0 && r.unanswered() != nil {
		t.Wait.Interval, t.Wait.Resend = state.Timeout.Resend, r.now.Add(state.Timeout.Resend)
	}
}

// unanswered returns our message that led to the current state, if one did.
func (r *run) unanswered() *record.Step {
	if last := r.t.Newest(); last != nil && last.Kind == threads.EventSent {
		return last
	}
	return nil
}

// remind sends the unanswered message again, at doubling intervals until it expires.
func (r *run) remind() error {
	t := r.t
	for wait := &t.Wait; record.Reached(wait.Resend, r.now); wait.Resend = wait.Resend.Add(wait.Interval) {
		wait.Interval = max(wait.Interval, wait.Interval*2, time.Second) // Also where doubling overflows.
	}
	last := r.unanswered()
	if last == nil {
		return nil
	}
	m, err := r.t.Open(last.Message)
	if err != nil {
		return err
	}
	if !m.Expires.IsZero() && r.now.After(m.Expires) {
		t.Wait.Resend = time.Time{}
		return nil
	}
	_, err = r.sendAgain(last, nil)
	return err
}

// sendAgain resends a step's message, if it is still kept.
func (r *run) sendAgain(s *record.Step, edit func(*message.Message)) (*message.Message, error) {
	m, err := r.resend(func(sent *record.Sent) bool { return sent.Seq == s.Seq }, edit)
	if m == nil {
		return nil, err
	}
	return m, r.askForReply(m)
}

// expired reports whether a received message's time is past (rule 19).
func (r *run) expired(m *message.Message) bool {
	return !m.Expires.IsZero() && r.now.After(m.Expires.Add(r.env.Allowance))
}

func timeArg(at time.Time) string { return at.UTC().Format(time.RFC3339) }
