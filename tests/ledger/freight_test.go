package ledger

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// In each role of the freight protocol, states are entered by sending, by receiving and by a
// local event, on a loop and off it. [newFreight] says which of them commit.
const freightDefinition = `
protocol: https://example.com/freight/1.0
max_errors: {count: 5}
problems: [{code: w.*.stern, then: escalate}]
roles:
  buyer:
    initial: start
    states:
      start:     {send: {order: shopping}}
      shopping:  {send: {item: shopping, payment: paid, cancel: cancelled}, receive: {note: shopping}}
      paid:      {send: {cancel: cancelled}, receive: {receipt: receipted, note: paid}, timeout: {after: 1h, resend: 10m}}
      receipted: {send: {more: shopping, confirm: confirmed, cancel: cancelled}, receive: {note: receipted}, event: {approve: approved}}
      approved:  {send: {confirm: confirmed, release: confirmed}, receive: {note: approved}, follows: [receipted]}
      confirmed: {send: {item: confirmed, cancel: cancelled}, receive: {shipment: shipped, note: confirmed}, timeout: {after: 1h, then: e.receipted.late}}
      shipped:   {send: {accept: accepted, cancel: cancelled}, receive: {note: shipped}}
      accepted:  {receive: {invoice: done, note: accepted}, timeout: 2h}
      done:      {final: true}
      cancelled: {final: true, cancels: true}
  shop:
    initial: start
    states:
      start:     {receive: {order: shopping}}
      shopping:  {send: {note: shopping}, receive: {item: shopping, payment: paid, cancel: cancelled}}
      paid:      {send: {receipt: receipted}, receive: {cancel: cancelled}}
      receipted: {receive: {more: shopping, confirm: confirmed, release: confirmed, cancel: cancelled}, send: {note: receipted}, timeout: 2h}
      confirmed: {send: {note: confirmed}, receive: {item: confirmed, cancel: cancelled}, event: {pack: packed}}
      packed:    {send: {shipment: shipped}, receive: {item: packed, cancel: cancelled}, follows: [confirmed]}
      shipped:   {send: {note: shipped}, receive: {accept: accepted, cancel: cancelled}, timeout: {after: 1h, then: e.confirmed.late}}
      accepted:  {send: {invoice: done}}
      done:      {final: true}
      cancelled: {final: true, cancels: true}
`

var plainFreight = must(fsmspec.Parse("freight.yaml", []byte(freightDefinition)))

// newFreight returns a variant of the protocol, which has a name, settings and points of its own.
func newFreight(variant uint64) *fsmspec.Spec {
	chance := rand.New(rand.NewPCG(variant, 1))
	odds := pick(chance, []int{3, 5, 8})
	spec := withPoints(plainFreight, func(_, state string) bool { return state != "start" && chance.IntN(odds) == 0 })
	spec.Protocol = message.Protocol(fmt.Sprintf("https://example.com/freight-%d/1.0", variant))
	spec.Trail = pick(chance, []int{1, 3, 16, 16})
	spec.OnProtocolError = pick(chance, []fsmspec.Ending{fsmspec.Reset, fsmspec.Reset, fsmspec.Abandon})
	if variant%4 == 0 {
		spec.Dialect = message.Aries
	}
	if spec.Sequenced = variant%3 > 0; spec.Sequenced {
		spec.Wins = pick(chance, [][]string{nil, {"cancel"}, {"cancel"}, {"shipment"}})
	}
	return spec
}

// withPoints returns a copy of a definition, in which just the given states commit.
func withPoints(spec *fsmspec.Spec, commits func(role, state string) bool) *fsmspec.Spec {
	marked := *spec
	marked.Roles = map[string]fsmspec.Role{}
	for _, self := range []string{buyer, shop} {
		role := spec.Roles[self]
		role.States = maps.Clone(role.States)
		for _, name := range stateNames(role) {
			state := role.States[name]
			state.Commits = commits(self, name)
			role.States[name] = state
		}
		marked.Roles[self] = role
	}
	return &marked
}

func stateNames(role fsmspec.Role) []string { return slices.Sorted(maps.Keys(role.States)) }

func other(self string) string { return map[string]string{buyer: shop, shop: buyer}[self] }

// A ticket is the body of each local event, which has no id of its own, and of some messages.
type ticket struct {
	ID  string `json:"id,omitzero"`
	Bad bool   `json:"bad,omitzero"` // The receiver's handler refuses it.
}

// fee names the charge for a step. It has the time, since a message may come again after a purge.
func fee(thread threads.Key, name, id string, at time.Time) charge {
	return charge{thread, fmt.Sprint(name, " ", id, " at ", at.Unix())}
}

// freightEngine returns an engine that plays one role of each definition, and charges for every step.
// The job for a payment answers with the receipt, and the bank may decline any charge of the shop's.
func (h host) freightEngine(config engine.Config, roles map[*fsmspec.Spec]string) *engine.Engine {
	eng := must(engine.New(config))
	effect := h.effect("fee", "e.m.declined", func(_ context.Context, job *engine.Job, c charge) {
		if c.Thread.Self == shop && strings.HasPrefix(c.Message, "payment ") {
			job.Reply(engine.Draft{Name: "receipt", Body: receipt{For: c.Message}})
		}
	})
	effect.Do = mostlyPaid(effect.Do)
	must(0, engine.RegisterEffect(eng, effect))
	handler := engine.On(func(step *engine.Step, _ *struct{}, body ticket) error {
		if body.Bad && step.Received() {
			return problem.New("e.m.bad")
		} else if m := step.Message(); m != nil {
			body.ID = m.ID
		}
		return effect.Ask(step, fee(step.Thread(), step.Name(), body.ID, step.Time()))
	})
	for spec, self := range roles {
		handlers := engine.Handlers[struct{}]{}
		for _, state := range plainFreight.Roles[self].States {
			for _, move := range state.Moves() {
				handlers[move.Name] = handler
			}
		}
		must(0, engine.Register(eng, spec, self, handlers))
	}
	return eng
}

// mostlyPaid has most steps go on unpaid when the bank declines, or few threads would get far.
func mostlyPaid(do func(context.Context, *engine.Job, charge) error) func(context.Context, *engine.Job, charge) error {
	return func(ctx context.Context, job *engine.Job, c charge) error {
		err := do(ctx, job, c)
		if name, _, _ := strings.Cut(c.Message, " "); name != "payment" && name != "item" && !errors.Is(err, errNoAnswer) {
			return nil
		}
		return err
	}
}

func moveOnFreight(ctx context.Context, eng *engine.Engine, role fsmspec.Role, thread engine.Thread, chance *rand.Rand) (engine.Result, error) {
	scope := problem.Scope(pick(chance, append(stateNames(role), "m", "m", "m", "p")))
	switch n := chance.IntN(100); {
	case n < 6:
		return eng.Report(ctx, thread.Key, problem.New(scope.ErrorCode("trouble")))
	case n < 8:
		return eng.Report(ctx, thread.Key, problem.New(scope.WarningCode("stern")))
	case n < 9:
		return eng.Abandon(ctx, thread.Key, problem.New("e.p.gone"))
	case n < 11:
		return eng.Resend(ctx, thread.Key)
	}
	move, ok := pickMove(chance, role.States[thread.State], fsmspec.Send, fsmspec.Event)
	switch {
	case !ok || move.Name == "receipt":
		return engine.Result{}, nil
	case move.Verb == fsmspec.Event:
		return eng.Fire(ctx, thread.Key, move.Name, ticket{ID: fmt.Sprint(chance.Uint64())})
	}
	return eng.Send(ctx, thread.Key, engine.Draft{Name: move.Name, Body: ticket{Bad: chance.IntN(40) == 0}})
}

// pickMove returns one of a state's moves with the given verbs. Most of the time it leaves out
// those that get the thread no further.
func pickMove(chance *rand.Rand, state fsmspec.State, verbs ...fsmspec.Verb) (fsmspec.Move, bool) {
	odds := map[string]int{"cancel": 10, "note": 4, "item": 3, "more": 3}
	moves := slices.DeleteFunc(state.Moves(), func(move fsmspec.Move) bool {
		return !slices.Contains(verbs, move.Verb) || chance.IntN(max(odds[move.Name], 1)) > 0
	})
	if len(moves) == 0 {
		return fsmspec.Move{}, false
	}
	return pick(chance, moves), true
}
