package recipes_test

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/engine/verify"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// These tests show what the page says can go wrong.

func TestTheCheckerFindsOnlyLossAndLateProblems(t *testing.T) {
	for _, definition := range []string{saleDefinition, deliveryDefinition, ticketDefinition, noticeDefinition, loanDefinition, supplyDefinition, parcelBefore, parcelAfter, quoteDefinition} {
		spec, err := fsmspec.Parse("recipe.yaml", []byte(definition))
		check(err)
		result, err := verify.Check(t.Context(), spec, verify.Config{Faults: 1})
		check(err)
		for _, finding := range result.Findings {
			if finding.Accepted == "" && finding.Kind != verify.Loss && finding.Kind != verify.TooLate {
				t.Errorf("%s: %s: %s %q", spec.Protocol, finding.Kind, finding.Summary, finding.Trace)
			}
		}
	}
}

// patchyBank loses its answer to the first charge.
type patchyBank struct {
	fakeBank
	calls int
}

func (b *patchyBank) Charge(ctx context.Context, key, token string, cents int) (bool, error) {
	paid, err := b.fakeBank.Charge(ctx, key, token, cents)
	if b.calls++; b.calls == 1 {
		return false, errors.New("the connection broke")
	}
	return paid, err
}

func TestWhatBecomesOfACharge(t *testing.T) {
	buyer := threads.Key{Self: "did:example:buyer", ID: "sale-1"}
	for name, c := range map[string]struct {
		then func(context.Context, *engine.Engine, *clock.Mock) (engine.Result, error)
		held int
	}{
		"the buyer collects, and then reports an error": {held: 2500, then: func(ctx context.Context, eng *engine.Engine, _ *clock.Mock) (engine.Result, error) {
			network(eng)(eng.Send(ctx, buyer, engine.Draft{Name: "collect"}))
			return eng.Receive(ctx, engine.Inbound{From: buyer.Self, To: "did:example:shop", Plaintext: []byte(`{"id": "late", "pthid": "sale-1",
				"type": "https://didcomm.org/report-problem/2.0/problem-report", "body": {"code": "e.p.changed-my-mind"}}`)})
		}},
		"the buyer reports an error": {then: func(ctx context.Context, eng *engine.Engine, _ *clock.Mock) (engine.Result, error) {
			return eng.Report(ctx, buyer, problem.New("e.p.changed-my-mind"))
		}},
		"the buyer never collects": {then: func(ctx context.Context, eng *engine.Engine, mock *clock.Mock) (engine.Result, error) {
			mock.Add(30 * 24 * time.Hour)
			return eng.Sweep(ctx)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			spec, err := fsmspec.Parse("sale.yaml", []byte(saleDefinition))
			check(err)
			ctx, mock, bank := t.Context(), clock.NewMock(), &patchyBank{fakeBank: fakeBank{}}
			eng, err := engine.New(engine.Config{Clock: mock})
			check(err)
			check(registerShop(eng, spec, bank, map[string]int{"teapot": 2500}))
			check(engine.Register(eng, spec, "buyer", engine.NoHandlers))
			deliver := network(eng)
			deliver(eng.Start(ctx, engine.Opening{
				Protocol: spec.Protocol, Role: "buyer", Self: buyer.Self, ID: buyer.ID, Peer: "did:example:shop",
				First: engine.Draft{Name: "order", Body: Order{Item: "teapot"}},
			}))
			deliver(eng.Send(ctx, buyer, engine.Draft{Name: "payment", Body: Payment{Token: "valid"}}))
			mock.Add(time.Minute)
			deliver(eng.Sweep(ctx))
			deliver(c.then(ctx, eng, mock))
			if bank.calls != 2 || len(bank.fakeBank) != 1 {
				t.Fatalf("%d attempts under %d keys, want 2 under 1", bank.calls, len(bank.fakeBank))
			}
			for _, cents := range bank.fakeBank {
				if cents != c.held {
					t.Errorf("the bank holds %d, want %d", cents, c.held)
				}
			}
		})
	}
}

func TestWhereTheSalesPointMayLie(t *testing.T) {
	buyer, shop := threads.Key{Self: "did:example:buyer", ID: "sale-1"}, threads.Key{Self: "did:example:shop", ID: "sale-1"}
	pay := func(point, token string) (*engine.Engine, fakeBank) {
		spec, bank := parse(saleDefinition), fakeBank{}
		state := spec.Roles["shop"].States[point]
		state.Commits = true
		spec.Roles["shop"].States[point] = state
		eng, err := engine.New(engine.Config{})
		check(err)
		check(errors.Join(registerShop(eng, spec, bank, map[string]int{"teapot": 2500}), engine.Register(eng, spec, "buyer", engine.NoHandlers)))
		network(eng)(eng.Start(t.Context(), engine.Opening{
			Protocol: spec.Protocol, Role: "buyer", Self: buyer.Self, ID: buyer.ID, Peer: shop.Self,
			First: engine.Draft{Name: "order", Body: Order{Item: "teapot"}},
		}))
		network(eng)(eng.Send(t.Context(), buyer, engine.Draft{Name: "payment", Body: Payment{Token: token}}))
		return eng, bank
	}

	eng, _ := pay("paid", "expired")
	if thread, err := eng.Thread(t.Context(), buyer); err != nil || thread.Status != threads.Abandoned {
		t.Errorf("with the point before the bank's answer, a declined buyer is %s; error %v", thread.Status, err)
	}
	eng, bank := pay("ready", "valid")
	network(eng)(eng.Report(t.Context(), buyer, problem.New("e.p.changed-my-mind")))
	if held := slices.Collect(maps.Values(bank)); !slices.Equal(held, []int{2500}) {
		t.Errorf("with the point at the receipt, the bank holds %v", held)
	}
}

func TestNoCancelIsSentAfterTheShipmentAndNoShipmentAfterACancel(t *testing.T) {
	customer, warehouse := threads.Key{Self: "did:example:customer", ID: "o"}, threads.Key{Self: "did:example:warehouse", ID: "o"}
	senders := map[string]threads.Key{"cancel": customer, "shipped": warehouse}
	for first, second := range map[string]string{"shipped": "cancel", "cancel": "shipped"} {
		spec := parse(deliveryDefinition)
		eng, err := engine.New(engine.Config{})
		check(err)
		nothing := func(context.Context, string) error { return nil }
		check(registerWarehouse(eng, spec, nothing, nothing))
		check(engine.Register(eng, spec, "customer", engine.NoHandlers))
		ctx, deliver := t.Context(), network(eng)
		deliver(eng.Start(ctx, engine.Opening{
			Protocol: spec.Protocol, Role: "customer", Self: customer.Self, ID: customer.ID, Peer: warehouse.Self, First: engine.Draft{Name: "order"},
		}))
		deliver(eng.Send(ctx, senders[first], engine.Draft{Name: first}))
		if _, err := eng.Send(ctx, senders[second], engine.Draft{Name: second}); !errors.Is(err, threads.ErrMovedOn) {
			t.Errorf("%s after %s gave %v", second, first, err)
		}
	}
}

func TestWithoutWinsACancelThatCrossesIsRefused(t *testing.T) {
	spec, err := fsmspec.Parse("booking.yaml", []byte(deliveryDefinition))
	check(err)
	spec.Wins = nil
	result, err := verify.Check(t.Context(), spec, verify.Config{Faults: verify.NoFaults})
	check(err)
	if !slices.ContainsFunc(result.Findings, func(f verify.Finding) bool { return f.Kind == verify.Refusal }) {
		t.Errorf("the checker finds %v", result.Findings)
	}
}

func TestOnlyTheFirstVerdictCounts(t *testing.T) {
	spec, err := fsmspec.Parse("loan.yaml", []byte(loanDefinition))
	check(err)
	var ticket []byte
	save := func(_ context.Context, _ string, saved []byte) error { ticket = saved; return nil }
	eng, err := engine.New(engine.Config{Listeners: []engine.Listener{openTickets(spec, save)}})
	check(err)
	check(registerLender(eng, spec))
	_, err = eng.Receive(t.Context(), engine.Inbound{From: "did:example:borrower", To: "did:example:lender",
		Plaintext: []byte(`{"id": "loan-1", "type": "https://example.com/loan/1.0/apply", "body": {}}`)})
	check(err)
	_, err = decide(t.Context(), eng, ticket, "reject")
	check(err)
	if _, err := decide(t.Context(), eng, ticket, "approve"); !errors.Is(err, threads.ErrMovedOn) {
		t.Errorf("the second verdict gave %v", err)
	}
}

func TestARenamedStateKeepsItsOldNameForAnOlderPeer(t *testing.T) {
	const before = `
protocol: https://example.com/form/1.0
sequenced: true
roles:
  clerk:
    initial: start
    states:
      start:   {receive: {open: filling}}
      filling: {receive: {form: filed}}
      filed:   {send: {stamp: done}}
      done:    {final: true}
  citizen: {mirror: clerk}
`
	after := strings.NewReplacer("1.0", "1.1", "filling: {", "writing: {was: [filling], ", "filling", "writing").Replace(before)
	citizen, clerk := threads.Key{Self: "did:example:citizen", ID: "f"}, threads.Key{Self: "did:example:clerk", ID: "f"}
	for reporter, code := range map[threads.Key]problem.Code{clerk: "e.writing.typo", citizen: "e.filling.typo"} {
		eng := map[string]*engine.Engine{}
		config := engine.Config{Transport: func(ctx context.Context, m threads.Outbound) error {
			_, err := eng[m.To].Receive(ctx, engine.Inbound{From: m.From(), To: m.To, Plaintext: m.Plaintext})
			return err
		}}
		for role, definition := range map[string]string{"citizen": before, "clerk": after} {
			party, err := engine.New(config)
			check(err)
			check(engine.Register(party, parse(definition), role, engine.NoHandlers))
			eng["did:example:"+role] = party
		}
		ctx := t.Context()
		_, err := eng[citizen.Self].Start(ctx, engine.Opening{
			Protocol: parse(before).Protocol, Self: citizen.Self, ID: citizen.ID, Peer: clerk.Self, First: engine.Draft{Name: "open"},
		})
		check(err)
		_, err = eng[citizen.Self].Send(ctx, citizen, engine.Draft{Name: "form"})
		check(err)
		_, err = eng[reporter.Self].Report(ctx, reporter, problem.New(code))
		check(err)
		for key, state := range map[threads.Key]string{citizen: "filling", clerk: "writing"} {
			if thread, err := eng[key.Self].Thread(ctx, key); err != nil || thread.Status != threads.Active || thread.State != state {
				t.Errorf("after %s, the %s is %s in %s; error %v", code, thread.Role, thread.Status, thread.State, err)
			}
		}
	}
}
