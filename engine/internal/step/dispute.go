package step

import (
	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/keeps"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// What cannot be followed is a dispute: each party ends at its own point, and both hosts are told (rule 30).

// isTooLate reports whether a message is the answer that tells of a dispute. Where the definition
// has no points, a host may use that code as any other, and only the engine's has the header.
func (r *run) isTooLate(m *message.Message) bool {
	if m.Report == nil || m.Report.Code != problem.TooLate {
		return false
	}
	_, named := KeepsOf(m)
	return named || r.definesPoints()
}

func (r *run) definesPoints() bool { return r.p != nil && (len(r.p.Commits) > 0 || r.p.Peer != nil) }

// answersWhenEnded reports whether the thread disputes what it cannot follow, even once it has
// ended. With neither orders nor a point, its peer may be any agent, and it only tells its host.
func (r *run) answersWhenEnded() bool { return r.settings().Sequenced || r.t.Point.Declared }

// A quarrel is what a dispute is about.
type quarrel struct {
	// message is the one that we cannot follow. It is nil if that is lost.
	message *message.Message
	// subject is the step that a report is about, if any.
	subject int64
	// reopens is set if the thread goes back to its point even though it has completed (rule 14).
	reopens bool
}

// dispute ends the thread at its point, and tells the host. It tells the peer too, unless that
// has told us. A thread does so once.
func (r *run) dispute(q quarrel) error {
	t, m := r.t, q.message
	if t.Dispute != nil {
		return nil
	}
	dispute, name := r.peersSide(q)
	from, status := t.State, t.Status
	if r.provisional = false; status.Open() || q.reopens {
		r.end(threads.Abandoned)
	} else if !t.Silent() {
		r.standAsCompleted()
	}
	if dispute.State, dispute.At = t.Point.State, r.now; t.Status == threads.Completed {
		dispute.State = t.State
	}
	t.Dispute = &dispute

	cause := &threads.Cause{Code: problem.TooLate, Sender: t.Self(), At: r.now}
	if m != nil && m.Report != nil {
		cause = r.causeOf(m, true)
	}
	if !t.Silent() && (m == nil || !r.isTooLate(m)) {
		answer, err := r.answerTooLate(m)
		if err != nil {
			return err
		}
		if !cause.Remote {
			cause = r.causeOf(answer, false)
		}
	}
	if cause.State = from; t.Status != status || len(r.undoing.steps) > 0 {
		cause.Scope, t.Cause = problem.ScopeProtocol, cause
		if err := r.announce(threads.Event{Kind: threads.EventError, Message: m, Cause: cause}); err != nil {
			return err
		}
	}
	r.emit(threads.Event{Kind: threads.EventDisputed, Name: name, Message: m, Cause: cause, Dispute: new(dispute)})
	return nil
}

// refuseToFollow is [run.dispute] for what would reopen the thread and go back past its point.
// A thread that has completed at its point, and does not answer, only tells its host, if it is still as it was.
func (r *run) refuseToFollow(q quarrel) error {
	if r.t.Status.Open() || r.answersWhenEnded() || len(r.undoing.steps) > 0 {
		return r.dispute(q)
	}
	r.late(q.message)
	return nil
}

// answerTooLate is not counted as an error. There is only one, and the limit must not withhold it.
func (r *run) answerTooLate(m *message.Message) (*message.Message, error) {
	why := reason{disputes: true}
	if m != nil {
		why.ack = m.ID
	}
	return r.sendError(problem.New(problem.TooLate), problem.ScopeProtocol, why)
}

// peersSide returns what the peer has said that it holds, and the name of the message that the
// quarrel is about, if it is about one.
func (r *run) peersSide(q quarrel) (dispute threads.Dispute, name string) {
	m := q.message
	switch {
	case m == nil:
		return threads.Dispute{PeerUnknown: true}, ""
	case m.Report == nil:
		return threads.Dispute{PeerUnknown: true}, r.nameOf(m)
	}
	named, ok := KeepsOf(m)
	switch scope := r.scopeOf(m.Report); {
	case ok || scope == problem.ScopeProtocol:
		return threads.Dispute{PeerState: named.State}, ""
	case scope.IsState():
		return threads.Dispute{PeerState: plain.Cut(string(scope), keeps.LongestState)}, ""
	}
	// The peer stands where it did before the message that it refuses.
	s := r.t.NewestWhere(func(s *record.Step) bool { return s.Seq == q.subject })
	if s == nil {
		return threads.Dispute{PeerUnknown: true}, ""
	}
	state := r.p.PeerStateAt(s.From)
	return threads.Dispute{PeerState: state, PeerUnknown: state == ""}, s.Name
}

// tooLateFor deals with an error that reaches a thread which has ended, and does not reopen it.
func (r *run) tooLateFor(a *arrival) error {
	if r.late(a.m); r.answersWhenEnded() && r.contradicts(a) {
		return r.dispute(quarrel{message: a.m, subject: a.Subject})
	}
	return nil
}

// contradicts reports whether the sender of an error now holds other messages than a thread
// that has ended does. Where that cannot be told, it does.
func (r *run) contradicts(a *arrival) bool {
	t, m := r.t, a.m
	kept, completed := t.Point.Base, t.Status == threads.Completed
	if completed && !t.Silent() {
		kept = t.Standing()
	}
	named, hasName := KeepsOf(m)
	switch scope := r.scopeOf(m.Report); {
	case scope == problem.ScopeProtocol:
		return !r.isAt(m, kept)
	case kept.Seq == 0 || t.Silent() || !completed && r.crossed(m, t.Orders.Whole):
		return false // The peer has yet to take our last error, and compares what it holds with that.
	case hasName:
		return named.Digest != kept.Digest
	case r.crossed(m, kept.Order) || r.inEffect(a.Subject):
		return true
	case scope.IsState():
		_, position, visited := t.LastVisit(r.p.Counterparts(string(scope)), record.CurrentVisit)
		return !visited || r.stepped(position, record.CurrentVisit, threads.EventSent, threads.EventReceived)
	}
	return false
}
