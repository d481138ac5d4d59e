// Package machine compiles one role of a definition into the form that the step runs.
package machine

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/looplab/fsm"

	"github.com/parley-engine/parley/breaker"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/threads"
)

// Settings are the parts of a definition that hold for both roles, with their
// defaults filled in.
type Settings struct {
	Dialect    message.Dialect
	Sequenced  bool
	Abandons   bool
	MaxErrors  breaker.Limit
	Hold       fsmspec.Hold
	Trail      int
	Problems   policy.Rules
	ReportType message.Type // Empty for the dialect's own.
}

// SettingsOf returns the settings of a definition.
func SettingsOf(spec *fsmspec.Spec) Settings {
	var reportType message.Type
	if spec.ReportType != "" {
		reportType = ident.Resolve[message.Type](spec.Protocol, spec.ReportType)
	}
	return Settings{
		ReportType: reportType,
		Dialect:    cmp.Or(spec.Dialect, message.V2),
		Sequenced:  spec.Sequenced,
		Abandons:   spec.OnProtocolError == fsmspec.Abandon,
		MaxErrors:  spec.MaxErrors,
		Hold:       fsmspec.Hold{Count: cmp.Or(spec.Hold.Count, 32), For: cmp.Or(spec.Hold.For, time.Hour)},
		Trail:      cmp.Or(spec.Trail, 16),
		Problems:   slices.Clone(spec.Problems),
	}
}

// A Machine is one role of a protocol. It holds no thread's state, shares nothing
// with its definition, and is safe for use from many goroutines.
type Machine struct {
	Settings
	Protocol message.Protocol
	Identity Identity
	Role     string
	Initial  string
	// Renamed maps the earlier names of states to their present ones.
	Renamed map[string]string

	states       map[string]*State
	counterparts map[string][]string
	names        names
	events       map[move]string // The looplab event of each move.
	pool         sync.Pool       // Of *fsm.FSM, which is slow to build and holds one state.
}

// State is what the step needs to know of a state besides its transitions.
type State struct {
	Final    bool
	Cancels  bool
	Timeout  fsmspec.Timeout
	Defer    []string
	Receives []string // The messages that are accepted here.
	OnLoop   bool     // It can be reached from itself.
}

type move struct {
	kind threads.EventKind
	name string
}

// Compile validates a definition and compiles one of its roles.
func Compile(spec *fsmspec.Spec, roleName string) (*Machine, error) {
	if spec == nil {
		return nil, fail.Argument("spec", "", "the definition is nil")
	}
	if err := spec.Validate(); err != nil {
		return nil, err
	}
	role, ok := spec.Roles[roleName]
	if !ok {
		return nil, fail.Argument("role", roleName, "%s has no role %s; it has %q",
			spec.Protocol, plain.Quote(roleName), slices.Sorted(maps.Keys(spec.Roles)))
	}
	m := &Machine{
		Settings: SettingsOf(spec), Protocol: spec.Protocol, Identity: Identify(spec.Protocol),
		Role: roleName, Initial: role.Initial,
		Renamed: map[string]string{}, states: map[string]*State{}, counterparts: map[string][]string{},
		names: newNames(spec), events: map[move]string{},
	}
	var table fsm.Events
	for name, state := range role.States {
		m.states[name] = &State{
			Final: state.Final, Cancels: state.Cancels, Timeout: state.Timeout, Defer: slices.Clone(state.Defer),
			Receives: slices.Sorted(maps.Keys(state.Receive)), OnLoop: onLoop(role, name),
		}
		for _, old := range state.Was {
			m.Renamed[old] = name
		}
		for kind, moves := range transitions(state) {
			for moveName, next := range moves {
				event := string(kind) + " " + moveName
				m.events[move{kind, moveName}] = event
				table = append(table, fsm.EventDesc{Name: event, Src: []string{name}, Dst: next})
			}
		}
	}
	m.pool.New = func() any { return fsm.NewFSM(role.Initial, table, nil) }
	m.linkCounterparts(spec)
	return m, nil
}

func transitions(state fsmspec.State) map[threads.EventKind]map[string]string {
	return map[threads.EventKind]map[string]string{
		threads.EventSent: state.Send, threads.EventReceived: state.Receive, threads.EventFired: state.Event,
	}
}

func onLoop(role fsmspec.Role, start string) bool {
	reached := map[string]bool{}
	for queue := []string{start}; len(queue) > 0 && !reached[start]; queue = queue[1:] {
		for _, moves := range transitions(role.States[queue[0]]) {
			for _, next := range moves {
				if !reached[next] {
					reached[next], queue = true, append(queue, next)
				}
			}
		}
	}
	return reached[start]
}

func (m *Machine) linkCounterparts(spec *fsmspec.Spec) {
	for _, role := range spec.Roles {
		for name, state := range role.States {
			for _, peerState := range append([]string{name}, state.Follows...) {
				if _, linked := m.counterparts[peerState]; !linked {
					m.counterparts[peerState] = spec.Counterparts(m.Role, peerState)
				}
			}
		}
	}
}

// State returns the named state, or nil if the role has none.
func (m *Machine) State(name string) *State { return m.states[name] }

// Counterparts returns our states that stand for one of the peer's.
func (m *Machine) Counterparts(peerState string) []string { return m.counterparts[peerState] }

// Has reports whether any state has the move.
func (m *Machine) Has(kind threads.EventKind, name string) bool {
	return m.events[move{kind, name}] != ""
}

// Names lists the role's moves of the given kinds, for error messages.
func (m *Machine) Names(kinds ...threads.EventKind) (names []string) {
	for move := range m.events {
		if slices.Contains(kinds, move.kind) {
			names = append(names, move.name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Allowed lists the moves of one kind that a state allows, for error messages.
func (m *Machine) Allowed(state string, kind threads.EventKind) (names []string) {
	for candidate := range m.events {
		if _, ok := m.Next(state, kind, candidate.name); ok && candidate.kind == kind {
			names = append(names, candidate.name)
		}
	}
	slices.Sort(names)
	return names
}

// Opens reports whether the initial state accepts or defers the named message.
func (m *Machine) Opens(name string) bool {
	initial := m.states[m.Initial]
	return slices.Contains(initial.Receives, name) || slices.Contains(initial.Defer, name)
}

// Next returns the state to which a move leads from the given one, if it is
// allowed there. The decision is looplab/fsm's.
func (m *Machine) Next(from string, kind threads.EventKind, name string) (string, bool) {
	event := m.events[move{kind, name}]
	if event == "" {
		return "", false
	}
	f, _ := m.pool.Get().(*fsm.FSM)
	defer m.pool.Put(f)
	f.SetState(from)
	// One event under a cancelled context jams a machine for good, so it never gets the caller's.
	err := f.Event(context.Background(), event)
	if _, selfLoop := errors.AsType[fsm.NoTransitionError](err); err != nil && !selfLoop {
		return "", false
	}
	return f.Current(), true
}
