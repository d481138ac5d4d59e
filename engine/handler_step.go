package engine

import (
	"time"

	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A Step is one transition as its handler sees it. It is valid until the handler returns.
//
// What the handler asks for through Reply, Fire, Warn and Start is done after
// the step, in that order of asking and in the same commit. If any of it cannot
// be done, nothing is committed and the caller gets the error. If the handler refuses
// the step, none of it is done.
type Step struct {
	call   *step.Call
	engine *shared
}

// ended is what a Step sees once its handler has returned. Its own call is used
// again, perhaps for another thread.
var ended = new(step.Call)

func (s *Step) end() { s.call = ended }

// Thread returns the thread's key.
func (s *Step) Thread() threads.Key { return s.call.Thread }

// Peer returns the other party.
func (s *Step) Peer() string { return s.call.Peer }

// Name returns the name of the message or local event.
func (s *Step) Name() string { return s.call.Name }

// Received reports whether the step is a message from the peer.
func (s *Step) Received() bool { return s.call.Kind == threads.EventReceived }

// From returns the state that the step leaves.
func (s *Step) From() string { return s.call.From }

// To returns the state that the step leads to.
func (s *Step) To() string { return s.call.To }

// Choose has the step lead to one of the states that its transition lists, in place of
// the first. If the state is not listed, nothing is committed and the caller gets an
// error that is [problem.InvalidConfiguration].
//
// Both parties choose for themselves, so choose by what both have: the message, and the
// data of the steps before it. Choose again when the step is [Step.Replaying].
func (s *Step) Choose(state string) {
	if s.call != ended {
		s.call.To = state
	}
}

// Time returns when the step was first taken, by the engine's clock.
func (s *Step) Time() time.Time { return s.call.At }

// Replaying reports whether the step is being applied again because an earlier
// one was removed. What the handler asks for is then not done a second time.
func (s *Step) Replaying() bool { return s.call.Replaying }

// Message returns the message with all its headers, or nil for a local event. It
// must not be changed.
func (s *Step) Message() *message.Message { return s.call.Message }

// Decode reads the body of the message or local event into v. If a received body
// does not fit, the error is a [problem.InvalidBody] report: return it to refuse
// the message. The peer chooses what a body holds, so v should never be the thread's
// data. [On] does all this.
func (s *Step) Decode(v any) error {
	err := s.call.Body.Decode(v)
	if err != nil && s.Received() {
		return problem.New(problem.InvalidBody, s.call.Name)
	}
	return err
}

// Reply sends a message of the protocol. The draft may not have an ID: a step that
// is undone and taken again must not send the same one twice.
func (s *Step) Reply(draft Draft) { s.then(reply(draft), nil) }

// Fire applies a local event. The body may be nil.
func (s *Step) Fire(event string, body any) { s.then(firing(event, body), nil) }

// reply returns the input that sends a handler's or job's message, or that fails its step.
func reply(draft Draft) step.Input {
	encoded, err := draft.encode()
	if draft.ID != "" {
		err = fail.Argument("ID", draft.ID, "a reply cannot choose its id")
	}
	if err != nil {
		return step.Fail{Err: err}
	}
	return step.Send(encoded)
}

// firing is [reply] for a local event.
func firing(event string, body any) step.Input {
	encoded, err := encodeBody(body)
	if err != nil {
		return step.Fail{Err: err}
	}
	return step.Fire{Name: event, Body: encoded}
}

// Warn sends a warning: about this message if it was received, and otherwise
// about the newest one that was.
func (s *Step) Warn(warning *problem.Report) { s.then(step.Warning(warning), nil) }

// Start starts a child thread and returns its id. The child has this thread's
// identity, and by default its peer; the opening's Self and Parent are not used.
func (s *Step) Start(child Opening) string {
	if s.call == ended {
		return ""
	}
	encoded, err := child.encode()
	if err != nil {
		s.then(nil, err)
	}
	return s.call.Start(child.ID, encoded)
}

func (s *Step) then(in step.Input, err error) {
	if err != nil {
		in = step.Fail{Err: err}
	}
	if s.call != ended {
		s.call.Then(in)
	}
}
