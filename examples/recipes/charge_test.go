package recipes_test

import (
	"context"
	"errors"
	"fmt"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

const saleDefinition = `
protocol: https://example.com/sale/1.0
sequenced: true
roles:
  shop:
    initial: start
    states:
      start:  {receive: {order: paying}}
      paying: {receive: {payment: paid}, timeout: 1d}
      paid:   {send: {receipt: ready}}
      ready:  {receive: {collect: done}, timeout: 30d}
      done:   {final: true, commits: true} # The point of no return.
  buyer:
    mirror: shop
    states:
      paid: {timeout: 1d}
`

// A Bank charges at most once for each key, and never for a key that it has refunded.
type Bank interface {
	// Charge returns false if the card is declined, and an error if the outcome is unknown.
	Charge(ctx context.Context, key, token string, cents int) (paid bool, err error)
	// Refund succeeds even if nothing was charged under the key.
	Refund(ctx context.Context, key string) error
}

type (
	Order   struct{ Item string }  // The buyer writes these two bodies.
	Payment struct{ Token string } // From your payment provider, in place of a card number.
	Sale    struct{ Cents int }    // The thread's data. Only the shop writes it.
	Bill    struct {               // The effect's arguments.
		Token string
		Cents int
	}
)

func registerShop(eng *engine.Engine, spec *fsmspec.Spec, bank Bank, prices map[string]int) error {
	charge := engine.Effect[Bill]{
		Name: "charge",
		Do: func(ctx context.Context, job *engine.Job, bill Bill) error {
			paid, err := bank.Charge(ctx, job.Key(), bill.Token, bill.Cents)
			if err != nil {
				return err // The engine tries again later, with the same key.
			}
			if !paid {
				return problem.New("e.paying.card-declined") // Both parties go back to paying.
			}
			job.Reply(engine.Draft{Name: "receipt"})
			return nil
		},
		Undo: func(ctx context.Context, job *engine.Job, _ Bill) error {
			return bank.Refund(ctx, job.Key())
		},
	}
	return errors.Join(engine.RegisterEffect(eng, charge), engine.Register(eng, spec, "shop", engine.Handlers[Sale]{
		"order": engine.OnReceive(func(_ *engine.Step, sale *Sale, order Order) error {
			cents, ok := prices[order.Item] // The price is ours. Never take it from a message.
			if !ok {
				return problem.New("e.m.unknown-item") // This one message is refused.
			}
			sale.Cents = cents
			return nil
		}),
		"payment": engine.OnReceive(func(step *engine.Step, sale *Sale, payment Payment) error {
			return charge.Ask(step, Bill{Token: payment.Token, Cents: sale.Cents})
		}),
	}))
}

// fakeBank is for this example only. It holds the cents for each key, and 0 once refunded.
type fakeBank map[string]int

func (b fakeBank) Charge(_ context.Context, key, token string, cents int) (bool, error) {
	if _, known := b[key]; !known && token == "valid" {
		b[key] = cents
		fmt.Println("the bank charges", cents)
	}
	return b[key] > 0, nil
}

func (b fakeBank) Refund(_ context.Context, key string) error {
	if b[key] > 0 {
		fmt.Println("the bank refunds", b[key])
	}
	b[key] = 0
	return nil
}

func Example_chargeAndRefund() {
	spec, err := fsmspec.Parse("sale.yaml", []byte(saleDefinition))
	check(err)
	eng, err := engine.New(engine.Config{})
	check(err)
	check(registerShop(eng, spec, fakeBank{}, map[string]int{"teapot": 2500}))
	check(engine.Register(eng, spec, "buyer", engine.NoHandlers))

	ctx, deliver := context.Background(), network(eng)
	buyer := threads.Key{Self: "did:example:buyer", ID: "sale-1"}
	shop := threads.Key{Self: "did:example:shop", ID: "sale-1"}
	deliver(eng.Start(ctx, engine.Opening{
		Protocol: spec.Protocol, Role: "buyer", Self: buyer.Self, ID: buyer.ID, Peer: shop.Self,
		First: engine.Draft{Name: "order", Body: Order{Item: "teapot"}},
	}))
	for _, token := range []string{"expired", "valid"} {
		deliver(eng.Send(ctx, buyer, engine.Draft{Name: "payment", Body: Payment{Token: token}}))
		show(eng, buyer)
	}
	// The shop drops the teapot, and gives up. That is all it takes to refund.
	deliver(eng.Abandon(ctx, shop, problem.New("e.p.item-broken")))
	show(eng, shop, buyer)
	// Output:
	// buyer: active in paying
	// the bank charges 2500
	// buyer: active in ready
	// the bank refunds 2500
	// shop: abandoned in ready
	// buyer: reset in start
}
