package step

import (
	"cmp"
	"time"

	"github.com/parley-engine/parley/breaker"
	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// endsErrors reports whether a code says that the error limit was crossed.
func endsErrors(code problem.Code) bool {
	return !code.IsWarning() && code.HasPrefix(string(problem.MaxErrorsExceeded))
}

// countError counts an error, sent or received, and reports whether it is one too many (rule 17).
func (r *run) countError(timeout bool) (tripped bool, err error) {
	limit := r.settings().MaxErrors
	if own, engines := limit.ReadyToTrip, r.env.ReadyToTrip; own == nil {
		limit.ReadyToTrip = engines
	} else if engines != nil {
		limit.ReadyToTrip = func(c breaker.Counts) bool { return own(c) || engines(c) }
	}
	err = fail.Guard(func() error {
		tripped = r.t.Errors.Fail(limit, r.now, timeout)
		return nil
	})
	if err != nil {
		return false, fail.Host(err, "ReadyToTrip failed")
	}
	return tripped, nil
}

// crossLimit sends the thread's last report, and falls silent.
func (r *run) crossLimit(why reason) error {
	if !why.reopens {
		r.standAsCompleted()
	}
	m, err := r.sendError(problem.New(problem.MaxErrorsExceeded), problem.ScopeProtocol, reason{ack: why.ack})
	if err != nil {
		return err
	}
	cause := r.causeOf(m, false)
	if r.t.Status.Open() || why.reopens {
		return r.silence(m, cause)
	}
	r.t.Errors.Tripped = true // An ended thread keeps its status (rule 14).
	return r.announce(threads.Event{Kind: threads.EventSilenced, Message: m, Cause: cause})
}

// silencedByPeer follows the peer's last report when it comes out of turn.
func (r *run) silencedByPeer(m *message.Message) error {
	if r.t.Status.Open() || r.reopenedBy(m, record.NoStep) {
		return r.followSilence(m)
	}
	err := r.tooLateFor(&arrival{m: m})
	r.t.Errors.Tripped = true
	return err
}

// followSilence falls silent with the peer. If that has stopped elsewhere than we can, it is told first.
func (r *run) followSilence(m *message.Message) error {
	cause := r.causeOf(m, true)
	agreed, err := r.stopAtNamedPoint(m)
	if err == nil && !agreed {
		err = r.refuseToFollow(quarrel{message: m, reopens: true})
	}
	return cmp.Or(err, r.silence(m, cause))
}

// hearInSilence shows the host a report that reaches a silent thread, and any dispute that it tells of.
func (r *run) hearInSilence(m *message.Message) error {
	if r.noChange(threads.Ignored); m.Report == nil {
		return nil
	}
	r.late(m)
	if r.t.Dispute != nil || m.Report.Code.IsWarning() {
		return nil
	}
	if r.isTooLate(m) || r.answersWhenEnded() && r.contradicts(&arrival{m: m}) {
		r.Changed = true
		return r.dispute(quarrel{message: m})
	}
	return nil
}

func (r *run) silence(m *message.Message, cause *threads.Cause) error {
	t := r.t
	r.end(threads.Silenced)
	cause.Scope = problem.ScopeProtocol
	if t.Errors.Tripped, t.Cause = true, cause; !t.HasPoint() {
		t.Data = ""
	}
	return r.announce(threads.Event{Kind: threads.EventSilenced, Message: m, Cause: cause})
}

// shrink leaves a silent thread, which is kept for good, only what says so.
func (r *run) shrink() {
	t := r.t
	t.ClearTrail()
	t.Sent, t.Held, t.Honoured, t.Warnings, t.Errors.Recent = nil, nil, nil, nil, nil
	t.Wait, t.PeerDeadline, t.ShowGap = record.Wait{}, time.Time{}, time.Time{}
}
