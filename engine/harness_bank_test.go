package engine_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
)

var errBankDown = errors.New("the bank is down")

// A charge is a job's arguments: the id of the message that asked for it.
type charge struct{ For string }

// A till is the college's effect, which each letter and payment asks for.
type till struct {
	t     testing.TB
	calls []string            // As "do:a1" or "undo:a1".
	keys  map[string][]string // Those that each charge was called with.
	// do and undo decide how a call ends. Nil is success.
	do, undo func(context.Context, *engine.Job, charge) error
}

func (k *till) effect() engine.Effect[charge] {
	call := func(verb string, decide *func(context.Context, *engine.Job, charge) error) func(context.Context, *engine.Job, charge) error {
		return func(ctx context.Context, job *engine.Job, c charge) error {
			k.calls, k.keys[c.For] = append(k.calls, verb+":"+c.For), append(k.keys[c.For], job.Key())
			if *decide == nil {
				return nil
			}
			return (*decide)(ctx, job, c)
		}
	}
	return engine.Effect[charge]{Name: "charge", Do: call("do", &k.do), Undo: call("undo", &k.undo)}
}

func (k *till) install(p *party) {
	if p.role != "college" {
		return
	}
	effect := k.effect()
	p.effects = append(p.effects, effect)
	for _, name := range []string{"letter", "payment"} {
		p.override[name] = func(step *engine.Step, data *ledger) error {
			return errors.Join(effect.Ask(step, charge{For: step.Message().ID}), record(step, data))
		}
	}
}

// want checks the calls since it was last called.
func (k *till) want(calls string) {
	k.t.Helper()
	equal(k.t, strings.Join(k.calls, " "), calls)
	k.calls = nil
}

func down(context.Context, *engine.Job, charge) error { return errBankDown }

func decides(_ context.Context, job *engine.Job, _ charge) error {
	job.Reply(engine.Draft{Name: "decision"})
	return nil
}

func returning(err error) func(context.Context, *engine.Job, charge) error {
	return func(context.Context, *engine.Job, charge) error { return err }
}

// charging returns the college's two parties, with a till at the college.
func charging(t testing.TB, spec *fsmspec.Spec, tweaks ...tweak) (a, b *party, k *till) {
	k = &till{t: t, keys: map[string][]string{}}
	a, b = pair(t, spec, append([]tweak{k.install}, tweaks...)...)
	return a, b, k
}

// withdrawing lets the applicant call an application off after it has paid.
func withdrawing(s *fsmspec.Spec) {
	inState("applicant", "paid", func(state *fsmspec.State) { state.Send = map[string]string{"withdraw": "withdrawn"} })(s)
	inState("college", "reviewing", func(state *fsmspec.State) { state.Receive = map[string]string{"withdraw": "withdrawn"} })(s)
	for _, role := range s.Roles {
		role.States["withdrawn"] = fsmspec.State{Final: true, Cancels: true}
	}
}

func retaining(r engine.Retention) tweak {
	return configure(func(c *engine.Config) { c.Retention = r })
}

// replica returns another engine on the party's store.
func (p *party) replica(tweaks ...tweak) *party {
	other := *p
	other.out, other.events = nil, nil
	for _, tweak := range tweaks {
		tweak(&other)
	}
	other.restart()
	return &other
}
