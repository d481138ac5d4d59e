package sqlite_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
	"github.com/parley-engine/parley/threads/sqlite"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A buyer is a host with an engine in its own database.
type buyer struct {
	*testing.T
	db          *sql.DB
	eng         *engine.Engine
	sent, heard atomic.Int64
}

func newBuyer(t *testing.T, conns int) *buyer {
	db, err := sql.Open("sqlite", filepath.Join(t.TempDir(), "shop.db")+settings)
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	db.SetMaxOpenConns(conns)
	_, err = db.Exec("CREATE TABLE orders (id TEXT PRIMARY KEY, item TEXT)")
	must(t, err)
	store, err := sqlite.FromDB(t.Context(), db)
	must(t, err)
	t.Cleanup(func() { must(t, store.Close()) })
	b := &buyer{T: t, db: db}
	b.eng, err = engine.New(engine.Config{
		Store:     store,
		Transport: func(context.Context, threads.Outbound) error { b.sent.Add(1); return nil },
		Listeners: []engine.Listener{func(context.Context, threads.Event) error { b.heard.Add(1); return nil }},
	})
	must(t, err)
	spec, err := fsmspec.Parse("order.yaml", []byte(orderProtocol))
	must(t, err)
	must(t, engine.Register(b.eng, spec, "buyer", engine.NoHandlers))
	return b
}

// order writes a row and starts its thread, and leaves the transaction open.
func (b *buyer) order() (*sql.Tx, *engine.Tx) {
	tx, err := b.db.BeginTx(b.Context(), nil)
	must(b.T, err)
	_, err = tx.Exec("INSERT INTO orders (id) VALUES ('o')")
	must(b.T, err)
	inTx, err := engine.InTx(b.Context(), b.eng, tx)
	must(b.T, err)
	_, err = inTx.Start(b.Context(), engine.Opening{
		Protocol: "https://example.com/order/1.0", Self: "did:example:buyer", Peer: "did:example:shop", ID: "o",
		First: engine.Draft{Name: "order"},
	})
	must(b.T, err)
	return tx, inTx
}

// want checks that n orders are stored, each with its thread, message and event.
func (b *buyer) want(n int64) {
	b.Helper()
	var rows, stored int64
	must(b.T, b.db.QueryRow("SELECT (SELECT count(*) FROM orders), (SELECT count(*) FROM parley_threads)").Scan(&rows, &stored))
	if got := [...]int64{rows, stored, b.sent.Load(), b.heard.Load()}; got != [...]int64{n, n, n, n} {
		b.Fatalf("rows, threads, messages and events are %v, want %d of each", got, n)
	}
}

func (b *buyer) sweep() {
	_, err := b.eng.Sweep(b.Context())
	must(b.T, err)
}

func TestNothingIsDeliveredBeforeTheHostCommits(t *testing.T) {
	b := newBuyer(t, 0)
	tx, inTx := b.order()
	b.sweep()
	b.want(0)
	must(t, tx.Commit())
	_, err := inTx.Deliver(t.Context())
	must(t, err)
	b.want(1)
	b.sweep()
	b.want(1)
}

func TestNothingIsDeliveredAfterARollback(t *testing.T) {
	b := newBuyer(t, 1)
	tx, inTx := b.order()
	must(t, tx.Rollback())
	_, _ = inTx.Deliver(t.Context()) // A host's mistake, which must send nothing whatever it returns.
	b.sweep()
	b.want(0)
}

func TestSweepDeliversWhatTheHostDidNot(t *testing.T) {
	b := newBuyer(t, 1)
	tx, _ := b.order()
	must(t, tx.Commit())
	b.sweep()
	b.want(1)
}

func TestEngineRefusesATransactionOfAnotherDatabase(t *testing.T) {
	b, other := newBuyer(t, 0), newBuyer(t, 0)
	if err := placeOrder(t.Context(), other.db, b.eng, "o", "teapot"); !errors.Is(err, problem.InvalidConfiguration) {
		t.Errorf("the order gave %v", err)
	}
	b.want(0)
	other.want(0)
}

func TestConcurrentOrdersAreAllPlaced(t *testing.T) {
	const orders = 16
	for _, conns := range []int{0, 1, 2} {
		b := newBuyer(t, conns)
		var group sync.WaitGroup
		for i := range orders {
			group.Go(func() {
				if err := placeOrder(t.Context(), b.db, b.eng, fmt.Sprint("o", i), "teapot"); err != nil {
					t.Error(err)
				}
			})
		}
		group.Wait()
		b.want(orders)
	}
}
