package engine_test

import (
	"context"
	"errors"
	"fmt"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/problem/catalog"
)

// The scope of an error says how much both parties undo.
func ExampleEngine_Report() {
	for _, code := range []problem.Code{"e.m.wrong-amount", "e.start.account-closed", "e.p.legal"} {
		m := newMarket(engine.Config{}, nil).open("item", "payment")
		m.show(m.Report(context.Background(), shop, problem.New(code)))
	}
	// Output:
	// shop: error e.m.wrong-amount (paid -> choosing)
	// buyer: error e.m.wrong-amount (paid -> choosing)
	// shop: error e.start.account-closed (paid -> start)
	// buyer: error e.start.account-closed (paid -> start)
	// shop: error e.p.legal (paid -> start)
	// buyer: error e.p.legal (paid -> start)
}

// The definition allows two errors. The third silences the thread on both sides.
func ExampleEngine_Report_errorLimit() {
	m := newMarket(engine.Config{}, nil).open()
	for range 3 {
		m.show(m.Report(context.Background(), shop, problem.New("e.choosing.try-again")))
	}
	// Output:
	// shop: error e.choosing.try-again
	// buyer: error e.choosing.try-again
	// shop: error e.choosing.try-again
	// buyer: error e.choosing.try-again
	// shop: silenced e.p.req.max-errors-exceeded
	// buyer: silenced e.p.req.max-errors-exceeded
}

func ExampleEngine_Abandon() {
	ctx, m := context.Background(), newMarket(engine.Config{}, nil).open()
	res, err := m.Abandon(ctx, shop, problem.New("e.p.legal"))
	fmt.Println(res.Status, err)

	_, err = m.Fire(ctx, shop, "pack", nil)
	fmt.Println(errors.Is(err, problem.InvalidState), err)
	// Output:
	// abandoned <nil>
	// true invalid state: thread "order-1" is abandoned
}

// The definition has the host asked about this warning.
func ExampleEngine_Escalate() {
	ctx, m := context.Background(), newMarket(engine.Config{}, nil).open("payment")
	m.show(m.Report(ctx, shop, problem.New("w.m.price-changed")))

	warning := must(m.Thread(ctx, buyer)).Parked[0]
	m.show(m.Escalate(ctx, buyer, warning.ID, problem.ScopeProtocol))
	// Output:
	// shop: warning w.m.price-changed
	// buyer: parked w.m.price-changed
	// buyer: escalated w.m.price-changed
	// buyer: error e.p.price-changed (paid -> start)
	// shop: error e.p.price-changed (paid -> start)
}

// The host's own policy has the last word on each warning.
func ExampleConfig_onWarning() {
	strict := func(w policy.Warning, byRules policy.Decision) policy.Decision {
		if w.Count > 1 {
			return policy.Decision{Action: policy.Escalate, Detail: "again"}
		}
		return byRules
	}
	m := newMarket(engine.Config{OnWarning: strict}, nil).open("item")
	for range 2 {
		m.show(m.Report(context.Background(), shop, problem.New("w.m.low-stock")))
	}
	// Output:
	// shop: warning w.m.low-stock
	// buyer: warning w.m.low-stock
	// shop: warning w.m.low-stock
	// buyer: escalated w.m.low-stock
	// buyer: error e.m.low-stock.again
	// shop: error e.m.low-stock.again
}

// Reports get their comment in the language that the peer asked for.
func ExampleConfig_catalog() {
	german := must(catalog.Parse("de.yaml", []byte(`{lang: de, problems: {sold-out: {comment: "{1} ist ausverkauft.", args: [item]}}}`)))
	ctx, m := context.Background(), newMarket(engine.Config{Catalog: german}, nil).open()
	m.deliver(m.Send(ctx, buyer, engine.Draft{Name: "item", AcceptLang: []string{"de"}}))
	m.deliver(m.Report(ctx, shop, problem.New("e.m.sold-out", "Tee")))
	fmt.Println(must(m.Thread(ctx, buyer)).Cause.Text)
	// Output:
	// Tee ist ausverkauft.
}

func ExampleEngine_Notify() {
	m := newMarket(engine.Config{}, nil).open()
	res := must(m.Notify(context.Background(), shop, "did:example:monitor", message.V2, problem.New("w.p.me.res.disk")))
	fmt.Println(res.Sent[0].To, res.Sent[0].Type.Name(), res.Status)
	// Output:
	// did:example:monitor problem-report active
}
