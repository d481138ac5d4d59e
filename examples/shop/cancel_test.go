package main

import (
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/engine/sim"
	"github.com/parley-engine/parley/threads"
)

func TestACancelledOrderCostsNothingUnlessItWasCollected(t *testing.T) {
	for name, c := range map[string]struct {
		before   []string // What both parties have seen.
		crossing string   // The shop's decision, whose answer is on its way when the buyer cancels.
		held     int      // What the bank holds just then.
		end      string
	}{
		"before paying":      {nil, "", 0, StateCancelled},
		"in review":          {[]string{MessagePayment}, "", 2500, StateCancelled},
		"crossing ready":     {[]string{MessagePayment}, EventApprove, 2500, StateCancelled},
		"crossing regret":    {[]string{MessagePayment}, EventReject, 0, StateCancelled},
		"when it is ready":   {[]string{MessagePayment, EventApprove}, "", 2500, StateCancelled},
		"once it is fetched": {[]string{MessagePayment, EventApprove, MessageCollect}, "", 2500, StateDone},
	} {
		t.Run(name, func(t *testing.T) {
			ctx, spec, bank := t.Context(), must(Spec()), new(bank)
			network := must(sim.New(sim.Config{Manual: true, Strict: true}))
			shop := must(network.Join("shop", engine.Config{}, func(e *engine.Engine) error { return register(e, spec, bank) }))
			buyer := must(network.Join("buyer", engine.Config{}, func(e *engine.Engine) error { return engine.Register(e, spec, RoleBuyer, engine.NoHandlers) }))
			first := engine.Draft{Name: MessageOrder, Body: item{"teapot"}}
			must(buyer.Start(ctx, engine.Opening{Protocol: Protocol, Self: "buyer", Peer: "shop", ID: "o", First: first}))
			must(0, network.Settle(ctx))
			for _, step := range c.before {
				if step == EventApprove {
					must(shop.Fire(ctx, shop.Key("o"), step, nil))
				} else {
					must(buyer.Send(ctx, buyer.Key("o"), engine.Draft{Name: step, Body: payment{"visa"}}))
				}
				must(0, network.Settle(ctx))
			}
			if c.crossing != "" {
				must(shop.Fire(ctx, shop.Key("o"), c.crossing, nil))
				if len(network.InFlight()) != 1 {
					t.Fatalf("the shop's answer is not on its way\n%s", network.Transcript())
				}
			}
			if bank.held() != c.held {
				t.Fatalf("before the cancel, the bank holds %d\n%s", bank.held(), network.Transcript())
			}

			_, err := buyer.Send(ctx, buyer.Key("o"), engine.Draft{Name: MessageCancel})
			must(0, network.Settle(ctx))
			if collected := c.end == StateDone; (err != nil) != collected || (bank.held() != 0) != collected {
				t.Errorf("the cancel gave %v, and the bank holds %d\n%s", err, bank.held(), network.Transcript())
			}
			for _, party := range []*sim.Party{buyer, shop} {
				if got := must(party.Thread(ctx, party.Key("o"))); got.State != c.end || got.Status != threads.Completed || got.Errors != 0 {
					t.Errorf("the %s is %s in %s, with %d errors\n%s", party.ID(), got.Status, got.State, got.Errors, network.Transcript())
				}
			}
		})
	}
}

func TestALostCancelMendsItself(t *testing.T) {
	ctx, spec, bank := t.Context(), must(Spec()), new(bank)
	network := must(sim.New(sim.Config{Strict: true}))
	shop := must(network.Join("shop", engine.Config{}, func(e *engine.Engine) error { return register(e, spec, bank) }))
	buyer := must(network.Join("buyer", engine.Config{}, func(e *engine.Engine) error { return engine.Register(e, spec, RoleBuyer, engine.NoHandlers) }))
	first := engine.Draft{Name: MessageOrder, Body: item{"teapot"}}
	must(buyer.Start(ctx, engine.Opening{Protocol: Protocol, Self: "buyer", Peer: "shop", ID: "o", First: first}))
	must(buyer.Send(ctx, buyer.Key("o"), engine.Draft{Name: MessagePayment, Body: payment{"visa"}}))
	must(0, network.Settle(ctx))
	buyer.DropNext()
	must(buyer.Send(ctx, buyer.Key("o"), engine.Draft{Name: MessageCancel}))
	for _, want := range []struct {
		after time.Duration
		state string
		held  int
	}{{4 * time.Minute, StateReview, 2500}, {time.Minute, StateCancelled, 0}} {
		must(0, network.Advance(ctx, want.after))
		if got := must(shop.Thread(ctx, shop.Key("o"))).State; got != want.state || bank.held() != want.held {
			t.Fatalf("the shop is in %s, and the bank holds %d\n%s", got, bank.held(), network.Transcript())
		}
	}
}
