package main

import (
	"context"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/internal/selfish"
	"github.com/parley-engine/parley/fsmspec"
)

func TestABuyerWhoHasTheReceiptGetsNoRefund(t *testing.T) {
	spec, err := fsmspec.Parse("order.yaml", []byte(definition))
	check(err)
	selfish.Each(t, spec, func(t *testing.T, buyer *selfish.Peer) {
		watched := charge
		watched.Undo = func(context.Context, *engine.Job, Order) error {
			t.Error("the bank refunds")
			return nil
		}
		buyer.Must(engine.RegisterEffect(buyer.Host, watched))
		buyer.Must(engine.Register(buyer.Host, spec, "shop", engine.Handlers[Order]{"payment": engine.OnReceive(payment)}))
		buyer.Send("order", nil)
		buyer.Send("payment", Payment{Card: "valid"})
		buyer.CheatInVain("done")
	})
}
