package step

import (
	"errors"
	"strings"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A Handler is the host's code for one message or local event.
type Handler func(*Call) error

// A Call is a step as its handler sees it.
type Call struct {
	Kind   threads.EventKind
	Name   string
	At     time.Time
	From   string
	Thread threads.Key
	Peer   string
	// To is the state that the step leads to, and the handler's to replace with another that is listed.
	To      string
	Message *message.Message // Nil for a local event.
	Body    message.JSON
	// Replaying is set when the step is applied again after an earlier one was
	// removed. What the handler asks for is then not done again.
	Replaying bool
	// Data is the thread's, and the handler's to replace.
	Data string

	actions  []Input
	jobs     []record.Job
	children []string // The ids of the threads that the step starts.
	started  int
	newID    func() string
}

// Then has an input applied after the step, within the same commit.
func (c *Call) Then(in Input) { c.actions = append(c.actions, in) }

// Ask has a job stored with the step.
func (c *Call) Ask(effect string, args message.JSON) {
	c.jobs = append(c.jobs, record.Job{Effect: effect, Args: args})
}

// Start has a child thread started after the step, and returns its id. In a replay
// that is the id which the child was given the first time.
func (c *Call) Start(id string, opening record.Opening) string {
	if c.started == len(c.children) {
		if id == "" && !c.Replaying {
			id = c.newID()
		}
		c.children = append(c.children, id)
	}
	id = c.children[c.started]
	c.started++
	c.Then(startChild{id: id, opening: opening})
	return id
}

// maxActions stops handlers that answer their own messages for ever.
const maxActions = 256

// attempt runs the handler of a step that leads to next, and on success applies
// the step and puts it on the trail. It returns what the handler asked for, or
// the report with which it refused.
func (r *run) attempt(s *record.Step, next string, m *message.Message, replaying bool) (actions []Input, refusal *problem.Report, err error) {
	t := r.t
	var jobs []record.Job
	s.From, s.Undo, s.Unshared = t.State, record.Patch{}, s.Kind != threads.EventFired && r.p.Unshared(s.Name)
	if handler := r.p.Handlers[s.Name]; handler != nil {
		data, err := t.Large.Read(t.Data)
		if err != nil {
			return nil, nil, err
		}
		body, err := t.Large.Read(s.Body)
		if err != nil {
			return nil, nil, err
		}
		call := &r.call // Handlers run one after another.
		*call = Call{
			Kind: s.Kind, Name: s.Name, At: s.At, From: s.From, Thread: t.PublicKey(), Peer: t.Peer, To: next, Message: m,
			Body: message.JSON(body), Replaying: replaying, Data: data, children: s.Children, newID: r.env.NewID,
		}
		if m != nil {
			call.Body = m.Body
		}
		if refusal, err = invoke(handler, call); refusal != nil || err != nil {
			return nil, refusal, err
		}
		if call.To != next && !r.p.Allows(s.From, s.Kind, s.Name, call.To) {
			return r.unlisted(s, call.To, replaying)
		}
		next = call.To
		if s.Undo, t.Data, actions = record.Diff(call.Data, data), call.Data, call.actions; !replaying {
			s.Children, jobs = call.children, call.jobs
		}
	}
	t.State, t.Begun = next, true
	t.Trail = append(t.Trail, *s)
	for _, job := range jobs {
		if err := r.ask(job); err != nil {
			return nil, nil, handlerFault(s.Name, err, "asked for what cannot be done")
		}
	}
	return actions, nil, nil
}

// unlisted is the end of an attempt whose handler chose a state that the step cannot lead to.
// In a replay the step may start from another state than it did, so there it just no longer fits.
func (r *run) unlisted(s *record.Step, chosen string, replaying bool) ([]Input, *problem.Report, error) {
	if replaying {
		return nil, problem.New(problem.UnexpectedMessage), nil
	}
	return nil, nil, handlerFault(s.Name, fail.Argument("state", chosen, "from the state %s it leads only to %s",
		s.From, strings.Join(r.p.Targets(s.From, s.Kind, s.Name), " or ")), "chose the state "+plain.Quote(chosen))
}

// invoke tells a handler's refusal from its failure.
func invoke(handler Handler, call *Call) (*problem.Report, error) {
	err := fail.Guard(func() error { return handler(call) })
	if err == nil {
		return nil, nil
	}
	report, ok := AsRefusal(err)
	switch {
	case !ok:
		return nil, handlerFault(call.Name, err, "failed")
	case report.Code.IsWarning():
		call.Then(Warning(report)) // A warning changes nothing by itself, so the step stands.
		return nil, nil
	}
	return report, nil
}

// AsRefusal finds the report in a handler's or job's error. One inside an error of
// Parley's own is the cause of some other failure, not the handler's word.
func AsRefusal(err error) (*problem.Report, bool) {
	report, ok := errors.AsType[*problem.Report](err)
	_, failure := errors.AsType[*problem.Error](err)
	return report, ok && report != nil && !failure
}

func handlerFault(name string, cause error, what string) error {
	err := fail.Host(cause, "the handler of %s %s", name, what)
	err.CommandName = name
	return err
}

// took finishes a new step: the thread settles, the host hears of it, and what the
// handler asked for is done in order.
func (r *run) took(s *record.Step, m *message.Message, deadline time.Time, actions []Input) error {
	r.t.Newest().Event = r.nextEvent()
	if s.Kind == threads.EventReceived && r.p.Peer != nil {
		r.settleWithPeersPoint(m)
	} else {
		r.settle(deadline)
	}
	r.emit(threads.Event{Kind: s.Kind, Name: s.Name, From: s.From, Message: m, Body: message.JSON(s.Body)})
	for _, action := range actions {
		if r.actions++; r.actions > maxActions {
			return handlerFault(s.Name, nil, "is in a chain of replies without end")
		}
		if own, ok := action.(stepAction); ok {
			action = own.of(*s)
		}
		err := action.apply(r)
		if inner, ok := errors.AsType[*problem.Error](err); ok && inner.InHost {
			return err
		} else if err != nil {
			return handlerFault(s.Name, notMovedOn(err), "asked for what cannot be done")
		}
	}
	return nil
}

// A stepAction needs to know the step whose handler asked for it.
type stepAction interface {
	of(record.Step) Input
}

// Fail is a request that a handler got wrong. It fails the step.
type Fail struct{ Err error }

func (in Fail) apply(*run) error { return in.Err }
