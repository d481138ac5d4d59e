package engine

import (
	"maps"
	"reflect"
	"slices"

	"github.com/parley-engine/parley/engine/internal/machine"
	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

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
		p.Handlers[name] = untyped(e.shared, handlers[name])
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
