package sqlite_test

import (
	"context"
	"database/sql"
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

const orderProtocol = `
protocol: https://example.com/order/1.0
roles:
  buyer:
    initial: start
    states:
      start:   {send: {order: ordered}}
      ordered: {receive: {receipt: done}}
      done:    {final: true}
  shop:
    initial: start
    states:
      start:   {receive: {order: ordered}}
      ordered: {send: {receipt: done}}
      done:    {final: true}
`

// WAL lets reads run beside a write, and busy_timeout has a write wait for its turn.
// With _txlock=immediate a transaction takes the write lock as it begins, so it never
// finds that what it has read is out of date.
const settings = "?_pragma=journal_mode(WAL)&_pragma=busy_timeout(10000)&_pragma=synchronous(FULL)&_txlock=immediate"

// An order's row and its thread are stored together or not at all.
func ExampleFromDB() {
	dir, err := os.MkdirTemp("", "parley")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir) //nolint:errcheck // It is temporary.
	if err := buy(context.Background(), filepath.Join(dir, "shop.db")); err != nil {
		log.Print(err)
	}
	// Output: sent the order order-1 to did:example:shop
}

func buy(ctx context.Context, path string) error {
	db, err := sql.Open("sqlite", path+settings)
	if err != nil {
		return err
	}
	defer db.Close()       //nolint:errcheck // What was committed is on the disk.
	db.SetMaxIdleConns(16) // With the default of 2, a busy pool keeps opening connections.
	if _, err := db.ExecContext(ctx, "CREATE TABLE IF NOT EXISTS orders (id TEXT PRIMARY KEY, item TEXT NOT NULL)"); err != nil {
		return err
	}
	store, err := sqlite.FromDB(ctx, db)
	if err != nil {
		return err
	}
	defer store.Close() //nolint:errcheck // Likewise.

	eng, err := engine.New(engine.Config{Store: store, Transport: func(_ context.Context, m threads.Outbound) error {
		fmt.Println("sent the order", m.Thread.ID, "to", m.To)
		return nil
	}})
	if err != nil {
		return err
	}
	spec, err := fsmspec.Parse("order.yaml", []byte(orderProtocol))
	if err != nil {
		return err
	}
	if err := engine.Register(eng, spec, "buyer", engine.NoHandlers); err != nil {
		return err
	}
	// A service also keeps eng.Run going, which sends what a crash or a failed delivery left.
	return placeOrder(ctx, db, eng, "order-1", "teapot")
}

func placeOrder(ctx context.Context, db *sql.DB, eng *engine.Engine, id, item string) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // After the commit it does nothing.
	if _, err := tx.ExecContext(ctx, "INSERT INTO orders (id, item) VALUES (?, ?)", id, item); err != nil {
		return err
	}
	// Until tx ends, call only inTx: eng would wait for the lock that tx holds.
	inTx, err := engine.InTx(ctx, eng, tx)
	if err != nil {
		return err
	}
	if _, err := inTx.Start(ctx, engine.Opening{
		Protocol: "https://example.com/order/1.0", Self: "did:example:buyer", Peer: "did:example:shop", ID: id,
		First: engine.Draft{Name: "order", Body: map[string]string{"item": item}},
	}); err != nil {
		return err
	}
	if err := tx.Commit(); err != nil {
		return err
	}
	// The order stands now, whatever Deliver returns, and Run sends what it could not.
	if _, err := inTx.Deliver(ctx); err != nil {
		log.Printf("order %s is placed, but not yet sent: %v", id, err)
	}
	return nil
}
