package step

import (
	"slices"
	"strings"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// findSubject works out which of our steps a report is about, while its marks are at hand.
func (r *run) findSubject(a *arrival) {
	m := a.m
	if m.Report == nil {
		return
	}
	answers := m.Thid
	if m.Dialect == message.Aries {
		answers = m.Pthid // There, thid must stay the thread's.
	}
	if mark, ok := r.markOf(answers); ok && mark.Kind() == record.OurWarning {
		if a.Escalates, a.Subject = true, mark.Seq(); a.Subject == 0 {
			a.Subject = record.NoStep
		}
		return
	}
	// The thread's own id names its opening message only beside a thid, as we write it in Aries.
	named := m.Ack
	for _, id := range []string{m.Pthid, m.Thid} {
		if r.t.Fold(id) != r.t.Key.ID || m.Dialect == message.Aries && m.Thid == m.Pthid {
			named = append([]string{id}, named...)
		}
	}
	for _, id := range slices.Backward(named) {
		switch mark, ok := r.markOf(id); {
		case ok && mark.Kind() == record.OurStep:
			a.Subject = mark.Seq()
			return
		case ok && mark.OurReport():
			a.Subject = record.NoStep
		}
	}
}

// takeReport applies a report from the peer.
func (r *run) takeReport(a *arrival) (threads.Outcome, error) {
	t, m := r.t, a.m
	r.trial = false
	if m.Report.Code.IsWarning() {
		return r.takeWarning(a)
	}
	scope := r.scopeOf(m.Report)
	if a.Subject == 0 && scope == problem.ScopeMessage {
		a.Subject = t.LastSent
	}
	switch {
	case !t.Status.Open() && !r.reopenedBy(a):
		r.late(m)
		t.Errors.Tripped = endsErrors(m.Report.Code)
		return threads.Ignored, nil
	case endsErrors(m.Report.Code):
		return threads.Applied, r.silence(m, r.causeOf(m, true))
	}
	cause := r.causeOf(m, true)
	if tripped, err := r.countError(false); err != nil {
		return "", err
	} else if tripped {
		r.emit(threads.Event{Kind: threads.EventError, Message: m, Cause: cause})
		return threads.Applied, r.crossLimit(occasion{ack: m.ID, reopens: true})
	}
	return threads.Applied, r.follow(a, scope, cause)
}

// follow does on our side what the peer's error did on theirs (rules 7 to 11).
func (r *run) follow(a *arrival, scope problem.Scope, cause *threads.Cause) (err error) {
	followed, cancelled := true, r.cancelled()
	cause.Scope = scope
	switch {
	case scope == problem.ScopeMessage:
		followed, err = r.followMessage(a)
	case scope.IsState():
		followed, err = r.followState(a, string(scope))
		cause.Scope = problem.Scope(r.t.State)
	}
	if err != nil {
		return err
	}
	// A step whose jobs a cancellation has undone cannot stand again.
	followed = followed && !r.lost() && (!cancelled || r.cancelled() || r.t.Standing().Jobs == 0)
	event := threads.Event{Kind: threads.EventError, Message: a.m, Cause: cause}
	switch {
	case !followed || scope == problem.ScopeProtocol:
		if r.lost() {
			r.t.State = cause.State
		}
		cause.Scope = problem.ScopeProtocol
		r.undoAll()
	case scope == problem.ScopeMessage && len(r.undoing.steps) == 0:
		return r.announce(event) // Already undone: only the count changes.
	default:
		r.moved()
	}
	r.t.Cause = cause
	if err := r.announce(event); err != nil || followed {
		return err
	}
	return r.sayOutOfSync(a.m)
}

// followMessage applies scope m, and reports whether it could.
func (r *run) followMessage(a *arrival) (bool, error) {
	t := r.t
	if t.BeforeTrail(a.Subject) || a.Escalates && r.crossed(a.m, t.Base.Order) {
		return false, nil
	}
	err := r.remove(func(s record.Step) bool {
		return s.Seq == a.Subject || a.Escalates && r.crossed(a.m, s.Order)
	}, a.Escalates)
	if a.Escalates {
		r.dropDeferred(0)
	}
	return true, err
}

// followState goes back to the counterpart of the peer's state, and reports whether it could.
func (r *run) followState(a *arrival, peerState string) (bool, error) {
	t, m := r.t, a.m
	if r.p == nil {
		return false, nil
	}
	states := r.p.Counterparts(peerState)
	onLoop := slices.ContainsFunc(states, func(state string) bool { return r.p.State(state).OnLoop })
	// The peer's last visit is not ours if an error of ours has changed the way there.
	ambiguous := onLoop && r.crossed(m, t.Orders.Partial) && !r.crossed(m, t.Orders.Whole)
	if len(states) == 0 || ambiguous {
		return false, nil
	}

	_, _, sentSince := t.LastVisit(states, a.Subject)
	void := func(s record.Step) bool {
		return r.crossed(m, s.Order) || s.Seq == a.Subject && sentSince && !a.Escalates
	}
	// What is void but too old to remove alone must go by going back past it.
	tooOld := t.BeforeTrail(a.Subject) && !a.Escalates
	if tooOld && onLoop {
		return false, nil
	}
	if err := r.remove(void, false); err != nil {
		return false, err
	}
	r.dropDeferred(0)
	if _, position, visited := t.LastVisit(states, record.Now); visited {
		r.goBack(position)
	} else if !r.crossed(m, t.Orders.Voiding) {
		return false, nil
	} // Otherwise an error of ours went further back, and the peer will follow that.
	return !r.crossed(m, t.Base.Order), nil
}

// completedBySending reports whether the thread ended with a message of ours.
func (r *run) completedBySending() bool {
	return r.t.Status == threads.Completed && r.unanswered() != nil
}

// reopenedBy reports whether an error reaches a completed thread all the same (rule 14).
func (r *run) reopenedBy(a *arrival) bool {
	return r.completedBySending() && (a.Subject == r.t.Newest().Seq || r.crossed(a.m, r.t.Newest().Order))
}

// late shows the host a report that has no effect.
func (r *run) late(m *message.Message) {
	r.emit(threads.Event{Kind: threads.EventLate, Message: m, Cause: r.causeOf(m, true)})
}

func (r *run) causeOf(m *message.Message, remote bool) *threads.Cause {
	sender := r.t.Key.Self
	if remote {
		sender = r.t.Peer
	}
	return causeOf(m, sender, remote, r.t.State, r.now)
}

func causeOf(m *message.Message, sender string, remote bool, state string, now time.Time) *threads.Cause {
	const longestText = 1 << 10
	return &threads.Cause{
		Code: m.Report.Code, Text: strings.ToValidUTF8(plain.Cut(m.Report.Text(), longestText), "\uFFFD"),
		ReportID: m.ID, Sender: sender, Remote: remote, State: state, At: now,
	}
}
