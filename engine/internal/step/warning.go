package step

import (
	"slices"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// maxParked bounds the warnings that wait for the host. Past it, the oldest is tolerated.
const maxParked = 32

// Warning is a handler's request to send a warning.
func Warning(report *problem.Report) Input { return warnOfStep{report: report} }

type warnOfStep struct {
	report *problem.Report
	step   *record.Step
}

func (in warnOfStep) of(s record.Step) Input { return warnOfStep{in.report, &s} }

func (in warnOfStep) apply(r *run) error {
	if err := r.checkOutgoing(in.report); err != nil {
		return err
	}
	if !in.report.Code.IsWarning() {
		return fail.Argument("code", string(in.report.Code), "%s is no warning; return it to refuse the step", in.report.Code)
	}
	if in.step.Kind == threads.EventReceived && len(in.report.Ack) == 0 {
		return r.warn(in.report, in.step)
	}
	about, err := r.about(in.report)
	if err != nil {
		return err
	}
	return r.warn(in.report, about)
}

// warn sends a warning, and remembers which step an escalation would remove.
func (r *run) warn(report *problem.Report, about *record.Step) error {
	if r.settings().WithholdWarnings {
		kept := *report
		r.addComment(&kept)
		r.emit(threads.Event{Kind: threads.EventWithheld, Cause: r.causeOf(&message.Message{Report: &kept}, false)})
		return nil
	}
	var why reason
	// If the peer has a message in effect, it has left the trail, and the peer will guess which
	// is meant. The lowest Seq stays before the trail for as long as any of them does.
	subject := min(r.t.Base.Seq, 1)
	if about != nil {
		why.ack, subject = about.Message.ID(), about.Seq
	}
	m, err := r.sendReport(report, why)
	if err != nil {
		return err
	}
	r.mark(m.ID, record.OurWarning.At(subject))
	r.emit(threads.Event{Kind: threads.EventWarning, Message: m, Cause: r.causeOf(m, false)})
	return nil
}

// takeWarning has policy decide on a warning from the peer (rule 16).
func (r *run) takeWarning(a *arrival) (threads.Outcome, error) {
	t, m := r.t, a.m
	if !t.Status.Open() || r.expired(m) {
		r.late(m)
		return threads.Ignored, nil
	}
	if a.Subject == 0 {
		a.Subject = r.lastSeenBy(m)
	}
	decision, err := r.decide(m.Report)
	if err != nil {
		return "", err
	}
	if decision.Action == policy.Ask && !r.full {
		t.Parked = append(t.Parked, a.Arrival)
		for len(t.Parked) > maxParked || len(t.Parked) > 1 && record.SizeOf(t.Parked) > r.bytes(parkedShare) {
			t.Parked = slices.Delete(t.Parked, 0, 1)
		}
		r.emit(threads.Event{Kind: threads.EventParked, Message: m, Cause: r.causeOf(m, true)})
		return threads.Applied, nil
	}
	return threads.Applied, r.answer(a, decision)
}

// lastSeenBy returns the Seq of our last message in effect that a report's sender had.
func (r *run) lastSeenBy(m *message.Message) int64 {
	if s := r.t.NewestWhere(func(s *record.Step) bool { return s.Kind == threads.EventSent && !r.crossed(m, s.Order) }); s != nil {
		return s.Seq
	}
	return r.t.Base.Seq
}

func (r *run) decide(report *problem.Report) (decision policy.Decision, err error) {
	t := r.t
	rule, ok := r.settings().Problems.Match(report.Code)
	if !ok {
		rule, _ = r.env.Problems.Match(report.Code)
	}
	i := slices.IndexFunc(t.Warnings, func(count record.WarningCount) bool { return count.Rule == rule.Code })
	if i < 0 {
		i, t.Warnings = len(t.Warnings), append(t.Warnings, record.WarningCount{Rule: rule.Code})
	}
	t.Warnings[i].Count++
	if decision = rule.Decide(t.Warnings[i].Count); r.env.OnWarning == nil {
		return decision, nil
	}
	err = fail.Guard(func() error {
		decision = r.env.OnWarning(policy.Warning{
			Report: report, Protocol: string(t.Protocol), Peer: t.Peer, State: t.State, Count: t.Warnings[i].Count,
		}, decision)
		return checkDecision(decision)
	})
	if err != nil {
		return decision, fail.Host(err, "the policy function failed")
	}
	return decision, nil
}

func checkDecision(d policy.Decision) error {
	if d.Detail != "" {
		if err := problem.Code("e.p." + d.Detail).Validate(); err != nil {
			return err
		}
	}
	return policy.Rule{Code: "w", Then: d.Action, Scope: d.Scope}.Validate()
}

// Answer is the host's decision on a parked warning.
type Answer struct {
	WarningID string
	Decision  policy.Decision
}

func (in Answer) apply(r *run) error {
	t := r.t
	if err := checkDecision(in.Decision); err != nil {
		return err
	}
	if !t.Status.Open() {
		return r.mustBeOpen()
	}
	if err := r.mustNotPassPoint(in.Decision.Scope); err != nil {
		return err
	}
	for i, parked := range t.Parked {
		m, err := t.Reopen(parked)
		if err != nil {
			return err
		}
		if t.Fold(m.ID) == t.Fold(in.WarningID) {
			t.Parked = slices.Delete(t.Parked, i, i+1)
			return r.answer(&arrival{parked, m}, in.Decision)
		}
	}
	return movedOn("thread %s has no parked warning %s", plain.Quote(t.ID), plain.Quote(in.WarningID))
}

// answer tolerates a warning, or replies with an error at least as wide.
func (r *run) answer(warning *arrival, decision policy.Decision) error {
	t, m := r.t, warning.m
	if decision.Action != policy.Escalate {
		r.emit(threads.Event{Kind: threads.EventWarning, Message: m, Cause: r.causeOf(m, true)})
		return nil
	}
	asked := decision.Scope
	if r.p != nil && r.p.State(string(asked)) == nil {
		asked = r.counterpart(asked) // A rule serves both roles, and may name the other's state.
	}
	scope := wider(r.counterpart(r.scopeOf(m.Report)), asked, t.StoodIn)
	if scope == problem.ScopeMessage && t.BeforeTrail(warning.Subject) {
		scope = problem.ScopeProtocol
	}

	reply := &problem.Report{
		Code:    m.Report.Code.Recast(problem.SorterError, scope),
		Comment: m.Report.Comment, Args: m.Report.Args, Literal: m.Report.Literal, Lang: m.Report.Lang,
	}
	if decision.Detail != "" {
		reply.Code += problem.Code("." + decision.Detail)
	}
	if r.env.Limits.CheckReport(reply) != nil {
		reply = problem.New(problem.Code("").Recast(problem.SorterError, scope))
	}
	// A rule for the reply's code may give it another scope, but no narrower one.
	if _, applied := r.outgoing(reply); wider(applied, scope, t.StoodIn) != applied {
		reply.Code = reply.Code.Recast(problem.SorterError, problem.ScopeProtocol)
	}
	cause := r.causeOf(m, true)
	_, cause.Scope = r.outgoing(reply)
	r.emit(threads.Event{Kind: threads.EventEscalated, Message: m, Cause: cause})
	return r.raise(reply, reason{ack: m.ID, answers: m, subject: warning.Subject})
}
