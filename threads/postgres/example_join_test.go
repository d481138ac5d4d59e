package postgres_test

import (
	"context"
	"errors"
	"log"
	"os"
	"os/signal"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
	"github.com/parley-engine/parley/threads/postgres"
)

const orderDefinition = `
protocol: https://example.com/order/1.0
roles:
  buyer:
    initial: start
    states:
      start:   {send: {order: ordered}}
      ordered: {receive: {receipt: done}}
      done:    {final: true}
  shop: {mirror: buyer}
`

// An order's row and its thread are stored together or not at all. It is
// engine.InTx that calls Join.
func ExampleStore_Join() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	if err := buy(ctx); err != nil {
		log.Print(err)
	}
}

// post stands for your transport. A message that it refuses stays in the outbox.
func post(context.Context, threads.Outbound) error {
	return errors.New("pack and send the message here")
}

func buy(ctx context.Context) error {
	pool, err := pgxpool.New(ctx, os.Getenv("DATABASE_URL"))
	if err != nil {
		return err
	}
	defer pool.Close()
	if _, err := pool.Exec(ctx, `CREATE TABLE IF NOT EXISTS orders (id text PRIMARY KEY)`); err != nil {
		return err
	}
	store, err := postgres.FromPool(ctx, pool)
	if err != nil {
		return err
	}
	defer store.Close() //nolint:errcheck // Each commit has reported its own error.
	eng, err := engine.New(engine.Config{Store: store, Transport: post})
	if err != nil {
		return err
	}
	spec, err := fsmspec.Parse("order.yaml", []byte(orderDefinition))
	if err != nil {
		return err
	}
	if err := engine.Register(eng, spec, "buyer", engine.NoHandlers); err != nil {
		return err
	}

	// With an id of our own, an order that is placed twice is stored once.
	if err := placeOrder(ctx, pool, eng, engine.Opening{
		Protocol: spec.Protocol, ID: "order-1", Self: "did:example:buyer", Peer: "did:example:shop",
		First: engine.Draft{Name: "order"},
	}); err != nil {
		log.Print(err)
	}
	// Run delivers what a crash or a failed delivery left behind.
	return eng.Run(ctx)
}

func placeOrder(ctx context.Context, pool *pgxpool.Pool, eng *engine.Engine, order engine.Opening) error {
	const attempts = 3
	for attempt := 1; ; attempt++ {
		var joined *engine.Tx
		// BeginFunc commits if the function returns nil, and otherwise rolls back.
		err := pgx.BeginFunc(ctx, pool, func(tx pgx.Tx) (err error) {
			if _, err = tx.Exec(ctx, `INSERT INTO orders (id) VALUES ($1)`, order.ID); err != nil {
				return err
			}
			if joined, err = engine.InTx(ctx, eng, tx); err != nil {
				return err
			}
			// Call joined here, never eng, which would commit on its own or wait for tx.
			_, err = joined.Start(ctx, order)
			return err
		})
		if retryable(err) && attempt < attempts {
			continue
		} else if err != nil {
			return err
		}
		// The order is stored, so a failure from here on is not the order's.
		if _, err := joined.Deliver(ctx); err != nil {
			log.Printf("order %s is left to Run: %v", order.ID, err)
		}
		return nil
	}
}

// retryable reports a serialization failure, a deadlock or a lock timeout.
func retryable(err error) bool {
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (refusal.Code == "40001" || refusal.Code == "40P01" || refusal.Code == "55P03")
}
