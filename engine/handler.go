package engine

import (
	"errors"

	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// Handlers holds the host's code for a role, by the name of a message or local
// event. A name without a handler just makes its transition.
//
// A handler runs whether the message is sent or received; [On], [OnReceive] and
// [OnSend] make one that is given the body. It may change the thread's data, which
// is stored as JSON and goes back with the state. To refuse the step it returns a
// report from [problem.New]: for a received message that is sent to the peer, and
// for a local call it is returned to the caller. A returned warning is sent, and the
// step stands. Any other error, or a panic, commits nothing and goes to the caller.
//
// A handler may run more than once for a step, so it must have no side effects
// and must not call the engine. It asks for an [Effect] instead.
type Handlers[T any] map[string]func(step *Step, data *T) error

// NoHandlers is for a role that needs neither handlers nor data.
var NoHandlers Handlers[struct{}]

// On returns a handler that is given the body of its message or local event as a B,
// apart from the thread's data. A received body that does not fit is refused with
// [problem.InvalidBody]. One of our own gives the caller an error.
func On[T, B any](handler func(step *Step, data *T, body B) error) func(*Step, *T) error {
	return typed("", handler)
}

// OnReceive is [On] for received messages alone. A sent one just makes its transition.
func OnReceive[T, B any](handler func(step *Step, data *T, body B) error) func(*Step, *T) error {
	return typed(threads.EventReceived, handler)
}

// OnSend is [On] for sent messages alone. A received one just makes its transition.
func OnSend[T, B any](handler func(step *Step, data *T, body B) error) func(*Step, *T) error {
	return typed(threads.EventSent, handler)
}

func typed[T, B any](only threads.EventKind, handler func(*Step, *T, B) error) func(*Step, *T) error {
	if handler == nil {
		return nil // Register names it.
	}
	return func(s *Step, data *T) error {
		if only != "" && s.call.Kind != only {
			return nil
		}
		var body B
		if err := s.Decode(&body); err != nil {
			return err
		}
		return handler(s, data, body)
	}
}

// untyped gives a handler its own copy of the data, so nothing that it does can
// reach an earlier state's.
func untyped[T any](engine *shared, handler func(*Step, *T) error) step.Handler {
	return func(call *step.Call) (err error) {
		own := new(struct { // One allocation for both.
			step Step
			data T
		})
		var seen message.JSON // What T made of the data, if that was not all of it.
		if !jsonx.UnmarshalAll(call.Data, &own.data) {
			if own.data, err = Data[T](Thread{Data: message.JSON(call.Data)}); err == nil {
				seen, err = message.Marshal(&own.data)
			}
			if err != nil {
				return err
			}
		}
		own.step = Step{call: call, engine: engine}
		defer own.step.end()
		outcome := handler(&own.step, &own.data)
		if report, ok := errors.AsType[*problem.Report](outcome); outcome != nil && (!ok || !report.Code.IsWarning()) {
			return outcome
		}
		text, err := message.Marshal(&own.data)
		switch {
		case err != nil:
			return err
		case seen == "":
			call.Data = string(text)
		default: // Another version of the host has stored fields that this one must not drop.
			call.Data = jsonx.Graft(call.Data, string(seen), string(text))
		}
		return outcome
	}
}
