package step

import (
	"cmp"
	"strings"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// Tick does what has come due on the thread (rules 13, 18 and 19).
type Tick struct{}

func (Tick) apply(r *run) error {
	t := r.t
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
			err = r.timeOut()
		} else {
			err = r.endHold()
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
	if record.Reached(t.ShowGap, r.now) && !t.Silent() {
		return r.showGap()
	}
	return nil
}

// deadline returns the expires_time of a message that leads to the given state.
func (r *run) deadline(state string, given time.Time) time.Time {
	if after := r.p.State(state).Timeout.After; given.IsZero() && after > 0 {
		return r.now.Add(after)
	}
	return given
}

// startWait starts the current state's wait. The expiry of the message that led
// here is its deadline, if there is anything to wait for.
func (r *run) startWait(expires time.Time) {
	t := r.t
	if t.Wait = (record.Wait{}); t.Status != threads.Active {
		t.PeerDeadline = time.Time{}
		return
	}
	state := r.p.State(t.State)
	if len(state.Receives) == 0 && state.Timeout.After == 0 {
		return
	}
	t.Wait.Deadline = r.deadline(t.State, expires)
	if last := t.Newest(); state.Timeout.Resend > 0 && last != nil && last.Kind == threads.EventSent {
		t.Wait.Interval, t.Wait.Resend = state.Timeout.Resend, r.now.Add(state.Timeout.Resend)
	}
}

// timeOut ends a wait in the way that its state asks.
func (r *run) timeOut() error {
	t := r.t
	deadline, then := t.Wait.Deadline, r.p.State(t.State).Timeout.Then
	t.Wait = record.Wait{}
	report := problem.New(problem.NoResponse, timeArg(deadline))
	switch isCode := strings.Contains(then, "."); {
	case isCode && problem.Code(then) != problem.NoResponse:
		report = problem.New(problem.Code(then))
	case !isCode && then != "":
		r.emit(threads.Event{Kind: threads.EventTimeout, Name: then})
		refusal, err := Fire{Name: then}.try(r)
		if refusal == nil {
			return err
		}
		if _, scope := r.outgoing(refusal); r.checkOutgoing(refusal) == nil && scope != problem.ScopeMessage {
			report = refusal
		}
	}
	if !report.Code.IsWarning() {
		return r.raise(report, occasion{timeout: true})
	}
	// Warnings do not count, so this one is sent once and the wait has no further end.
	r.emit(threads.Event{Kind: threads.EventTimeout})
	about, err := r.about(report)
	return cmp.Or(err, r.warn(report, about))
}

// remind sends the unanswered message again, at doubling intervals until it expires.
func (r *run) remind() error {
	t := r.t
	for wait := &t.Wait; record.Reached(wait.Resend, r.now); wait.Resend = wait.Resend.Add(wait.Interval) {
		wait.Interval = max(wait.Interval, wait.Interval*2, time.Second) // Also where doubling overflows.
	}
	last := t.Newest()
	if last == nil || last.Kind != threads.EventSent {
		return nil
	}
	m, err := record.Reread(last.Input)
	if err != nil {
		return err
	}
	if !m.Expires.IsZero() && r.now.After(m.Expires) {
		t.Wait.Resend = time.Time{}
		return nil
	}
	return r.sendAgain(last, nil)
}

// sendAgain resends a step's message. The peer ignores a copy of what it has, so an
// empty message follows that asks for its ack and brings a lost reply back (rule 20).
func (r *run) sendAgain(s *record.Step, edit func(*message.Message)) error {
	m, err := r.resend(func(sent *record.Sent) bool { return sent.Seq == s.Seq }, edit)
	if m == nil || r.t.Dialect == message.Aries {
		return err
	}
	return r.sendEmpty(func(empty *message.Message) { empty.PleaseAck = []string{m.ID} })
}

// Extend puts off the end of the current wait.
type Extend struct{ By time.Duration }

func (in Extend) apply(r *run) error {
	wait := &r.t.Wait
	switch {
	case in.By <= 0:
		return fail.Argument("by", in.By.String(), "a wait is extended by more than 0, not %s", in.By)
	case wait.Deadline.IsZero():
		return fail.State("thread %s has no deadline; it is %s in the state %s", plain.Quote(r.t.ID), r.t.Status, r.t.State)
	}
	wait.Deadline = wait.Deadline.Add(in.By)
	return nil
}

// expired reports whether a received message's time is past (rule 19).
func (r *run) expired(m *message.Message) bool {
	return !m.Expires.IsZero() && r.now.After(m.Expires.Add(r.env.Allowance))
}

func timeArg(at time.Time) string { return at.UTC().Format(time.RFC3339) }
