package postgres_test

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/pgtest"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
	"github.com/parley-engine/parley/threads/postgres"
)

const orderProtocol = `
protocol: https://example.com/order/1.0
roles:
  buyer:
    initial: start
    states:
      start:    {send: {order: choosing}}
      choosing: {send: {item: choosing, payment: paid}}
      paid:     {final: true}
  shop:
    initial: start
    states:
      start:    {receive: {order: choosing}}
      choosing: {receive: {item: choosing, payment: paid}}
      paid:     {final: true}
`

var (
	thread  = threads.Key{Self: "did:example:buyer", ID: "order-1"}
	opening = engine.Opening{
		Protocol: "https://example.com/order/1.0", Self: thread.Self, ID: thread.ID, Peer: "did:example:shop",
		First: engine.Draft{Name: "order"},
	}
	item = engine.Draft{Name: "item"}
)

// A host has a table of orders, and an engine that counts what it delivers.
type host struct {
	*testing.T
	pool   *pgxpool.Pool
	engine *engine.Engine

	mu               sync.Mutex
	messages, events int
}

func newHost(t *testing.T, url string) *host {
	h, ctx := &host{T: t}, t.Context()
	var err error
	h.pool, err = pgxpool.New(ctx, url)
	h.must(err)
	t.Cleanup(h.pool.Close)
	h.did(h.pool.Exec(ctx, `CREATE TABLE orders (id text PRIMARY KEY)`))
	store, err := postgres.FromPool(ctx, h.pool)
	h.must(err)
	t.Cleanup(func() { h.must(store.Close()) })
	count := func(n *int) error {
		h.mu.Lock()
		defer h.mu.Unlock()
		*n++
		return nil
	}
	h.engine, err = engine.New(engine.Config{
		Store:     store,
		Transport: func(context.Context, threads.Outbound) error { return count(&h.messages) },
		Listeners: []engine.Listener{func(context.Context, threads.Event) error { return count(&h.events) }},
	})
	h.must(err)
	spec, err := fsmspec.Parse("order.yaml", []byte(orderProtocol))
	h.must(err)
	h.must(engine.Register(h.engine, spec, "buyer", engine.NoHandlers))
	return h
}

func (h *host) must(err error) {
	h.Helper()
	if err != nil {
		h.Fatal(err)
	}
}

func (h *host) did(_ any, err error) {
	h.Helper()
	h.must(err)
}

func (h *host) begin(level pgx.TxIsoLevel) (pgx.Tx, *engine.Tx) {
	h.Helper()
	tx, err := h.pool.BeginTx(h.Context(), pgx.TxOptions{IsoLevel: level})
	h.must(err)
	h.Cleanup(func() { _ = tx.Rollback(context.Background()) })
	joined, err := engine.InTx(h.Context(), h.engine, tx)
	h.must(err)
	return tx, joined
}

// order leaves an order's row and its thread in an open transaction.
func (h *host) order() (pgx.Tx, *engine.Tx) {
	h.Helper()
	tx, joined := h.begin(pgx.ReadCommitted)
	h.did(tx.Exec(h.Context(), `INSERT INTO orders VALUES ($1)`, thread.ID))
	h.did(joined.Start(h.Context(), opening))
	h.did(joined.Thread(h.Context(), thread))
	return tx, joined
}

func (h *host) rows(from string) (n int) {
	h.Helper()
	h.must(h.pool.QueryRow(h.Context(), `SELECT count(*) FROM `+from).Scan(&n))
	return n
}

// want expects a thread for each order, and an event for each message.
func (h *host) want(orders, delivered int) {
	h.Helper()
	h.mu.Lock()
	defer h.mu.Unlock()
	got := []int{h.rows("orders"), h.rows("parley_threads"), h.messages, h.events}
	if want := []int{orders, orders, delivered, delivered}; !slices.Equal(got, want) {
		h.Fatalf("there are %v orders, threads, messages and events; want %v", got, want)
	}
}

func TestInTx(t *testing.T) {
	t.Parallel()
	server := pgtest.Start(t)
	run := func(name string, test func(ctx context.Context, h *host)) {
		t.Run(name, func(t *testing.T) { test(t.Context(), newHost(t, server.NewDatabase(t))) })
	}

	run("nothing is delivered before the commit", func(ctx context.Context, h *host) {
		tx, joined := h.order()
		h.did(h.engine.Sweep(ctx))
		h.want(0, 0)
		h.must(tx.Commit(ctx))
		h.want(1, 0)
		h.did(joined.Deliver(ctx))
		h.want(1, 1)
		h.did(h.engine.Sweep(ctx))
		h.want(1, 1)
	})

	run("a sweep delivers if the host does not", func(ctx context.Context, h *host) {
		tx, _ := h.order()
		h.must(tx.Commit(ctx))
		h.did(h.engine.Sweep(ctx))
		h.want(1, 1)
	})

	run("nothing is delivered after a rollback", func(ctx context.Context, h *host) {
		tx, joined := h.order()
		h.must(tx.Rollback(ctx))
		h.did(joined.Deliver(ctx))
		h.did(h.engine.Sweep(ctx))
		h.want(0, 0)
	})

	run("the second of two transactions steps again", func(ctx context.Context, h *host) {
		h.must(placeOrder(ctx, h.pool, h.engine, opening))
		first, joined := h.begin(pgx.ReadCommitted)
		h.did(joined.Send(ctx, thread, item))
		second, rival := h.begin(pgx.ReadCommitted)
		sent := make(chan error, 1)
		go func() {
			_, err := rival.Send(ctx, thread, item)
			sent <- err
		}()
		for h.rows("pg_locks WHERE NOT granted") == 0 {
			runtime.Gosched()
		}
		h.must(errors.Join(first.Commit(ctx), <-sent, second.Commit(ctx)))
		h.want(1, 1)
		h.did(rival.Deliver(ctx))
		h.want(1, 3)
	})

	run("a stale snapshot ends the call", func(ctx context.Context, h *host) {
		h.must(placeOrder(ctx, h.pool, h.engine, opening))
		_, joined := h.begin(pgx.RepeatableRead)
		h.did(h.engine.Send(ctx, thread, item))
		if _, err := joined.Send(ctx, thread, item); !retryable(err) || !errors.Is(err, problem.InvalidState) {
			h.Fatalf("the error is %v, want one that says to retry", err)
		}
		h.want(1, 2)
	})

	run("another database commits nothing", func(ctx context.Context, h *host) {
		other := newHost(h.T, server.NewDatabase(h))
		if err := placeOrder(ctx, other.pool, h.engine, opening); !errors.Is(err, problem.InvalidConfiguration) {
			h.Fatalf("the error is %v, want an invalid configuration", err)
		}
		h.want(0, 0)
		other.want(0, 0)
	})
}
