package scenario

import (
	"cmp"
	"context"
	"errors"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/engine/sim"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

const threadID = "t1"

// An actor plays one role, whose name is also its identity.
type actor struct {
	*sim.Party
	spec       *fsmspec.Spec
	role, peer string
	// objections holds, by message, the refuse and warn steps that wait for one.
	objections map[string][]step
	chooser
}

// taken is a step in effect. The thread's data lists them, since its trail keeps
// only the newest.
type taken struct {
	Name string `json:"name"`
	ID   string `json:"id,omitzero"`
}

func takenOf(s *engine.Step) taken {
	this := taken{Name: s.Name()}
	if m := s.Message(); m != nil {
		this.ID = m.ID
	}
	return this
}

func (a *actor) register(e *engine.Engine) error {
	handlers := engine.Handlers[[]taken]{}
	for _, name := range names(a.spec.Roles[a.role], fsmspec.Send, fsmspec.Receive, fsmspec.Event) {
		handlers[name] = a.handle
	}
	return engine.Register(e, a.spec, a.role, handlers)
}

func (a *actor) handle(s *engine.Step, steps *[]taken) error {
	*steps = append(*steps, takenOf(s))
	a.choose(s)

	waiting := a.objections[s.Name()]
	if len(waiting) == 0 || !s.Received() || s.Replaying() {
		return nil
	}
	// A side effect is safe here: with one goroutine, no commit is tried twice.
	a.objections[s.Name()] = waiting[1:]
	report := problem.New(waiting[0].code)
	if waiting[0].verb == "refuse" {
		return report
	}
	s.Warn(report)
	return nil
}

// thread returns the zero Thread if there is none.
func (a *actor) thread(ctx context.Context) (engine.Thread, error) {
	t, err := a.Thread(ctx, a.Key(threadID))
	if errors.Is(err, threads.ErrNotFound) {
		return engine.Thread{}, nil
	}
	return t, err
}

func (a *actor) view(ctx context.Context) (view, error) {
	t, err := a.thread(ctx)
	if err != nil {
		return view{}, err
	}
	v := view{thread: t, role: a.role, state: cmp.Or(t.State, a.spec.Roles[a.role].Initial), status: t.Status, errors: t.Errors}
	if t.Cause != nil {
		v.cause = string(t.Cause.Code)
	}
	// A thread that ends with no point keeps its data, for the host to look at.
	holdsNothing := t.Dispute != nil && t.Status == threads.Abandoned && t.Point == ""
	if t.Data != "" && !holdsNothing {
		err = t.Data.Decode(&v.steps)
	}
	return v, err
}

// act makes the call to the engine that a step stands for.
func (a *actor) act(ctx context.Context, st step) error {
	t, err := a.thread(ctx)
	if err != nil {
		return err
	}
	key, begun := a.Key(threadID), t.Protocol != ""
	opening := engine.Opening{Protocol: a.spec.Protocol, Self: a.role, Peer: a.peer, ID: threadID}
	a.asked = st.to
	defer func() { a.asked = "" }()
	switch st.verb {
	case "send":
		if opening.First = (engine.Draft{Name: st.name, Body: st.body}); begun {
			_, err = a.Send(ctx, key, opening.First)
		} else {
			_, err = a.Start(ctx, opening)
		}
	case "fire":
		if !begun {
			_, err = a.Start(ctx, opening)
		}
		if err == nil {
			_, err = a.Fire(ctx, key, st.name, st.body)
		}
	case "report":
		_, err = a.Report(ctx, key, problem.New(st.code))
	case "escalate":
		if len(t.Parked) == 0 {
			return fail.State("%s has no parked warning", a.role)
		}
		_, err = a.Escalate(ctx, key, t.Parked[0].ID, problem.Scope(st.name))
	case "timeout":
		_, err = a.GiveUp(ctx, key)
	}
	return err
}
