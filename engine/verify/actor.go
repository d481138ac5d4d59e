package verify

import (
	"cmp"
	"errors"
	"slices"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// An actor runs a party with the real step. One goroutine uses it at a time.
type actor struct {
	*party
	env    step.Env
	codec  record.Codec
	runner step.Runner
	thread record.Thread

	// For the step in progress.
	ids     int
	marks   []int32
	refusal problem.Code
	refused string
	handled bool
	balk    int // As in an [action].
	replays []string
	fires   bool
	picks   picks
	forks   []fork
	log     history // The thread's history before the step, and all that the step has added.
	ignored []id

	used []bool // By transition: whether any step has taken it.

	exposure *exposure // Set while the runs have no faults.

	asked  []string
	atHand []threads.Mark
	hasher hasher
}

// An input is one step for a party to take.
type input struct {
	kind   actionKind
	name   string
	picks  picks
	balk   uint8
	packet *packet
	now    instant
}

// stepped is what a step led to. It is nil if the step is not allowed.
type stepped struct {
	side    *side
	sent    []*packet
	outcome threads.Outcome
	refused string   // The message that the handler refused, if it was told to.
	handled bool     // A handler was called that could have refused one.
	replays []string // The steps that were applied again.
	forks   []fork
	notes   *notes // Nil for most.
}

// notes are what a step's events tell the judge.
type notes struct {
	refusal   string // A message that was refused, by the rules or a handler.
	refusedIn string
	late      bool   // An error or a gap reached a thread that had completed, and only its host was told.
	disputed  string // The state at the point, where the party began a dispute with one.
	winner    string // The message that it could not follow, if that was no report.
	lateIn    string // The state in which an error did.
	unpaired  string // The peer's state, named by an error that reset the whole thread.
}

func newActor(p *party) (*actor, error) {
	a := &actor{party: p, used: make([]bool, len(p.transitions))}
	protocol := &step.Protocol{Machine: p.protocol, Handlers: map[string]step.Handler{}}
	for _, t := range p.transitions {
		protocol.Handlers[t.name] = a.handle
	}
	a.env = step.Env{Problems: policy.Rules{escalation}, NewID: func() string {
		a.ids++
		return idText(p.index, a.ids)
	}}
	var err error
	a.env.Protocols, err = a.env.Protocols.With(protocol)
	return a, err
}

// handle adds a step to the thread's history, unless it was told to refuse.
func (a *actor) handle(call *step.Call) error {
	if call.Kind == threads.EventReceived && !call.Replaying && !a.handled {
		if a.handled = true; a.refusal != "" {
			a.refused = call.Name
			return problem.New(a.refusal)
		}
	}
	if call.Replaying {
		if a.replays = append(a.replays, call.Name); len(a.replays) == a.balk {
			return problem.New(problem.Code(failMessage))
		}
	}
	var message id
	if call.Message != nil {
		message = idOf(call.Message.ID)
	}
	call.To = a.choose(call, message)
	number, before := a.numbers[transition{call.Kind, call.From, call.Name, call.To}], history(call.Data)
	after := before.with(number, message)
	if a.used[number], call.Data = true, string(after); before == a.log {
		a.log = after
	} else if !call.Replaying {
		a.log = a.log.with(number, message)
	}
	return nil
}

func (a *actor) step(from *side, in input) (*stepped, error) {
	t := &a.thread
	if from.value == "" {
		step.New(t, a.self, threadID)
	} else if err := a.codec.Decode(new(a.recordOf(from)), t); err != nil {
		return nil, err
	}
	a.ids, a.marks, a.refusal, a.refused = from.ids, append(a.marks[:0], from.marks...), "", ""
	a.handled, a.fires, a.picks, a.forks, a.log, a.ignored = false, in.kind == fire, in.picks, nil, from.history, slices.Clip(from.ignored)
	a.balk, a.replays = int(in.balk), nil
	result := &stepped{side: from}
	if in.kind == fire && !from.bound {
		if _, err := a.run(a.opening(""), in.now, result); err != nil {
			return nil, unlessDisallowed(err)
		}
	}
	changed, err := a.run(a.input(from, in), in.now, result)
	if err != nil || in.kind == deliver && in.name != "" && a.refused == "" {
		return nil, unlessDisallowed(err)
	}
	if changed {
		result.side = a.summarise(t, from, in.packet, result.sent)
		a.exposure.note(a.party, from, result.side)
	} else if a.ids != from.ids || len(a.ignored) != len(from.ignored) {
		result.side = a.afterNoChange(from)
	}
	return result, nil
}

// run gives the thread one input, and adds what follows to the result.
func (a *actor) run(in step.Input, now instant, result *stepped) (changed bool, err error) {
	a.asked, a.atHand = step.MarkIDs(a.asked[:0], in), a.atHand[:0]
	for _, text := range a.asked {
		if n := int(idOf(text)); n < len(a.marks) && a.marks[n] != 0 {
			a.atHand = append(a.atHand, threads.Mark{ID: text, Value: int64(a.marks[n] - 1)})
		}
	}
	effects, err := a.runner.Run(&a.env, &a.thread, a.atHand, in, now.time())
	if err != nil {
		return false, err
	}
	result.outcome, result.refused, result.handled, result.forks = effects.Outcome, a.refused, a.handled, a.forks
	result.replays = a.replays
	a.note(result, effects.Events)
	for _, sent := range effects.Sent {
		packet, err := a.packet(sent.Plaintext, history(a.thread.Data))
		if err != nil {
			return false, err
		}
		result.sent = append(result.sent, packet)
	}
	if !effects.Changed {
		return false, nil
	}
	a.thread.Version = 1
	for _, mark := range effects.Marks {
		n := int(idOf(mark.ID))
		for len(a.marks) <= n {
			a.marks = append(a.marks, 0)
		}
		if a.marks[n] == 0 { // A store never replaces a mark.
			a.marks[n] = int32(mark.Value + 1) // This drops the digest, so that marks compare by kind and Seq.
		}
	}
	return true, nil
}

func (a *actor) note(s *stepped, events []threads.Event) {
	var n notes
	for i := range slices.Backward(events) {
		e := &events[i]
		if e.Name != "" && e.Cause != nil && !e.Cause.Remote && e.Kind != threads.EventDisputed || e.Kind == threads.EventDropped && s.outcome == threads.Refused {
			n.refusal, n.refusedIn = e.Name, cmp.Or(e.From, a.protocol.Initial)
		}
		switch completed := e.Status == threads.Completed; {
		case e.Kind == threads.EventIgnored:
			a.ignored = append(a.ignored, idOf(e.Message.ID))
		case completed && e.Kind == threads.EventGap:
			n.late = !a.protocol.Sequenced
		case e.Kind == threads.EventDisputed && a.thread.Point.Declared && (!e.Cause.Remote || e.Cause.Code != problem.TooLate):
			if n.disputed = a.thread.Point.State; e.Message != nil && e.Message.Report == nil {
				n.winner = e.Name
			}
		case completed && e.Kind == threads.EventLate && !e.Cause.Code.IsWarning() && !a.thread.Point.Declared:
			n.late, n.lateIn = !a.protocol.Sequenced, e.To
		case e.Kind == threads.EventError && e.Cause.Remote && e.Cause.Scope == problem.ScopeProtocol && e.Cause.Code.Scope().IsState():
			n.unpaired = string(e.Cause.Code.Scope())
		}
	}
	if n != (notes{}) {
		s.notes = new(n)
	}
}

// unlessDisallowed returns nil for a step that failed for its thread's state, or for a
// scope that its role lacks, as one may be that a rule gives an Aries code.
func unlessDisallowed(err error) error {
	failure, ok := errors.AsType[*problem.Error](err)
	if ok && (failure.Kind == problem.InvalidState || failure.PropertyName == "scope" || failure.Err != nil && unlessDisallowed(failure.Err) == nil) {
		return nil
	}
	return err
}

func (a *actor) opening(first string) step.Start {
	return step.Start{Protocol: a.protocol.Protocol, Role: a.role, Peer: a.peer, First: record.Draft{Name: first}}
}

func (a *actor) input(from *side, in input) step.Input {
	switch in.kind {
	case send:
		opening := a.opening(in.name)
		if opening.First.Body = a.bodyOf(from.at, in.name); from.value == "" {
			return opening
		}
		return step.Send(opening.First)
	case fire:
		return step.Fire{Name: in.name}
	case report:
		return step.Report{Report: problem.New(problem.Code(in.name))}
	case timeOut:
		return step.Remedy{Remedy: policy.GiveUp}
	case deliver:
		a.refusal = problem.Code(in.name)
		return step.Receive{Message: in.packet.message, From: a.peer}
	}
	return step.Tick{}
}

func (p *party) recordOf(s *side) threads.Record {
	rec := threads.Record{Key: threads.Key{Self: p.self, ID: threadID}, Version: 1, Peer: p.peer, Status: s.listed, Value: s.value}
	if s.bound {
		rec.Protocol = p.protocol.Protocol
	}
	return rec
}
