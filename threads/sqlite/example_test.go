package sqlite_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/parley-engine/parley/threads"
	"github.com/parley-engine/parley/threads/sqlite"
)

func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "parley")
	check(err)
	path := filepath.Join(dir, "threads.db")

	// An agent gives the store to its engine as Config.Store, and the engine commits.
	store, err := sqlite.Open(ctx, path)
	check(err)
	check(store.Commit(ctx, &threads.Change{Record: threads.Record{
		Key: threads.Key{Self: "did:example:college", ID: "application-1"}, Version: 1, Status: threads.Active,
	}}))
	check(store.Close())

	// Another program may look, then or while the agent runs.
	viewer, err := sqlite.Open(ctx, path, sqlite.ReadOnly())
	check(err)
	records, err := viewer.List(ctx, threads.Filter{Status: threads.Active}, threads.Key{}, 10)
	check(err)
	for _, record := range records {
		fmt.Println(record.Key.ID, record.Status)
	}
	check(viewer.Close())
	check(os.RemoveAll(dir))
	// Output: application-1 active
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
