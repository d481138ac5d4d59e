package verify

import (
	"maps"
	"slices"

	"github.com/parley-engine/parley/engine/internal/machine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// descriptor ends the code of each injected problem. Warnings with it are escalated.
const descriptor = "injected"

var (
	escalation = policy.Rule{Code: "w.*." + descriptor, Then: policy.Escalate}

	warnOfMessage = injected(problem.SorterWarning, problem.ScopeMessage)
	failMessage   = injected(problem.SorterError, problem.ScopeMessage)
	failProtocol  = injected(problem.SorterError, problem.ScopeProtocol)
)

func injected(sorter problem.Sorter, scope problem.Scope) string {
	return string(sorter) + "." + string(scope) + "." + descriptor
}

// A party is one role, with what the search asks of its definition at hand.
type party struct {
	index      int
	role       string
	self, peer string
	protocol   *machine.Machine

	states       []*roleState // In order of name.
	stateOf      map[string]*roleState
	transitions  []transition
	numbers      map[transition]int // Each transition's place in that list.
	firstOfEntry []int              // For each, the place of the first that has the same entry.
	reminds      []bool             // For each, whether it sends a message that is sent again if no answer comes.
	packets      packets
	// ownCodes has one of the protocol's own error codes for each scope, where that does
	// what no injected code does.
	ownCodes []string

	// asksAgain is set if either role can ask for the ack of an earlier message.
	asksAgain bool
	// unnamedM is set if either role can send an error of scope m that names no message.
	unnamedM bool
}

// A roleState is a state of a role.
type roleState struct {
	fsmspec.State
	name  string
	code  string   // Of an injected error that names it.
	moves []action // What the host may send and fire.
	// progresses is set if local events alone can lead from here to a send or to the end.
	progresses bool
	// paired is set if the peer has a counterpart.
	paired bool
	// ends are the peer's final states among its counterparts.
	ends []string
}

// A transition is an entry of a state's send, receive or event, with one of the states that it lists.
type transition struct {
	kind           threads.EventKind
	from, name, to string
}

func newParties(spec *fsmspec.Spec) (parties [2]*party, err error) {
	// The search does not send again what is lost. That would only turn a loss into a delay.
	spec = spec.Expanded()
	spec.Resend = fsmspec.Resend{}
	for i, role := range slices.Sorted(maps.Keys(spec.Roles)) {
		if parties[i], err = newParty(spec, role, i); err != nil {
			return parties, err
		}
	}
	asksAgain, unnamedM := false, slices.ContainsFunc(spec.Problems, func(r policy.Rule) bool { return r.Scope == problem.ScopeMessage })
	for _, m := range spec.Messages {
		asksAgain = asksAgain || m.PleaseAck
	}
	for i, p := range parties {
		for _, at := range p.states {
			peer := parties[1-i]
			counterparts := peer.protocol.Counterparts(at.name)
			at.paired = len(counterparts) > 0
			at.ends = slices.DeleteFunc(slices.Clone(counterparts), func(state string) bool { return !peer.stateOf[state].Final })
			asksAgain = asksAgain || at.Timeout.Resend > 0 || at.Timeout.Retry > 0
		}
	}
	for _, p := range parties {
		p.asksAgain, p.unnamedM, p.ownCodes = asksAgain, unnamedM, ownCodes(spec)
	}
	return parties, nil
}

func newParty(spec *fsmspec.Spec, role string, index int) (*party, error) {
	m, err := machine.Compile(spec, role)
	if err != nil {
		return nil, err
	}
	dids, states := [2]string{"did:example:a", "did:example:b"}, spec.Roles[role].States
	p := &party{
		index: index, role: role, self: dids[index], peer: dids[1-index], protocol: m,
		stateOf: map[string]*roleState{}, numbers: map[transition]int{}, packets: packets{all: map[string]*packet{}},
	}
	for _, name := range slices.Sorted(maps.Keys(states)) {
		at := &roleState{State: states[name], name: name, code: injected(problem.SorterError, problem.Scope(name))}
		p.states, p.stateOf[name] = append(p.states, at), at
		for _, move := range at.Moves() {
			p.addTransitions(at, move)
		}
	}
	for _, at := range p.states {
		at.progresses = p.progresses(at, map[*roleState]bool{})
	}
	for _, t := range p.transitions {
		timeout := p.stateOf[t.to].Timeout
		p.reminds = append(p.reminds, t.kind == threads.EventSent && (timeout.Resend > 0 || timeout.Retry > 0))
	}
	return p, nil
}

func (p *party) addTransitions(at *roleState, move fsmspec.Move) {
	first := len(p.transitions)
	for _, to := range move.To {
		t := transition{machine.KindOf(move.Verb), at.name, move.Name, to}
		p.numbers[t], p.transitions, p.firstOfEntry = len(p.transitions), append(p.transitions, t), append(p.firstOfEntry, first)
	}
	switch move.Verb {
	case fsmspec.Send:
		at.moves = append(at.moves, action{kind: send, party: uint8(p.index), name: move.Name})
	case fsmspec.Event:
		at.moves = append(at.moves, action{kind: fire, party: uint8(p.index), name: move.Name})
	}
}

// commits reports whether a transition enters a state that is a point of no return.
func (p *party) commits(number int) bool {
	t := &p.transitions[number]
	return t.to != t.from && p.stateOf[t.to].Commits
}

// ownCodes picks the codes that narrow an error in the Aries dialect, where an injected one has scope p.
func ownCodes(spec *fsmspec.Spec) (codes []string) {
	if spec.Dialect != message.Aries || spec.EveryErrorEnds {
		return nil
	}
	tried := map[problem.Scope]bool{problem.ScopeProtocol: true}
	for _, code := range slices.Sorted(maps.Keys(spec.Codes)) {
		if scope := spec.Codes[code]; !tried[scope] && !code.IsWarning() {
			tried[scope], codes = true, append(codes, string(code))
		}
	}
	return codes
}

func (p *party) progresses(from *roleState, tried map[*roleState]bool) bool {
	tried[from] = true
	return len(from.Send) > 0 || from.Final || slices.ContainsFunc(p.transitions, func(t transition) bool {
		return t.kind == threads.EventFired && t.from == from.name && !tried[p.stateOf[t.to]] && p.progresses(p.stateOf[t.to], tried)
	})
}
