package recipes_test

import (
	"context"
	"errors"
	"slices"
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
	for _, definition := range []string{saleDefinition, bookingDefinition, loanDefinition, supplyDefinition, parcelBefore, parcelAfter, quoteDefinition} {
		spec, err := fsmspec.Parse("recipe.yaml", []byte(definition))
		check(err)
		result, err := verify.Check(t.Context(), spec, verify.Config{Faults: 1})
		check(err)
		for _, finding := range result.Findings {
			if finding.Kind != verify.Loss && finding.Kind != verify.TooLate {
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

func TestTheGuestsEngineSendsNoCancelAfterCheckIn(t *testing.T) {
	spec, err := fsmspec.Parse("booking.yaml", []byte(bookingDefinition))
	check(err)
	eng, err := engine.New(engine.Config{})
	check(err)
	check(registerHotel(eng, spec, func(context.Context, string) error { return nil }, func(context.Context, string) error {
		t.Error("the room was released")
		return nil
	}))
	check(engine.Register(eng, spec, "guest", engine.NoHandlers))
	ctx, deliver := t.Context(), network(eng)
	guest := threads.Key{Self: "did:example:guest", ID: "booking-1"}
	deliver(eng.Start(ctx, engine.Opening{
		Protocol: spec.Protocol, Role: "guest", Self: guest.Self, ID: guest.ID, Peer: "did:example:hotel", First: engine.Draft{Name: "book"},
	}))
	deliver(eng.Send(ctx, guest, engine.Draft{Name: "check-in"}))
	if _, err := eng.Send(ctx, guest, engine.Draft{Name: "cancel"}); !errors.Is(err, threads.ErrMovedOn) {
		t.Errorf("sending gave %v", err)
	}
}

func TestWithoutWinsACancelThatCrossesIsRefused(t *testing.T) {
	spec, err := fsmspec.Parse("booking.yaml", []byte(bookingDefinition))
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
