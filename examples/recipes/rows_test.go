package recipes_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"

	_ "modernc.org/sqlite" // The driver named "sqlite".

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
	"github.com/parley-engine/parley/threads/sqlite"
)

const supplyDefinition = `
protocol: https://example.com/supply/1.0
sequenced: true
roles:
  buyer:
    initial: start
    states:
      start:   {send: {order: ordered}}
      ordered: {receive: {shipped: done}, timeout: 7d}
      done:    {final: true}
  supplier: {mirror: buyer, states: {done: {commits: true}}}
accept: [{kind: dispute, reason: The buyer may give up just as the supplier ships.}]
`

// With these, a commit survives a power cut, and a transaction waits its turn to write.
const sqliteSettings = "?_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_pragma=busy_timeout(10000)&_txlock=immediate"

// placeOrder stores the thread and the order's row together, or neither.
func placeOrder(ctx context.Context, db *sql.DB, eng *engine.Engine, id string, crates int) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // After the commit it does nothing.
	inTx, err := engine.InTx(ctx, eng, tx)
	if err != nil {
		return err
	}
	if _, err := inTx.Start(ctx, engine.Opening{
		Protocol: "https://example.com/supply/1.0", Role: "buyer", ID: id,
		Self: "did:example:buyer", Peer: "did:example:supplier",
		First: engine.Draft{Name: "order", Body: map[string]int{"crates": crates}},
	}); err != nil {
		return err
	}
	if _, err := tx.ExecContext(ctx, "INSERT INTO orders (id, crates) VALUES (?, ?)", id, crates); err != nil {
		return err
	}
	if err := tx.Commit(); err != nil {
		return err
	}
	// The order stands now, whatever Deliver returns. Run sends what it could not.
	if _, err := inTx.Deliver(ctx); err != nil {
		log.Printf("order %q is placed, but not yet sent: %v", id, err)
	}
	return nil
}

func Example_commitWithMyOwnRows() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "recipe")
	check(err)
	defer func() { check(os.RemoveAll(dir)) }()
	db, err := sql.Open("sqlite", filepath.Join(dir, "app.db")+sqliteSettings)
	check(err)
	defer func() { check(db.Close()) }()
	_, err = db.ExecContext(ctx, "CREATE TABLE orders (id TEXT PRIMARY KEY, crates INTEGER NOT NULL CHECK (crates > 0))")
	check(err)
	store, err := sqlite.FromDB(ctx, db) // Parley's tables go beside yours.
	check(err)
	defer func() { check(store.Close()) }()

	eng, err := engine.New(engine.Config{Store: store, Transport: func(_ context.Context, m threads.Outbound) error {
		fmt.Println("sent", m.Thread.ID)
		return nil
	}})
	check(err)
	spec, err := fsmspec.Parse("supply.yaml", []byte(supplyDefinition))
	check(err)
	check(engine.Register(eng, spec, "buyer", engine.NoHandlers))

	// The table refuses the row, so the thread is not stored either, and nothing is sent.
	fmt.Println("refused:", placeOrder(ctx, db, eng, "order-1", 0) != nil)
	check(placeOrder(ctx, db, eng, "order-1", 12))
	fmt.Println("placed before:", errors.Is(placeOrder(ctx, db, eng, "order-1", 12), threads.ErrIDTaken))
	// Output:
	// refused: true
	// sent order-1
	// placed before: true
}
