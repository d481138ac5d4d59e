package player

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/gendef"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A Player is one party. The zero value waits for [Begin] or [Generate].
type Player struct {
	definition string
	spec       *fsmspec.Spec
	eng        *engine.Engine
	clock      *setClock
	key        threads.Key
	peer       string
	thread     Thread
}

// A setClock is a mock whose time moves without the mock's own millisecond of sleep.
type setClock struct {
	*clock.Mock
	now time.Time
}

func (c *setClock) Now() time.Time { return c.now }

// Obey carries out an order.
func (p *Player) Obey(ctx context.Context, o Order) (answer Answer) {
	var err error
	switch o.Call {
	case Generate:
		answer.Definition = string(gendef.Definition(o.Seed, gendef.Options{States: 6}))
	case Begin:
		err = p.begin(o)
	default:
		answer, err = p.play(ctx, o)
	}
	if err != nil {
		answer.Error = err.Error()
	}
	return answer
}

// begin adds two rules to the definition: a warning whose descriptor is "now" is escalated,
// and one with "later" is parked.
func (p *Player) begin(o Order) (err error) {
	if o.Definition != p.definition {
		if p.spec, err = fsmspec.Parse("definition.yaml", []byte(o.Definition)); err != nil {
			return err
		}
		p.spec.Problems = append(p.spec.Problems, policy.Rule{Code: "w.*.now", Then: policy.Escalate}, policy.Rule{Code: "w.*.later", Then: policy.Ask})
		p.definition = o.Definition
	}
	p.clock, p.key, p.peer, p.thread = &setClock{clock.NewMock(), Epoch}, threads.Key{Self: o.Role, ID: Thid}, o.Peer, Thread{}
	ids := 0
	p.eng, err = engine.New(engine.Config{
		Clock: p.clock, NewID: func() string { ids++; return fmt.Sprint(o.Role, ids) },
		// A purge would end every promise about the thread.
		Retention: engine.Retention{Idle: 100 * 365 * 24 * time.Hour},
	})
	if err != nil {
		return err
	}
	return engine.Register(p.eng, p.spec, o.Role, handlers(p.spec, o.Role))
}

func (p *Player) play(ctx context.Context, o Order) (answer Answer, err error) {
	result, err := p.call(ctx, o)
	if err != nil && (!errors.Is(err, problem.InvalidState) || errors.Is(err, problem.Execution)) {
		return answer, err
	}
	for _, sent := range result.Sent {
		m, err := message.Decode(sent.Plaintext, message.Limits{})
		if err != nil {
			return answer, err
		}
		told := Message{ID: m.ID, Name: m.Type.Name(), Order: m.Order, Plaintext: string(sent.Plaintext)}
		if m.Report != nil {
			told.Code = m.Report.Code
		}
		answer.Sent = append(answer.Sent, told)
	}
	for _, e := range result.Events {
		told := Event{Kind: e.Kind, Status: e.Status}
		if e.Cause != nil {
			told.Cause = *e.Cause
		}
		told.Expired = e.Message != nil && !e.Message.Expires.IsZero() && p.clock.now.After(e.Message.Expires)
		answer.Events = append(answer.Events, told)
	}
	p.thread, err = p.look(ctx)
	answer.Thread = p.thread
	return answer, err
}

func (p *Player) call(ctx context.Context, o Order) (engine.Result, error) {
	switch o.Call {
	case Send:
		draft := engine.Draft{Name: o.Name, Body: o.Body, Expires: o.Expires}
		if p.thread.Status == "" {
			return p.eng.Start(ctx, engine.Opening{Protocol: p.spec.Protocol, Self: p.key.Self, Peer: p.peer, ID: Thid, First: draft})
		}
		return p.eng.Send(ctx, p.key, draft)
	case Fire:
		return p.eng.Fire(ctx, p.key, o.Name, o.Body)
	case Report:
		return p.eng.Report(ctx, p.key, problem.New(o.Code))
	case Escalate:
		return p.eng.Escalate(ctx, p.key, o.Name, o.Scope)
	case Receive:
		return p.eng.Receive(ctx, engine.Inbound{From: p.peer, To: p.key.Self, Plaintext: []byte(o.Plaintext)})
	case Wait:
		p.clock.now = p.clock.now.Add(o.Time)
		return p.eng.Sweep(ctx)
	}
	return engine.Result{}, errors.New("no such call: " + string(o.Call))
}

func (p *Player) look(ctx context.Context) (Thread, error) {
	stored, err := p.eng.Thread(ctx, p.key)
	if errors.Is(err, threads.ErrNotFound) {
		return Thread{}, nil
	} else if err != nil {
		return Thread{}, err
	}
	thread := Thread{
		Status: stored.Status, State: stored.State, OnlyReports: stored.Protocol == "", Erred: stored.Cause != nil,
		Holds: len(stored.Held) > 0, HasDeadline: !stored.Deadline.IsZero(),
	}
	for _, warning := range stored.Parked {
		thread.Parked = append(thread.Parked, warning.ID)
	}
	thread.Steps, err = engine.Data[[]string](stored)
	return thread, err
}
