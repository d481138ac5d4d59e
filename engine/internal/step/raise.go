package step

import (
	"slices"
	"strings"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// An occasion is why we send a report.
type occasion struct {
	ack     string           // The message that caused it.
	name    string           // That message's name, if we refuse it.
	subject int64            // The step that scope m removes, if any.
	answers *message.Message // The warning that it escalates.
	timeout bool
	// reopens is set if the error applies even to a thread that has completed.
	reopens bool
	// abandons is set if the thread is to end whatever its definition says.
	abandons bool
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
	if in.Abandon && (report.Code.IsWarning() || scope != problem.ScopeProtocol) {
		return fail.Argument("code", string(report.Code), "a thread is abandoned with an error of scope p, not %s", report.Code)
	}
	about, err := r.about(report)
	if err != nil {
		return err
	}
	if report.Code.IsWarning() {
		return r.warn(report, about)
	}
	o := occasion{abandons: in.Abandon}
	switch {
	case scope == problem.ScopeMessage:
		if about == nil || about != t.Newest() {
			return movedOn("scope m rejects a received message only while it is the thread's newest step")
		}
		o.ack, o.subject = about.Message.ID(), about.Seq
	case scope.IsState():
		// The peer removes what ack names, so it may name only what we undo.
		if position, _ := t.StoodIn(string(scope)); about != nil && about.Seq >= position {
			o.ack = about.Message.ID()
		}
	case len(report.Ack) > 0:
		o.ack = about.Message.ID()
	}
	return r.raise(report, o)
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
	if flat := r.t.Dialect == message.Aries && report.Code != "" && report.Code.IsFlat(); !flat {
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
	o := occasion{ack: a.m.ID, name: r.nameOf(a.m)}
	if isForward(a.m) {
		o.ack = "" // A mediator acknowledges nothing.
	}
	switch {
	case r.trial:
		r.leave(threads.Refused)
		m, err := r.sendReport(report, o)
		if err == nil {
			r.Events = nil
			r.emit(threads.Event{Kind: threads.EventRefused, Name: o.name, Message: a.m, Cause: r.causeOf(m, false)})
		}
		return err
	case r.t.Dialect == message.Aries && !r.t.Status.Open():
		r.drop(a.m) // Rule 15.
		return nil
	}
	r.dropDeferred(a.Seq)
	return r.raise(report, o)
}

// raise sends an error and applies it to our side (rule 7).
func (r *run) raise(report *problem.Report, o occasion) error {
	t := r.t
	if tripped, err := r.countError(o.timeout); err != nil {
		return err
	} else if tripped || endsErrors(report.Code) {
		return r.crossLimit(o)
	}
	from, applies := t.State, t.Status.Open() || o.reopens
	report, scope := r.followable(report)
	if applies {
		if err := r.undoOurSide(scope, o); err != nil {
			return err
		}
	}
	m, err := r.sendError(report, scope, o)
	if err != nil {
		return err
	}
	cause := r.causeOf(m, false)
	if cause.Scope, cause.State, cause.Timeout = scope, from, o.timeout; applies {
		t.Cause = cause
	}
	return r.announce(threads.Event{Kind: threads.EventError, Name: o.name, Message: m, Cause: cause})
}

// followable returns the report with its scope, or with scope p if the thread
// cannot go back to the state that a rule or timeout named.
func (r *run) followable(report *problem.Report) (*problem.Report, problem.Scope) {
	if _, scope := r.outgoing(report); r.canApply(scope) {
		return report, scope
	}
	widened := *report
	widened.Code = report.Code.Recast(problem.SorterError, problem.ScopeProtocol)
	return &widened, problem.ScopeProtocol
}

// undoOurSide undoes what an error of ours asks.
func (r *run) undoOurSide(scope problem.Scope, o occasion) error {
	t := r.t
	if scope.IsState() || o.answers != nil || o.subject > 0 {
		r.dropDeferred(0)
	}
	switch {
	case scope == problem.ScopeProtocol && o.abandons:
		r.end(threads.Abandoned)
	case scope == problem.ScopeProtocol:
		r.undoAll()
	case scope.IsState():
		position, _ := t.StoodIn(string(scope))
		r.goBack(position)
		r.moved()
	case o.subject > 0:
		if err := r.remove(func(s record.Step) bool { return s.Seq == o.subject }, o.answers != nil); err != nil {
			return err
		}
		if r.lost() {
			return fail.State("scope m would lead back to the state %s, which the definition no longer has", t.State)
		}
		if len(r.undoing.steps) > 0 {
			r.moved()
		}
	}
	return nil
}

// sayOutOfSync tells the peer, once, that we took its error as p (rule 11).
func (r *run) sayOutOfSync(unfollowed *message.Message) error {
	o := occasion{ack: unfollowed.ID, reopens: true}
	if tripped, err := r.countError(false); err != nil {
		return err
	} else if tripped {
		return r.crossLimit(o)
	}
	_, err := r.sendError(problem.New(problem.OutOfSync), problem.ScopeProtocol, o)
	return err
}
