package step

import (
	"cmp"
	"fmt"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// overdue deals with a wait that ran out: it waits longer, retries, asks or gives up.
func (r *run) overdue() error {
	wait := &r.t.Wait
	if wait.Overdue++; wait.Overdue == 1 {
		r.observe()
	}
	if wait.Asked {
		return r.giveUp()
	}
	plan, err := r.plan()
	switch {
	case err != nil:
		return err
	case plan.Remedy == policy.GiveUp:
		return r.giveUp()
	}
	wait.Deadline, wait.Asked = r.now.Add(plan.Wait), plan.Remedy == policy.AskHost
	if wait.Asked {
		r.emit(threads.Event{Kind: threads.EventOverdue})
		return nil
	}
	r.emit(threads.Event{Kind: threads.EventExtended})
	if plan.Remedy == policy.Retry {
		return r.retry()
	}
	return nil
}

const longestWait = 100 * 365 * 24 * time.Hour

// planned returns what a definition asks for when its wait runs out for the nth time.
func planned(timeout fsmspec.Timeout, n int) policy.Plan {
	switch retry := n - timeout.Extend; {
	case retry <= 0:
		return policy.Plan{Remedy: policy.Extend, Wait: timeout.After}
	case retry <= timeout.Retry:
		wait, _ := policy.Backoff{First: timeout.After, Max: longestWait}.Wait(retry + 1)
		return policy.Plan{Remedy: policy.Retry, Wait: wait}
	case timeout.Ask > 0:
		return policy.Plan{Remedy: policy.AskHost, Wait: timeout.Ask}
	}
	return policy.Plan{Remedy: policy.GiveUp}
}

// plannedAfter returns how much longer a definition has us wait, once its wait has run out n times and does so again.
func plannedAfter(timeout fsmspec.Timeout, n int) time.Duration {
	total := float64(max(timeout.Extend-n, 0))*float64(timeout.After) + float64(timeout.Ask)
	for retry := max(n-timeout.Extend, 0) + 1; retry <= timeout.Retry && total < float64(longestWait); retry++ {
		total += float64(planned(fsmspec.Timeout{After: timeout.After, Retry: timeout.Retry}, retry).Wait)
	}
	return time.Duration(min(total, float64(longestWait))).Round(time.Microsecond)
}

// endsInWarning reports whether a state's timeout only warns, and then waits on without end.
func (r *run) endsInWarning(state string) bool {
	code := r.timeoutCode(state)
	return code != "" && code.IsWarning()
}

// timeoutCode returns the code with which a state's timeout gives up, or "" if it fires a local event.
func (r *run) timeoutCode(state string) problem.Code {
	then := r.p.State(state).Timeout.Then
	if then != "" && !ident.IsCode(then, r.declares(problem.Code(then)), r.p.Targets(state, threads.EventFired, then) != nil) {
		return ""
	}
	return cmp.Or(problem.Code(then), problem.NoResponse)
}

func (r *run) plan() (plan policy.Plan, err error) {
	t := r.t
	if plan = planned(r.p.State(t.State).Timeout, t.Wait.Overdue); r.env.OnTimeout == nil {
		return plan, nil
	}
	o := policy.Overdue{Protocol: string(t.Protocol), Peer: t.Peer, State: t.State, Count: t.Wait.Overdue}
	if s := r.unanswered(); s != nil {
		o.Message = s.Name
	}
	err = fail.Guard(func() error {
		plan = r.env.OnTimeout(o, plan)
		return nil
	})
	switch plan.Remedy = cmp.Or(plan.Remedy, policy.GiveUp); {
	case err != nil || plan.Remedy == policy.GiveUp:
	case plan.Remedy != policy.Extend && plan.Remedy != policy.Retry && plan.Remedy != policy.AskHost:
		err = fmt.Errorf("unknown remedy %s", plain.Quote(string(plan.Remedy)))
	case plan.Wait < time.Microsecond:
		err = fmt.Errorf("the remedy %s needs a wait above zero", plan.Remedy)
	}
	if err != nil {
		return plan, fail.Host(err, "the timeout policy failed")
	}
	return plan, nil
}

// retry sends the unanswered message again. Its expiry moves with our deadline,
// or a peer that missed the first copy would refuse this one.
func (r *run) retry() error {
	s := r.unanswered()
	if s == nil {
		return nil
	}
	r.t.Wait.Resend = time.Time{}
	m, err := r.sendAgain(s, func(m *message.Message) { m.Expires = r.expiry(r.t.Wait.Deadline, r.t.State, r.t.Wait.Overdue) })
	for i := range r.t.Sent {
		if sent := &r.t.Sent[i]; sent.Seq == s.Seq && m != nil {
			sent.Message = r.t.Pack(m)
		}
	}
	return err
}

// giveUp ends a wait in the way that its state asks (rule 18).
func (r *run) giveUp() error {
	t := r.t
	deadline, then := record.Earliest(t.Wait.Deadline, r.now), r.p.State(t.State).Timeout.Then
	t.Wait = record.Wait{}
	report := problem.New(problem.NoResponse, timeArg(deadline))
	switch code := r.timeoutCode(t.State); code {
	case problem.NoResponse:
	case "":
		r.emit(threads.Event{Kind: threads.EventTimeout, Name: then})
		refusal, err := Fire{Name: then}.try(r)
		if refusal == nil {
			return err
		}
		if _, scope := r.outgoing(refusal); r.checkOutgoing(refusal) == nil && scope != problem.ScopeMessage {
			report = refusal
		}
	default:
		report = problem.New(code)
	}
	if !report.Code.IsWarning() {
		return r.raise(report, reason{timeout: true})
	}
	// Warnings do not count, so this one is sent once and the wait has no further end.
	r.emit(threads.Event{Kind: threads.EventTimeout})
	about, err := r.about(report)
	return cmp.Or(err, r.warn(report, about))
}

// Remedy is the host's own word on the current wait, asked for or not.
type Remedy policy.Plan

func (in Remedy) apply(r *run) error {
	t, wait := r.t, &r.t.Wait
	switch {
	case wait.Deadline.IsZero():
		return movedOn("thread %s has no deadline; it is %s in the state %s", plain.Quote(t.ID), t.Status, t.State)
	case in.Remedy == policy.GiveUp:
		return r.giveUp()
	case in.Wait <= 0:
		return fail.Argument("wait", in.Wait.String(), "a wait must be above zero, not %s", in.Wait)
	case in.Remedy == policy.Retry && r.unanswered() == nil:
		return movedOn("no message of ours led to the state %s", t.State)
	case in.Remedy == policy.Retry:
		wait.Deadline, wait.Asked = r.now.Add(in.Wait), false
		return r.retry()
	case wait.Asked:
		wait.Deadline = r.now // What is left is the host's time to answer, not the peer's.
	}
	wait.Deadline, wait.Asked = wait.Deadline.Add(in.Wait), false
	return nil
}

// SkipsFailingTick reports whether an input may go ahead of a timeout whose handler or
// policy keeps failing. Without these, nothing could free such a thread.
func SkipsFailingTick(in Input) bool {
	switch in := in.(type) {
	case Remedy, JobFailed:
		return true
	case Report:
		return in.Abandon
	case JobDone:
		return len(in.Answers) == 0 && in.Report == nil
	case Tied:
		return SkipsFailingTick(in.Input)
	}
	return false
}

// An Observation is how long the answer to a message took, or at least how long it did not come.
type Observation struct {
	Type message.Type
	Took time.Duration
}

// observe notes the length of the current wait, if its state learns from that.
func (r *run) observe() {
	if s := r.unanswered(); s != nil && r.p.State(r.t.State).Timeout.Learn.Max > 0 {
		r.Observed = append(r.Observed, Observation{r.p.Type(s.Name), r.now.Sub(s.At)})
	}
}
