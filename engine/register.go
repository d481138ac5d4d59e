package engine

import (
	"errors"
	"maps"
	"reflect"
	"slices"

	"github.com/parley-engine/parley/engine/internal/machine"
	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// Handlers holds the host's code for a role, by the name of a message or local
// event. A name without a handler just makes its transition.
//
// A handler runs whether the message is sent or received. It may change the
// thread's data, which is stored as JSON and goes back with the state. To refuse
// the step it returns a report from [problem.New]: for a received message that
// is sent to the peer, and for a local call it is returned to the caller. A
// returned warning is sent, and the step stands. Any other error, or a panic,
// commits nothing and goes to the caller.
//
// A handler may run more than once for a step, so it must have no side effects
// and must not call the engine. Those belong in a [Listener].
type Handlers[T any] map[string]func(step *Step, data *T) error

// NoHandlers is for a role that needs neither handlers nor data.
var NoHandlers Handlers[struct{}]

// Register adds one role of a protocol to the engine. T is the type of the data
// that each of its threads keeps; it begins as the zero value. Later changes to
// spec or handlers have no effect.
func Register[T any](e *Engine, spec *fsmspec.Spec, role string, handlers Handlers[T]) error {
	m, err := machine.Compile(spec, role)
	if err != nil {
		return err
	}
	if t := reflect.TypeFor[T](); !storable[T]() {
		return fail.Argument("T", t.String(), "the thread data %s cannot be stored as JSON; are its fields exported?", t)
	}
	p := &step.Protocol{Machine: m, Handlers: make(map[string]step.Handler, len(handlers))}
	known := m.Names(threads.EventSent, threads.EventReceived, threads.EventFired)
	for _, name := range slices.Sorted(maps.Keys(handlers)) {
		switch {
		case !slices.Contains(known, name):
			return fail.Argument("handlers", name, "the role %s has no message or event %s; it has %q", role, plain.Quote(name), known)
		case handlers[name] == nil:
			return fail.Argument("handlers", name, "the handler of %s is nil", name)
		}
		p.Handlers[name] = untyped(handlers[name])
	}

	e.registering.Lock()
	defer e.registering.Unlock()
	env := *e.env.Load()
	if env.Protocols, err = env.Protocols.With(p); err != nil {
		return err
	}
	e.env.Store(&env)
	return nil
}

func storable[T any]() bool {
	var zero T
	text, err := message.Marshal(&zero)
	return err == nil && text.Decode(&zero) == nil
}

// untyped gives a handler its own copy of the data, so nothing that it does can
// reach an earlier state's.
func untyped[T any](handler func(*Step, *T) error) step.Handler {
	return func(call *step.Call) error {
		own := new(struct { // One allocation for both.
			step Step
			data T
		})
		if err := message.JSON(call.Data).Decode(&own.data); err != nil {
			return err
		}
		own.step.call = call
		defer own.step.end()
		outcome := handler(&own.step, &own.data)
		if report, ok := errors.AsType[*problem.Report](outcome); outcome != nil && (!ok || !report.Code.IsWarning()) {
			return outcome
		}
		text, err := message.Marshal(&own.data)
		if err != nil {
			return err
		}
		call.Data = string(text)
		return outcome
	}
}
