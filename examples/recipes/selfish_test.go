package recipes_test

import (
	"context"
	"maps"
	"slices"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/internal/selfish"
	"github.com/parley-engine/parley/fsmspec"
)

// These tests show that each recipe is safe as written, against a peer that has no engine.

func parse(definition string) *fsmspec.Spec {
	spec, err := fsmspec.Parse("recipe.yaml", []byte(definition))
	check(err)
	return spec
}

func TestABuyerWhoHasCollectedGetsNoRefund(t *testing.T) {
	spec := parse(saleDefinition)
	selfish.Each(t, spec, func(t *testing.T, buyer *selfish.Peer) {
		bank := quietBank{}
		buyer.Must(registerShop(buyer.Host, spec, bank, map[string]int{"teapot": 2500}))
		buyer.Send("order", Order{Item: "teapot"})
		buyer.Send("payment", Payment{Token: "valid"})
		buyer.Send("collect", nil)
		buyer.CheatInVain("done")
		if held := slices.Collect(maps.Values(bank)); !slices.Equal(held, []int{2500}) {
			t.Errorf("the bank holds %v", held)
		}
	})
}

// quietBank holds the cents for each key, and prints nothing.
type quietBank map[string]int

func (b quietBank) Charge(_ context.Context, key, _ string, cents int) (bool, error) {
	b[key] = cents
	return true, nil
}

func (b quietBank) Refund(_ context.Context, key string) error {
	delete(b, key)
	return nil
}

func TestShippedGoodsAreNeverReleased(t *testing.T) {
	spec := parse(deliveryDefinition)
	selfish.Each(t, spec, func(t *testing.T, customer *selfish.Peer) {
		reserved := 0
		add := func(n int) StockFunc { return func(context.Context, string) error { reserved += n; return nil } }
		customer.Must(registerWarehouse(customer.Host, spec, add(1), add(-1)))
		customer.Send("order", nil)
		customer.HostSends("shipped", nil)
		customer.CheatInVain("done")
		customer.Send("cancel", nil)
		if state := customer.Thread().State; reserved != 1 || state != "done" {
			t.Errorf("the warehouse is in %s, with %d reserved", state, reserved)
		}
	})
}

func TestABorrowerErasesNoVerdict(t *testing.T) {
	spec := parse(loanDefinition)
	selfish.Each(t, spec, func(_ *testing.T, borrower *selfish.Peer) {
		borrower.Must(registerLender(borrower.Host, spec))
		borrower.Send("apply", nil)
		borrower.HostFires("reject")
		borrower.CheatInVain("done")
	})
}

func TestAFinishedExchangeStands(t *testing.T) {
	answers := func(request, answer string) func(*selfish.Peer) {
		return func(p *selfish.Peer) { p.Send(request, nil); p.HostSends(answer, nil) }
	}
	asks := func(request, answer string) func(*selfish.Peer) {
		return func(p *selfish.Peer) { p.HostStarts(request, nil); p.Send(answer, nil) }
	}
	for _, c := range []struct {
		definition, role string
		exchange         func(*selfish.Peer)
	}{
		{ticketDefinition, "theatre", answers("order", "ticket")},
		{noticeDefinition, "tenant", func(p *selfish.Peer) { p.HostStarts("notice", nil) }},
		{supplyDefinition, "buyer", asks("order", "shipped")},
		{supplyDefinition, "supplier", answers("order", "shipped")},
		{parcelBefore, "depot", answers("order", "shipped")},
		{parcelAfter, "depot", answers("order", "shipped")},
		{quoteDefinition, "buyer", asks("ask", "quote")},
	} {
		t.Run(c.role, func(t *testing.T) {
			spec := parse(c.definition)
			selfish.Each(t, spec, func(_ *testing.T, peer *selfish.Peer) {
				peer.Must(engine.Register(peer.Host, spec, c.role, engine.NoHandlers))
				c.exchange(peer)
				peer.CheatInVain("done")
			})
		})
	}
}
