package step

import (
	"cmp"
	"slices"
	"strings"

	"github.com/parley-engine/parley/breaker"
	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A reason is why we send a report.
type reason struct {
	ack     string           // The message that caused it.
	name    string           // That message's name, if we refuse it.
	subject int64            // The step that scope m removes, if any.
	answers *message.Message // The warning that it escalates.
	// parent is that of the thread which the refused message would have opened.
	parent string
	// moves is set if the message that we refuse or reject can have moved its sender.
	moves bool
	// turn is the Seq at which the message that we refuse had its turn.
	turn    int64
	timeout bool
	// reopens is set if the error applies even to a thread that has completed.
	reopens bool
	// byHandler is set if a handler refused the message. If that is a late one, the error
	// is sent and applied although the thread has completed, as it will be at its sender (rule 14).
	byHandler bool
	// abandons is set if the thread is to end whatever its definition says.
	abandons bool
	// withdraws is set if the report is to say just which messages we keep.
	withdraws bool
	// disputes is set on the answer that tells of a dispute.
	disputes bool
}

// Report sends a problem of the host's own.
type Report struct {
	Report *problem.Report
	// Abandon ends the thread for good. The report must then be an error of scope p.
	Abandon bool
}

func (in Report) apply(r *run) error {
	t, report := r.t, in.Report
	if err := r.mustBeOpen(); err != nil {
		return err
	}
	if err := r.checkOutgoing(report); err != nil {
		return err
	}
	_, scope := r.outgoing(report)
	if err := r.mustNotPassPoint(scope); err != nil {
		return err
	}
	if in.Abandon {
		if err := checkAbandons(report.Code, scope); err != nil {
			return err
		}
	}
	about, err := r.about(report)
	if err != nil {
		return err
	}
	if report.Code.IsWarning() {
		return r.warn(report, about)
	}
	why := reason{abandons: in.Abandon}
	switch {
	case scope == problem.ScopeMessage:
		if about == nil || about != t.Newest() {
			return movedOn("scope m rejects a received message only while it is the thread's newest step")
		}
		if t.BehindPoint(about.Seq) {
			return r.pastPoint("the message " + about.Name)
		}
		why.ack, why.subject, why.moves = about.Message.ID(), about.Seq, r.moves(about.Name)
	case scope.IsState():
		// The peer removes what ack names, so it may name only what we undo.
		if position, _ := t.StoodIn(string(scope)); about != nil && about.Seq >= position && (len(report.Ack) > 0 || !r.sentDuring(position, about)) {
			why.ack = about.Message.ID()
		}
	case len(report.Ack) > 0:
		why.ack = about.Message.ID()
	}
	return r.raise(report, why)
}

// about returns the received step that the host's report names, or else the newest.
func (r *run) about(report *problem.Report) (*record.Step, error) {
	fold := r.t.Fold
	step := r.t.NewestWhere(func(s *record.Step) bool {
		return s.Kind == threads.EventReceived &&
			(len(report.Ack) == 0 || slices.ContainsFunc(report.Ack, func(id string) bool { return fold(id) == fold(s.Message.ID()) }))
	})
	if step == nil && len(report.Ack) > 0 {
		return nil, movedOn("the report is about %s, which is not among the thread's newest steps", plain.Quote(report.Ack[0]))
	}
	return step, nil
}

// checkOutgoing holds a report of the host's to the grammar (rule 6) and to the thread.
func (r *run) checkOutgoing(report *problem.Report) error {
	if report == nil {
		return fail.Argument("report", "", "the report is nil")
	}
	if flat := r.t.Dialect == message.Aries && report.Code != "" && report.Code.IsFlat(); !flat && !r.declares(report.Code) {
		if err := report.Code.Validate(); err != nil {
			return err
		}
	}
	if err := r.env.Limits.CheckReport(report); err != nil {
		return err
	}
	switch _, scope := r.outgoing(report); {
	case scope.IsState() && r.p != nil && r.p.State(string(scope)) == nil:
		err := fail.Argument("scope", string(scope), "the scope of %s is no state of the role %s", report.Code, r.p.Role)
		if ours := r.p.Counterparts(string(scope)); len(ours) > 0 {
			err.Text += "; that is the peer's name for " + strings.Join(ours, " or ")
		}
		return err
	case !r.canApply(scope):
		err := movedOn("the scope of %s is no state that thread %s has stood in", report.Code, plain.Quote(r.t.ID))
		err.PropertyName, err.PropertyValue = "scope", string(scope)
		return err
	}
	return nil
}

// canApply reports whether a scope is m, p, or a state that the thread can go back to.
func (r *run) canApply(scope problem.Scope) bool {
	if !scope.IsState() {
		return true
	}
	_, visited := r.t.StoodIn(string(scope))
	return visited && r.p != nil && r.p.State(string(scope)) != nil
}

// refuse answers a message that we do not apply.
func (r *run) refuse(a *arrival, report *problem.Report) error {
	return r.refuseOn(a, report, reason{})
}

func (r *run) refuseOn(a *arrival, report *problem.Report, why reason) error {
	why.ack, why.name, why.turn = a.m.ID, r.nameOf(a.m), a.Seq
	if why.moves = r.moves(why.name); isForward(a.m) {
		why.ack = "" // A mediator acknowledges nothing.
	}
	if !r.t.Begun {
		why.parent = r.parentOf(a.m)
	}
	switch {
	case r.provisional:
		return r.refuseWithoutRecord(a.m, report, why)
	case (r.t.Dialect == message.Aries || r.settings().EveryErrorEnds) && !r.t.Status.Open() && !why.byHandler:
		if r.drop(a.m); r.isOrdered(a.m) { // Rule 15. Its sender keeps it.
			return r.dispute(quarrel{message: a.m})
		}
		return nil
	}
	r.dropDeferred(a.Seq)
	return r.raise(report, why)
}

// refuseWithoutRecord refuses a message and leaves no record. The shell counts such refusals,
// so that the error limit ends them all the same (rule 17).
func (r *run) refuseWithoutRecord(refused *message.Message, report *problem.Report, why reason) error {
	r.noChange(threads.Refused)
	r.Events = nil
	event := threads.Event{Kind: threads.EventRefused, Name: why.name, Message: refused}
	limit, before := r.settings().MaxErrors, r.refusals.Count
	if r.RefusalsLapsed = limit.Per > 0 && r.now.Sub(r.refusals.Since) >= limit.Per; r.RefusalsLapsed {
		before = 0
	}
	tooMany := func(n int) bool {
		return breaker.Limit{Count: limit.Count}.Crossed(breaker.Tally{Recent: n, Row: n})
	}
	switch {
	case tooMany(before):
		event.Cause = &threads.Cause{Code: problem.MaxErrorsExceeded, Sender: r.t.Self(), State: r.t.State, At: r.now}
		r.emit(event)
		return nil
	case tooMany(before + 1):
		report = problem.New(problem.MaxErrorsExceeded)
	}
	m, err := r.sendReport(report, why)
	if err == nil {
		event.Cause = r.causeOf(m, false)
		r.emit(event)
	}
	return err
}

// raise sends an error and applies it to our side (rule 7).
func (r *run) raise(report *problem.Report, why reason) error {
	t := r.t
	if tripped, err := r.countError(why.timeout); err != nil {
		return err
	} else if tripped || endsErrors(report.Code) {
		return r.crossLimit(why)
	}
	from, applies := t.State, t.Status.Open() || why.reopens || why.byHandler
	report, scope, err := r.followable(report, why)
	if err != nil {
		return err
	}
	if code, _ := r.outgoing(report); code == problem.TooLate && r.definesPoints() {
		return r.dispute(quarrel{reopens: applies}) // The peer will take it for one.
	}
	if applies {
		if err := r.undoOurSide(scope, why); err != nil {
			return err
		}
	}
	m, err := r.sendError(report, scope, why)
	if err != nil {
		return err
	}
	if scope == problem.ScopeMessage && why.answers == nil {
		r.allowOnceMore(why.ack, m.Report.Code)
	}
	cause := r.causeOf(m, false)
	if cause.Scope, cause.State, cause.Timeout = scope, from, why.timeout; applies {
		t.Cause = cause
	}
	return r.announce(threads.Event{Kind: threads.EventError, Name: why.name, Message: m, Cause: cause})
}

// undoOurSide undoes what an error of ours asks.
func (r *run) undoOurSide(scope problem.Scope, why reason) error {
	t := r.t
	if scope.IsState() || why.answers != nil || why.subject > 0 {
		r.dropDeferred(0)
	}
	switch {
	case scope == problem.ScopeProtocol && why.abandons:
		r.end(threads.Abandoned)
	case scope == problem.ScopeProtocol:
		r.undoAll()
	case scope.IsState():
		position, _ := t.StoodIn(string(scope))
		if err := r.goBack(position, why.ack); err != nil {
			return err
		}
		r.wentBack()
	case why.subject > 0:
		how, err := removal{named: func(s record.Step) bool { return s.Seq == why.subject }}, error(nil)
		if why.answers != nil {
			how, err = r.escalation(why.subject, nil)
		}
		if err := cmp.Or(err, r.remove(how)); err != nil {
			return err
		}
		if r.stateMissing() {
			return fail.State("scope m would lead back to the state %s, which the definition no longer has", t.State)
		}
		if len(r.undoing.steps) > 0 {
			r.wentBack()
		}
	}
	return nil
}

// sayOutOfSync tells the peer, once, that we took its error as p (rule 11).
func (r *run) sayOutOfSync(unfollowed *message.Message) error {
	why := reason{ack: unfollowed.ID, reopens: true}
	if tripped, err := r.countError(false); err != nil {
		return err
	} else if tripped {
		return r.crossLimit(why)
	}
	_, err := r.sendError(problem.New(problem.OutOfSync), problem.ScopeProtocol, why)
	return err
}
