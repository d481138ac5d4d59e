package verify

import (
	"errors"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/parley-engine/parley/engine/internal/machine"
	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

const (
	threadID = "t1"
	// descriptor ends the code of each injected problem. Warnings with it are escalated.
	descriptor = "injected"
)

var (
	epoch      = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	escalation = policy.Rule{Code: "w.*." + descriptor, Then: policy.Escalate}
)

// A party runs one role with the real step.
type party struct {
	role       string
	spec       fsmspec.Role
	self, peer string
	protocol   *step.Protocol
	env        step.Env

	states []string
	codec  record.Codec
	runner step.Runner
	thread record.Thread

	// For the step in progress.
	ids     int
	refusal problem.Code
	refused string
}

// A packet is a message on the wire.
type packet struct {
	hash    digest
	message *message.Message
	name    string // Or a report's code.
}

// An input is one step to take.
type input struct {
	from   *side
	kind   actionKind
	name   string
	packet *packet
	now    time.Duration
}

// stepped is what a step led to. It is nil if the step is not allowed.
type stepped struct {
	side    *side
	sent    []*packet
	events  []threads.Event
	outcome threads.Outcome
	refused string // The message that the handler refused, if it was told to.
}

func newParty(spec *fsmspec.Spec, role string, index int) (*party, error) {
	m, err := machine.Compile(spec, role)
	if err != nil {
		return nil, err
	}
	dids := [2]string{"did:example:a", "did:example:b"}
	p := &party{
		role: role, spec: spec.Roles[role], self: dids[index], peer: dids[1-index],
		protocol: &step.Protocol{Machine: m, Handlers: map[string]step.Handler{}},
		states:   slices.Sorted(maps.Keys(spec.Roles[role].States)),
	}
	for _, state := range p.spec.States {
		for _, moves := range []map[string]string{state.Send, state.Receive, state.Event} {
			for name := range moves {
				p.protocol.Handlers[name] = p.handle
			}
		}
	}
	p.env = step.Env{Problems: policy.Rules{escalation}, NewID: func() string {
		p.ids++
		return p.self[len(p.self)-1:] + strconv.Itoa(p.ids)
	}}
	p.env.Protocols, err = p.env.Protocols.With(p.protocol)
	return p, err
}

// handle keeps the steps in effect as the thread's data, one to a line.
func (p *party) handle(call *step.Call) error {
	if p.refusal != "" && p.refused == "" && call.Kind == threads.EventReceived && !call.Replaying {
		p.refused = call.Name
		return problem.New(p.refusal)
	}
	var id string
	if call.Message != nil {
		id = call.Message.ID
	}
	call.Data += string(call.Kind) + " " + call.From + " " + call.Name + "\t" + id + "\n"
	return nil
}

func (p *party) start() *side { return &side{state: p.spec.Initial} }

// progresses reports whether local events alone can lead from a state to a send or to the end.
func (p *party) progresses(from string, tried map[string]bool) bool {
	state := p.spec.States[from]
	if len(state.Send) > 0 || state.Final {
		return true
	}
	tried[from] = true
	for _, next := range state.Event {
		if !tried[next] && p.progresses(next, tried) {
			return true
		}
	}
	return false
}

// moves lists what the host may send and fire.
func (p *party) moves(s *side) (sends, events []string) {
	if s.status != "" && !s.status.Open() {
		return nil, nil
	}
	state := p.spec.States[s.state]
	return slices.Sorted(maps.Keys(state.Send)), slices.Sorted(maps.Keys(state.Event))
}

func (p *party) step(in input) (*stepped, error) {
	t, from := &p.thread, in.from
	step.New(t, p.self, threadID)
	if from.record.Version > 0 {
		if err := p.codec.Decode(&from.record, t); err != nil {
			return nil, err
		}
	}
	p.ids, p.refusal, p.refused = from.ids, "", ""
	result, marks := &stepped{side: from}, from.marks
	for _, next := range p.inputs(in) {
		effects, err := p.runner.Run(&p.env, t, marks, next, epoch.Add(in.now))
		if disallowed(err) {
			return nil, nil // The thread does not allow this problem here.
		} else if err != nil {
			return nil, err
		}
		result.events, result.outcome, result.refused = append(result.events, effects.Events...), effects.Outcome, p.refused
		for _, sent := range effects.Sent {
			packet, err := p.packet(sent.Plaintext)
			if err != nil {
				return nil, err
			}
			result.sent = append(result.sent, packet)
		}
		if effects.Changed {
			t.Version, marks = 1, slices.Concat(marks, effects.Marks)
			result.side = p.summarise(t, marks)
		} else if p.ids != from.ids { // A refusal that left no trace still used an id.
			moved := *from
			moved.ids = p.ids
			result.side = &moved
		}
	}
	return result, nil
}

// disallowed reports whether a step failed for its thread's state, or for a scope that
// its role lacks, as one may be that a rule gives an Aries code.
func disallowed(err error) bool {
	failure, ok := errors.AsType[*problem.Error](err)
	return ok && (failure.Kind == problem.InvalidState || failure.PropertyName == "scope" || disallowed(failure.Err))
}

func (p *party) inputs(in input) []step.Input {
	opening := step.Start{Protocol: p.protocol.Protocol, Role: p.role, Peer: p.peer}
	isNew := in.from.record.Version == 0
	switch in.kind {
	case send:
		if opening.First.Name = in.name; isNew {
			return []step.Input{opening}
		}
		return []step.Input{step.Send(opening.First)}
	case fire:
		if isNew || in.from.record.Protocol == "" {
			return []step.Input{opening, step.Fire{Name: in.name}}
		}
		return []step.Input{step.Fire{Name: in.name}}
	case report:
		return []step.Input{step.Report{Report: problem.New(problem.Code(in.name))}}
	case timeOut:
		return []step.Input{step.Remedy{Remedy: policy.GiveUp}}
	case deliver:
		p.refusal = problem.Code(in.name)
		return []step.Input{step.Receive{Message: in.packet.message, From: p.peer}}
	}
	return []step.Input{step.Tick{}}
}

func (p *party) packet(plaintext []byte) (*packet, error) {
	m, err := message.Decode(plaintext, message.Limits{})
	if err != nil {
		return nil, err
	}
	name, ok := p.protocol.Name(m)
	if m.Report != nil {
		name = string(m.Report.Code)
	} else if !ok {
		name = "an empty message"
	}
	return &packet{hash: hash(string(m.Plaintext)), message: m, name: name}, nil
}
