package postgres_test

import (
	"context"
	"log"
	"os"

	"github.com/parley-engine/parley/threads"
	"github.com/parley-engine/parley/threads/postgres"
)

// An engine takes the store as its Config.Store. This program only looks.
func Example() {
	ctx := context.Background()
	store, err := postgres.Open(ctx, os.Getenv("DATABASE_URL"), postgres.ReadOnly())
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close() //nolint:errcheck // Nothing was written.

	stuck, err := store.List(ctx, threads.Filter{Undelivered: true}, threads.Key{}, 100)
	if err != nil {
		log.Print(err)
		return
	}
	for _, record := range stuck {
		log.Printf("thread %q has messages that did not reach %q", record.Key.ID, record.Peer)
	}
}
