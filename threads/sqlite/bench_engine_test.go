package sqlite

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	modernc "modernc.org/sqlite"

	"github.com/parley-engine/parley/threads"
)

var filler = strings.Repeat("v", 1200)

// BenchmarkDelivery makes the engine's calls for messages that are delivered: 64 callers,
// ten messages to a thread, and two commits for each. The threads have one peer or one each.
func BenchmarkDelivery(b *testing.B) {
	for name, peer := range map[string]func() string{"one": func() string { return "bob" }, "many": uuid.NewString} {
		b.Run("peers="+name, func(b *testing.B) {
			s := open(b, newPath(b))
			defer reportPages(b, s)()
			share(b, 64, b.N/10, func(int) error { return converse(b.Context(), s, "did:example:"+peer(), 10) })
		})
	}
}

// BenchmarkStart opens threads, for comparison with [BenchmarkDrain].
func BenchmarkStart(b *testing.B) {
	s := open(b, newPath(b))
	defer reportPages(b, s)()
	share(b, 64, b.N, func(int) error { return converse(b.Context(), s, "did:example:bob", 1) })
}

// BenchmarkDrain claims due threads while 128 callers commit them, twice each.
func BenchmarkDrain(b *testing.B) {
	s, ctx := open(b, newPath(b)), b.Context()
	share(b, 64, b.N, func(int) error { return converse(ctx, s, "did:example:bob", 1) })
	defer reportPages(b, s)()
	due, later := make(chan threads.Record, 128), noon.AddDate(1, 0, 0)
	var claimer sync.WaitGroup
	defer claimer.Wait()
	claimer.Go(func() {
		defer close(due)
		for {
			claimed, _, err := s.ClaimWithin(ctx, later, later.Add(time.Minute), 256, 8<<20)
			if err != nil || len(claimed) == 0 {
				return
			}
			for _, rec := range claimed {
				due <- rec
			}
		}
	})
	share(b, 128, b.N, func(int) error {
		rec := <-due
		return deliver(ctx, s, &rec, later.Add(time.Minute), time.Time{}, uuid.NewString())
	})
}

// converse opens a thread and takes it through some messages.
func converse(ctx context.Context, s *Store, peer string, messages int) error {
	rec := threads.Record{
		Key:  threads.Key{Self: "did:example:alice", ID: uuid.NewString()},
		Peer: peer, Protocol: "https://example.com/college/1.0", Status: threads.Active,
	}
	if _, _, err := s.Load(ctx, rec.Key, []string{rec.Key.ID}); !errors.Is(err, threads.ErrNotFound) {
		return fmt.Errorf("loading a new thread gave %w", err)
	}
	_, err := s.Count(ctx, rec.Key.Self, peer)
	for i := 0; i < messages && err == nil; i++ {
		ids := []string{uuid.NewString(), uuid.NewString()}[:1+i%2]
		lease := noon.Add(time.Duration(ticks.Add(1)) * time.Millisecond)
		err = deliver(ctx, s, &rec, lease, lease.Add(24*time.Hour), ids...)
	}
	return err
}

var ticks atomic.Int64

// deliver commits a step with its marks under a lease, and then settles the lease.
func deliver(ctx context.Context, s *Store, rec *threads.Record, lease, deadline time.Time, ids ...string) error {
	size := 300 + 30*int(rec.Version)
	rec.Version, rec.Due, rec.Value = rec.Version+1, lease, filler[:size+200+rand.N(100)]
	step := threads.Change{Record: *rec}
	for _, id := range ids {
		step.Marks = append(step.Marks, threads.Mark{ID: id, Value: rec.Version})
	}
	rec.Version, rec.Due, rec.Value = rec.Version+1, deadline, filler[:size]
	return cmp.Or(s.Commit(ctx, &step), s.Commit(ctx, &threads.Change{Record: *rec}))
}

// share has some callers make a call count times between them.
func share(t testing.TB, callers, count int, call func(n int) error) {
	var (
		taken atomic.Int64
		group sync.WaitGroup
	)
	for range callers {
		group.Go(func() {
			for n := int(taken.Add(1)); n <= count; n = int(taken.Add(1)) {
				if err := call(n); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	group.Wait()
}

// pages returns a counter of the pages that one of our own connections has dealt with.
func pages(c *conn, counter modernc.DBStatusOp) int {
	n, _, _ := c.link.(direct).Conn.(modernc.DBStatus).Status(counter, false)
	return n
}

// reportPages starts the timer. Its result reports the pages and transactions written since.
func reportPages(b *testing.B, s *Store) (report func()) {
	var transactions atomic.Int64
	written := func(hook modernc.CommitHookFn) (n int) {
		must(b, s.write(b.Context(), func(c *conn) error {
			c.link.(direct).Conn.(modernc.HookRegisterer).RegisterCommitHook(hook)
			n = pages(c, modernc.DBStatusCacheWrite)
			return nil
		}))
		return n
	}
	before := written(func() int32 { transactions.Add(1); return 0 })
	b.ReportAllocs()
	b.ResetTimer()
	return func() {
		b.ReportMetric(float64(written(nil)-before)/float64(b.N), "pages/op")
		b.ReportMetric(float64(transactions.Load())/float64(b.N), "syncs/op")
	}
}
