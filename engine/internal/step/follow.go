package step

import (
	"cmp"
	"errors"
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
		answers = cmp.Or(aboutOf(m), m.Pthid) // There, thid must stay the thread's.
	}
	if mark, ok := r.markOf(answers); ok && mark.Kind() == record.OurWarning {
		if a.Escalates, a.Subject = true, mark.Seq(); a.Subject == 0 {
			a.Subject = record.NoStep
		}
		return
	}
	// The thread's own id names its opening message only beside a thid, as we write it in Aries.
	named := make([]string, 0, 4)
	for _, id := range []string{m.Thid, m.Pthid} {
		if !r.t.Is(id) || m.Dialect == message.Aries && m.Thid == m.Pthid {
			named = append(named, id)
		}
	}
	named = append(append(named, m.Ack...), aboutOf(m))
	for _, id := range slices.Backward(named) {
		switch mark, ok := r.markOf(id); {
		case ok && mark.Kind() == record.OurStep:
			a.Subject = mark.Seq()
			// A message that was sent once more keeps the mark of its first step.
			if s := r.t.NewestWhere(func(s *record.Step) bool { return s.Kind == threads.EventSent && s.Message.ID() == id }); s != nil {
				a.Subject = s.Seq
			}
			return
		case ok && mark.OurReport():
			a.Subject = record.NoStep
		}
	}
}

// takeReport applies a report from the peer.
func (r *run) takeReport(a *arrival) (threads.Outcome, error) {
	t, m := r.t, a.m
	r.provisional = false
	if m.Report.Code.IsWarning() {
		return r.takeWarning(a)
	}
	scope := r.scopeOf(m.Report)
	if a.Subject == 0 && scope == problem.ScopeMessage {
		a.Subject = t.LastSent
	}
	switch {
	case r.isTooLate(m):
		return threads.Applied, nil // It took effect when it came.
	case !t.Status.Open() && !r.reopenedBy(m, a.Subject):
		err := r.tooLateFor(a)
		t.Errors.Tripped = endsErrors(m.Report.Code)
		return threads.Ignored, err
	case endsErrors(m.Report.Code):
		return threads.Applied, r.followSilence(m)
	}
	cause := r.causeOf(m, true)
	if tripped, err := r.countError(false); err != nil {
		return "", err
	} else if tripped {
		r.emit(threads.Event{Kind: threads.EventError, Message: m, Cause: cause})
		return threads.Applied, r.crossLimit(reason{ack: m.ID, reopens: true})
	}
	stood := r.holdsSteps()
	if err := r.follow(a, scope, cause); err != nil || !stood || r.holdsSteps() || !r.leftNoRecord(m) {
		return threads.Applied, err
	}
	return threads.Applied, r.voidUnrecorded(m)
}

// follow does on our side what the peer's error did on theirs (rules 7 to 11).
func (r *run) follow(a *arrival, scope problem.Scope, cause *threads.Cause) error {
	cancelled, settled := r.cancelled(), r.allFinal() || r.completedAtPoint()
	followed, err := r.followScope(a, scope)
	followed = followed && !r.stateMissing() && (!cancelled || scope == problem.ScopeProtocol || !r.revivesJobs())
	if errors.Is(err, errBehindPoint) || err == nil && !followed && settled {
		return r.refuseToFollow(quarrel{message: a.m, subject: a.Subject, reopens: true})
	} else if err != nil {
		return err
	}
	if cause.Scope = scope; scope.IsState() {
		cause.Scope = problem.Scope(r.t.State)
	}
	event := threads.Event{Kind: threads.EventError, Message: a.m, Cause: cause}
	switch _, named := KeepsOf(a.m); {
	case !followed || scope == problem.ScopeProtocol:
		if r.stateMissing() {
			r.t.State = cause.State
		}
		if cause.Scope = problem.ScopeProtocol; named && followed {
			r.end(threads.Abandoned) // The peer has, at its point.
		} else {
			r.undoAll()
		}
	case scope == problem.ScopeMessage && len(r.undoing.steps) == 0:
		return r.announce(event) // Already undone: only the count changes.
	default:
		r.wentBack()
	}
	r.t.Cause = cause
	if err := r.announce(event); err != nil || followed {
		return err
	}
	return r.sayOutOfSync(a.m)
}

// followScope takes back what a narrower error than p asks, and reports whether it could. For p it
// finds where to stop. The error is [errBehindPoint] if the parties can no longer agree.
func (r *run) followScope(a *arrival, scope problem.Scope) (bool, error) {
	switch named, ok := KeepsOf(a.m); {
	case scope == problem.ScopeMessage:
		return r.followMessage(a)
	case scope.IsState() && ok && r.p != nil:
		return r.followKeeps(a.m, named)
	case scope.IsState():
		return r.followState(a, string(scope))
	}
	agreed, err := r.stopAtNamedPoint(a.m)
	if !agreed && err == nil {
		err = errBehindPoint
	}
	return agreed, err
}

// followMessage applies scope m, and reports whether it could.
func (r *run) followMessage(a *arrival) (bool, error) {
	t, m, subject := r.t, a.m, a.Subject
	crossed := func(s record.Step) bool { return r.crossed(m, s.Order) }
	if t.BeforeTrail(subject) && t.BehindPoint(subject) {
		return false, errBehindPoint
	} else if t.BeforeTrail(subject) {
		return false, nil
	}
	if a.Escalates {
		how, err := r.escalation(subject, crossed)
		if err != nil || r.crossed(m, t.Base.Order) {
			return false, err
		}
		r.dropDeferred(0)
		return true, r.remove(how)
	}
	if s := t.NewestWhere(func(s *record.Step) bool { return s.Seq == subject }); s != nil {
		r.allowOnceMore(s.Message.ID(), m.Report.Code)
	}
	how := removal{named: func(s record.Step) bool { return s.Seq == subject }}
	if subject > 0 && r.crossed(m, t.Orders.Sent) {
		name, known, err := r.sentName(subject)
		if !known || r.moves(name) && r.crossed(m, t.Base.Order) {
			return false, err
		}
		if r.moves(name) {
			how.dropped = crossed
		}
	}
	err := r.remove(how)
	return !r.droppedEarly(), err
}

// droppedEarly reports whether a message of the peer's no longer fits only because the state
// now defers it. Its sender may well keep it.
func (r *run) droppedEarly() bool {
	return r.settings().Sequenced && !r.stateMissing() && slices.ContainsFunc(r.undoing.dropped, func(s record.Step) bool {
		return s.Kind == threads.EventReceived && r.p != nil && slices.Contains(r.p.State(r.t.State).Defer, s.Name)
	})
}

// sentName returns the name of our message with the given Seq, in effect or not, if it is still kept.
func (r *run) sentName(seq int64) (name string, known bool, err error) {
	if s := r.t.NewestWhere(func(s *record.Step) bool { return s.Seq == seq }); s != nil {
		return s.Name, true, nil
	}
	i := slices.IndexFunc(r.t.Sent, func(s record.Sent) bool { return s.Seq == seq })
	if i < 0 {
		return "", false, nil
	}
	m, err := r.t.Open(r.t.Sent[i].Message)
	if err != nil {
		return "", false, err
	}
	return r.nameOf(m), true, nil
}

// followState goes back to the counterpart of the peer's state, and reports whether it could.
func (r *run) followState(a *arrival, peerState string) (bool, error) {
	t, m, subject := r.t, a.m, a.Subject
	if r.p == nil {
		return false, nil
	}
	states := r.p.Counterparts(peerState)
	if sure, err := r.agreesOnLastVisit(a, states); !sure || len(states) == 0 {
		return false, err
	}

	how := removal{named: func(s record.Step) bool { return r.crossed(m, s.Order) }}
	_, _, sentSince := t.LastVisit(states, subject)
	if !sentSince && subject > 0 && !a.Escalates && r.mayHaveForgotten(states) {
		return false, nil
	}
	// An idle message may have been refused in a state that we came to only after we sent it.
	idle := t.NewestWhere(func(s *record.Step) bool { return s.Seq == subject && m.Order > 0 && r.p.Sequenced && !r.moves(s.Name) }) != nil
	if (sentSince || idle) && !a.Escalates {
		sequel, err := r.sequelOf(subject)
		if err != nil {
			return false, err
		}
		how.named = func(s record.Step) bool {
			return r.crossed(m, s.Order) || s.Seq == subject || r.p.Sequenced && m.Order > 0 && sequel(s)
		}
	}
	if err := r.remove(how); err != nil {
		return false, err
	}
	r.dropDeferred(0)
	switch _, position, visited := t.LastVisit(states, record.CurrentVisit); {
	case visited && t.BehindPoint(position):
		if r.stepped(position, t.Point.Seq+1, threads.EventSent, threads.EventReceived) {
			return false, errBehindPoint
		}
		if err := r.goBack(t.PointPosition(), ""); err != nil { // The peer knows nothing of the local events in between.
			return false, err
		}
	case visited && t.BeforeTrail(position) && (len(states) > 1 && r.mayHaveForgotten(states) || t.Overtaken(position)):
		return false, nil
	case visited:
		if err := r.goBack(position, ""); err != nil {
			return false, err
		}
	case !r.crossed(m, max(t.Orders.Voiding, t.Orders.Wins)):
		return false, nil
	} // Otherwise we have voided the way there, and the peer will follow that.
	return !r.crossed(m, t.Base.Order), nil
}

// agreesOnLastVisit reports whether our last visit to the states will be the one that the
// peer's error means, once what it voids is removed. Off a loop there is only one.
func (r *run) agreesOnLastVisit(a *arrival, states []string) (bool, error) {
	t := r.t
	switch {
	case !r.onLoop(states):
		return true, nil
	case r.crossed(a.m, max(t.Orders.Partial, t.Orders.Wins)) && !r.crossed(a.m, t.Orders.Whole):
		return false, nil // We have changed the way there.
	case t.BeforeTrail(a.Subject) && !a.Escalates:
		return false, nil // What is too old to remove alone can go only by going back past it.
	}
	behind, err := r.defersMove()
	return !behind, err
}

// mayHaveForgotten reports whether the thread may lack a visit to one of the states. Before
// the trail it keeps only each state's last, so an earlier error that undid that one left none.
func (r *run) mayHaveForgotten(states []string) bool {
	return r.p.Sequenced && r.t.Base.Seq > 0 && r.t.Errors.Errors > 1 && r.onLoop(states)
}

func (r *run) onLoop(states []string) bool {
	return slices.ContainsFunc(states, func(state string) bool { return r.p.State(state).OnLoop })
}

func (r *run) causeOf(m *message.Message, remote bool) *threads.Cause {
	sender := r.t.Self()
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
