package threads_test

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/parley-engine/parley/threads"
)

// counting adds to any store. One written from scratch is checked with storetest.Run.
type counting struct {
	threads.Store
	conflicts atomic.Int64
}

func (s *counting) Commit(ctx context.Context, change *threads.Change) error {
	err := s.Store.Commit(ctx, change)
	if errors.Is(err, threads.ErrConflict) {
		s.conflicts.Add(1)
	}
	return err
}

// A store takes each version of a thread once.
func ExampleStore() {
	ctx, store := context.Background(), &counting{Store: threads.NewMemory()}
	change := &threads.Change{Record: threads.Record{Key: threads.Key{Self: "did:example:shop", ID: "order-1"}, Version: 1}}
	fmt.Println(store.Commit(ctx, change))
	fmt.Println(store.Commit(ctx, change))
	fmt.Println(store.conflicts.Load())
	// Output:
	// <nil>
	// the thread changed meanwhile
	// 1
}
