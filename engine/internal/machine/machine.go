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
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// Settings are the parts of a definition that hold for both roles, with their
// defaults filled in.
type Settings struct {
	Dialect   message.Dialect
	Sequenced bool
	Resend    fsmspec.Resend
	Abandons  bool
	// EveryErrorEnds is set if each error has scope p. Abandons is then set too.
	EveryErrorEnds   bool
	Codes            map[problem.Code]problem.Scope
	SendAgain        []problem.Code
	WithholdWarnings bool
	MaxErrors        breaker.Limit
	Hold             fsmspec.Hold
	Trail            int
	Problems         policy.Rules
	ReportType       message.Type // Empty for the dialect's own.
}

// What a definition gets that does not say.
const (
	DefaultHoldCount = 32
	DefaultTrail     = 16
)

// SettingsOf returns the settings of a definition.
func SettingsOf(spec *fsmspec.Spec) Settings {
	var reportType message.Type
	if spec.ReportType != "" {
		reportType = ident.Resolve[message.Type](spec.Protocol, spec.ReportType)
	}
	return Settings{
		ReportType:       reportType,
		Dialect:          cmp.Or(spec.Dialect, message.V2),
		Sequenced:        spec.Sequenced,
		Resend:           fsmspec.Resend{After: spec.Resend.After, For: spec.Resend.Lasts()},
		Abandons:         spec.OnProtocolError == fsmspec.Abandon || spec.EveryErrorEnds,
		EveryErrorEnds:   spec.EveryErrorEnds,
		Codes:            maps.Clone(spec.Codes),
		SendAgain:        slices.Clone(spec.SendAgain),
		WithholdWarnings: spec.WithholdWarnings,
		MaxErrors:        spec.MaxErrors,
		Hold:             fsmspec.Hold{Count: cmp.Or(spec.Hold.Count, DefaultHoldCount), For: cmp.Or(spec.Hold.For, time.Hour)},
		Trail:            cmp.Or(spec.Trail, DefaultTrail),
		Problems:         slices.Clone(spec.Problems),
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
	// Commits lists the states that are points of no return.
	Commits []string
	// Peer is the other role, or nil if that has no point of no return.
	Peer *PeerRole
	// replaces is a further version whose messages it takes.
	replaces Identity

	states       map[string]*State
	counterparts map[string][]string
	alike        map[string][]string
	peerStates   map[string]string
	names        names
	events       map[move]string // The looplab event of each move that takes no choice.
	pool         *sync.Pool      // Of *fsm.FSM, which is slow to build and holds one state.
}

// State is what the step needs to know of a state besides its transitions.
type State struct {
	Final    bool
	Cancels  bool
	Timeout  fsmspec.Timeout
	Defer    []string
	Ignore   []string
	Was      []string
	Receives []string // The messages that are accepted here.
	OnLoop   bool     // It can be reached from itself.

	targets map[move][]string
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
	spec = spec.Expanded()
	role, ok := spec.Roles[roleName]
	if !ok {
		return nil, fail.Argument("role", roleName, "%s has no role %s; it has %q",
			spec.Protocol, plain.Quote(roleName), slices.Sorted(maps.Keys(spec.Roles)))
	}
	m := &Machine{
		Settings: SettingsOf(spec), Protocol: spec.Protocol, Identity: Identify(spec.Protocol),
		Role: roleName, Initial: role.Initial,
		Renamed: map[string]string{}, states: map[string]*State{},
		names: newNames(spec), events: map[move]string{},
	}
	var table fsm.Events
	for name, state := range role.States {
		m.states[name] = &State{
			Final: state.Final, Cancels: state.Cancels, Timeout: state.Timeout, Defer: slices.Clone(state.Defer), Ignore: slices.Clone(state.Ignore),
			Receives: slices.Sorted(maps.Keys(state.Receive)), Was: slices.Clone(state.Was), targets: map[move][]string{},
		}
		if state.Commits {
			m.Commits = append(m.Commits, name)
		}
		for _, old := range state.Was {
			m.Renamed[old] = name
		}
		for _, written := range state.Moves() {
			taken, event := move{KindOf(written.Verb), written.Name}, string(written.Verb)+" "+written.Name
			m.events[taken], m.states[name].targets[taken] = event, written.To
			table = append(table, fsm.EventDesc{Name: event, Src: []string{name}, Dst: written.To[0]})
			for _, to := range written.To[1:] {
				table = append(table, fsm.EventDesc{Name: choosing(event, to), Src: []string{name}, Dst: to})
			}
		}
	}
	slices.Sort(m.Commits)
	m.pool = new(sync.Pool)
	m.pool.New = func() any { return fsm.NewFSM(role.Initial, table, nil) }
	m.findLoops()
	for _, name := range spec.MovingMessages() {
		m.names.byName[name].moves = true
	}
	m.linkCounterparts(spec)
	m.Peer = m.compilePeer(spec)
	return m, nil
}

// KindOf returns the kind of step that a verb makes.
func KindOf(verb fsmspec.Verb) threads.EventKind {
	switch verb {
	case fsmspec.Send:
		return threads.EventSent
	case fsmspec.Receive:
		return threads.EventReceived
	}
	return threads.EventFired
}

// choosing returns the looplab event of a move whose handler chose a state.
func choosing(event, to string) string { return event + " to " + to }

// State returns the named state, or nil if the role has none.
func (m *Machine) State(name string) *State { return m.states[name] }

// Targets returns the states to which a move may lead from the given one, the default first.
func (m *Machine) Targets(from string, kind threads.EventKind, name string) []string {
	return m.states[from].targets[move{kind, name}]
}

// Has reports whether any state has the move.
func (m *Machine) Has(kind threads.EventKind, name string) bool {
	return m.events[move{kind, name}] != ""
}

// Names lists the role's moves of the given kinds, for error messages.
func (m *Machine) Names(of ...threads.EventKind) (names []string) {
	for move := range m.events {
		if slices.Contains(of, move.kind) {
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
	return m.transition(from, m.events[move{kind, name}])
}

// Allows reports whether a handler may choose a state instead of the one that [Machine.Next] gives.
func (m *Machine) Allows(from string, kind threads.EventKind, name, to string) bool {
	_, ok := m.transition(from, choosing(m.events[move{kind, name}], to))
	return ok
}

func (m *Machine) transition(from, event string) (string, bool) {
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
