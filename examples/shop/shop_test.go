package main

import (
	"database/sql"
	"errors"
	"os"
	"os/exec"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/engine/sim"
	"github.com/parley-engine/parley/engine/verify"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
	"github.com/parley-engine/parley/threads/sqlite"
)

func Example() {
	main()
	// Output:
	// kept: buyer sends order
	// kept: buyer sends payment
	//   the bank charges 2500
	// returned: buyer sends order
	// returned: buyer sends payment
	//   the bank charges 2500
	// unseen: buyer sends order
	// unseen: buyer sends payment
	//   the bank charges 2500
	// kept: shop sends ready
	// returned: shop sends ready
	// kept: buyer sends collect
	// returned: buyer sends cancel
	//   the bank refunds 2500
	// two days pass
	// unseen: shop sends regret
	//   the bank refunds 2500
}

// held returns what the bank has charged and not refunded.
func (b *bank) held() (cents int) {
	for _, charged := range b.cents.Range {
		cents += charged.(int)
	}
	return cents
}

func TestTheGeneratedFileIsUpToDate(t *testing.T) {
	fresh, err := exec.CommandContext(t.Context(), "go", "run", "../../cmd/parley", "gen", "--package", "main", "shop.yaml").Output()
	if err != nil || string(fresh) != string(must(os.ReadFile("shop_gen.go"))) {
		t.Errorf("run go generate; error %v", err)
	}
}

func TestTheDefinitionPassesTheChecker(t *testing.T) {
	if report := must(verify.Check(t.Context(), must(Spec()), verify.Config{Faults: 2})); !report.Passed(false) {
		t.Errorf("%+v", report)
	}
}

func TestABuyerSetsNoPriceAndALateApprovalLeavesNoRow(t *testing.T) {
	ctx, spec, bank := t.Context(), must(Spec()), new(bank)
	db := must(sql.Open("sqlite", ":memory:"))
	db.SetMaxOpenConns(1)
	must(db.Exec("CREATE TABLE approvals (thread TEXT, person TEXT)"))
	store := must(sqlite.FromDB(ctx, db))
	defer func() { must(0, errors.Join(store.Close(), db.Close())) }()
	network := must(sim.New(sim.Config{Strict: true}))
	shop := must(network.Join("shop", engine.Config{Store: store}, func(e *engine.Engine) error { return register(e, spec, bank) }))
	buyer := must(network.Join("buyer", engine.Config{}, func(e *engine.Engine) error { return engine.Register(e, spec, RoleBuyer, engine.NoHandlers) }))
	want := func(state string, cents int) {
		t.Helper()
		must(0, network.Settle(ctx))
		held := bank.held()
		if got := must(shop.Thread(ctx, shop.Key("o"))).State; got != state || held != cents {
			t.Fatalf("the shop is in %s, and the bank holds %d\n%s", got, held, network.Transcript())
		}
	}

	first := engine.Draft{Name: MessageOrder, Body: item{"teapot"}}
	must(buyer.Start(ctx, engine.Opening{Protocol: Protocol, Self: "buyer", Peer: "shop", ID: "o", First: first}))
	must(buyer.Send(ctx, buyer.Key("o"), engine.Draft{Name: MessagePayment, Body: payment{"expired"}}))
	want(StatePaying, 0)
	must(buyer.Send(ctx, buyer.Key("o"), engine.Draft{Name: MessagePayment, Body: message.JSON(`{"Card":"visa","Cents":1}`)}))
	want(StateReview, 2500)
	seen := must(shop.Thread(ctx, shop.Key("o")))
	must(buyer.Report(ctx, buyer.Key("o"), problem.New("e.paying.changed-my-mind")))
	must(buyer.Send(ctx, buyer.Key("o"), engine.Draft{Name: MessagePayment, Body: payment{"visa"}}))
	want(StateReview, 2500)
	if err := approve(ctx, db, shop.Engine, seen, "the manager"); !errors.Is(err, threads.ErrMovedOn) {
		t.Errorf("the approval of an earlier payment gave %v", err)
	}
	seen = must(shop.Thread(ctx, shop.Key("o")))
	must(shop.Fire(ctx, shop.Key("o"), EventReject, nil))
	want(StateCancelled, 0)

	rows, err := 0, approve(ctx, db, shop.Engine, seen, "the manager")
	if must(0, db.QueryRow("SELECT count(*) FROM approvals").Scan(&rows)); rows != 0 || !errors.Is(err, threads.ErrMovedOn) {
		t.Errorf("a late approval gave %v, and left %d rows", err, rows)
	}
}
