package ledger

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

const definition = `
protocol: https://example.com/ledger/1.0
sequenced: true
max_errors: {count: 5}
problems: [{code: w.*.stern, then: escalate}]
roles:
  buyer:
    initial: start
    states:
      start:     {send: {order: shopping}}
      shopping:  {send: {item: shopping, payment: paid, cancel: cancelled}}
      paid:      {receive: {receipt: receipted}, send: {cancel: cancelled}, timeout: {after: 1h, resend: 10m}}
      receipted: {send: {more: shopping, confirm: done, cancel: cancelled}}
      done:      {final: true}
      cancelled: {final: true, cancels: true}
  shop:
    initial: start
    states:
      start:     {receive: {order: shopping}}
      shopping:  {receive: {item: shopping, payment: paid, cancel: cancelled}}
      paid:      {send: {receipt: receipted}, receive: {cancel: cancelled}}
      receipted: {receive: {more: shopping, confirm: done, cancel: cancelled}, timeout: 2h}
      done:      {final: true}
      cancelled: {final: true, cancels: true}
`

// Each party's identity is its role's name.
const buyer, shop = "buyer", "shop"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newSpec() *fsmspec.Spec { return must(fsmspec.Parse("ledger.yaml", []byte(definition))) }

// A tab is a thread's data. It goes back with the state and knows nothing of jobs,
// so it says independently which steps stand.
type tab struct {
	Charges []string // The ids of the messages that were charged for.
	Payment string   // The last of them that was a payment.
}

// A charge names the message that it is for, as one party has it.
type charge struct {
	Thread  threads.Key
	Message string
}

type receipt struct{ For string }

// A flaw is a promise that the host breaks on purpose.
type flaw int

const (
	sound       flaw = iota
	looseAnswer      // The receipt is sent whether or not its step stands.
	noUndo
)

// A host is what both parties' programs need from the world.
type host struct {
	bank     func(context.Context, request) (verdict, error)
	complain func(string)
	flaw     flaw
}

// engine returns one for both roles. Each item is charged for on both sides, and a
// payment at the shop, whose job answers with the receipt.
func (h host) engine(config engine.Config, spec *fsmspec.Spec) *engine.Engine {
	eng := must(engine.New(config))
	item := h.effect("item", "e.m.sold-out", func(context.Context, *engine.Job, charge) {})
	payment := h.effect("payment", "e.shopping.declined", func(ctx context.Context, job *engine.Job, c charge) {
		if answer := (engine.Draft{Name: "receipt", Body: receipt{For: c.Message}}); h.flaw == looseAnswer {
			_, _ = eng.Send(ctx, job.Thread(), answer)
		} else {
			job.Reply(answer)
		}
	})
	asks := func(effect engine.Effect[charge]) func(*engine.Step, *tab) error {
		return func(step *engine.Step, data *tab) error {
			id := step.Message().ID
			if data.Charges = append(data.Charges, id); step.Name() == "payment" {
				data.Payment = id
			}
			return effect.Ask(step, charge{step.Thread(), id})
		}
	}
	checksReceipt := engine.OnSend(func(step *engine.Step, data *tab, body receipt) error {
		if body.For != data.Payment && !step.Replaying() {
			h.complain(fmt.Sprintf("the receipt for %s answers %s", body.For, data.Payment))
		}
		return nil
	})
	return must(eng, errors.Join(
		engine.RegisterEffect(eng, item), engine.RegisterEffect(eng, payment),
		engine.Register(eng, spec, buyer, engine.Handlers[tab]{"item": asks(item)}),
		engine.Register(eng, spec, shop, engine.Handlers[tab]{"item": asks(item), "payment": asks(payment), "receipt": checksReceipt}),
	))
}

func (h host) effect(name string, refusal problem.Code, answer func(context.Context, *engine.Job, charge)) engine.Effect[charge] {
	return engine.Effect[charge]{
		Name: name,
		Do: func(ctx context.Context, job *engine.Job, c charge) error {
			switch verdict, err := h.bank(ctx, request{Key: job.Key(), Charge: c}); {
			case err != nil:
				return err
			case verdict != charged:
				return problem.New(refusal)
			}
			answer(ctx, job, c)
			return nil
		},
		Undo: func(ctx context.Context, job *engine.Job, c charge) (err error) {
			if h.flaw != noUndo {
				_, err = h.bank(ctx, request{Key: job.Key(), Charge: c, Refund: true})
			}
			return err
		},
	}
}

// A mover makes one call on a thread that has begun: mostly what its state allows, and now and then a problem of any scope.
type mover func(context.Context, *engine.Engine, fsmspec.Role, engine.Thread, *rand.Rand) (engine.Result, error)

// act has a party open a thread, or move on it. A call that the thread does not allow is no failure.
func act(ctx context.Context, eng *engine.Engine, spec *fsmspec.Spec, key threads.Key, move mover, chance *rand.Rand) (result engine.Result, err error) {
	thread, err := eng.Thread(ctx, key)
	if errors.Is(err, threads.ErrNotFound) && key.Self == buyer {
		result, err = eng.Start(ctx, engine.Opening{Protocol: spec.Protocol, Role: buyer, Self: buyer, Peer: shop, ID: key.ID, First: engine.Draft{Name: "order"}})
	} else if err == nil && thread.Protocol != "" {
		result, err = move(ctx, eng, spec.Roles[key.Self], thread, chance)
	}
	if errors.Is(err, threads.ErrMovedOn) || errors.Is(err, threads.ErrNotFound) || errors.Is(err, threads.ErrIDTaken) {
		return engine.Result{}, nil
	}
	return result, err
}

func moveInShop(ctx context.Context, eng *engine.Engine, role fsmspec.Role, thread engine.Thread, chance *rand.Rand) (engine.Result, error) {
	key, state := thread.Key, role.States[thread.State]
	scope := pick(chance, []problem.Scope{"m", "m", "m", "p", "start", "shopping", "shopping", "paid", "receipted"})
	switch n := chance.IntN(100); {
	case n < 12:
		return eng.Report(ctx, key, problem.New(scope.ErrorCode("trouble")))
	case n < 17:
		return eng.Report(ctx, key, problem.New(scope.WarningCode("stern")))
	case n < 18:
		return eng.Abandon(ctx, key, problem.New("e.p.gone"))
	case n < 22:
		return eng.Resend(ctx, key)
	case key.Self == shop || len(state.Send) == 0:
		return engine.Result{}, nil
	}
	name := pick(chance, slices.Sorted(maps.Keys(state.Send)))
	if name == "cancel" && chance.IntN(8) > 0 {
		return engine.Result{}, nil
	}
	draft := engine.Draft{Name: name}
	if chance.IntN(10) == 0 { // It is stored beside its thread.
		draft.Body = map[string]string{"wish": strings.Repeat("x", 2100)}
	}
	return eng.Send(ctx, key, draft)
}

func pick[T any](chance *rand.Rand, from []T) T { return from[chance.IntN(len(from))] }

// owed returns the charges of a thread's steps that stand.
func owed(thread engine.Thread) (charges []charge) {
	if thread.Status == threads.Abandoned || thread.Status == threads.Silenced || thread.State == "cancelled" {
		return nil
	}
	for _, id := range must(engine.Data[tab](thread)).Charges {
		charges = append(charges, charge{thread.Key, id})
	}
	return charges
}

// repair tries again what was set aside, or discards a job that would only fail again.
func repair(ctx context.Context, eng *engine.Engine, key threads.Key) (engine.Result, error) {
	if declinedTooLate(ctx, eng, key) {
		return eng.Discard(ctx, key)
	}
	return eng.Redeliver(ctx, key)
}

// declinedTooLate reports whether all that a thread has set aside is a charge that was declined after
// the thread had completed. No error can take that step back, so the engine leaves it to the host.
func declinedTooLate(ctx context.Context, eng *engine.Engine, key threads.Key) bool {
	waiting, _ := eng.Pending(ctx, key)
	waiting = slices.DeleteFunc(waiting, func(d engine.Delivery) bool { return !d.Undelivered })
	return len(waiting) == 1 && waiting[0].Job != nil && strings.Contains(waiting[0].Failure, "the thread has ended")
}

func inbound(m threads.Outbound) engine.Inbound {
	return engine.Inbound{From: m.Thread.Self, To: m.To, Plaintext: m.Plaintext}
}
