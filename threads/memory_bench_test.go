package threads_test

import (
	"context"
	"fmt"
	"runtime"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/parley-engine/parley/threads"
)

// A caller uses a store as the engine does. Making its ids costs one of the
// allocations that each message shows.
type caller struct {
	store    threads.Store
	name     string
	messages int64
	ids      [1]string
	marks    [2]threads.Mark
	change   threads.Change
}

func newCaller(store threads.Store, n int) *caller { return &caller{store: store, name: id(n)[12:]} }

// newIDs returns two unused ids of 36 bytes.
func (c *caller) newIDs() (string, string) {
	c.messages++
	both := make([]byte, 0, 37)
	both = strconv.AppendInt(append(append(both, 'm'), c.name...), 1e10+c.messages, 10)
	ids := string(append(both, 'r'))
	return ids[:36], ids[1:]
}

// message loads a thread, and commits it with two more marks and a later due time.
func (c *caller) message(ctx context.Context, key threads.Key) error {
	received, sent := c.newIDs()
	c.ids[0], c.marks[0].ID, c.marks[1].ID = received, received, sent
	r, _, err := c.store.Load(ctx, key, c.ids[:])
	if err != nil {
		return err
	}
	r.Version, r.Due = r.Version+1, time.Unix(1e9+c.messages, 0)
	c.change = threads.Change{Record: r, Marks: c.marks[:]}
	return c.store.Commit(ctx, &c.change)
}

// converse opens a thread and gives it four messages, over and over.
func (c *caller) converse(b *testing.B, more func() bool) {
	ctx, r := b.Context(), record(0)
	for n := 0; more(); n++ {
		if n%4 == 0 {
			r.Key.ID, _ = c.newIDs()
			c.change = threads.Change{Record: r}
			if err := c.store.Commit(ctx, &c.change); err != nil {
				b.Error(err)
				return
			}
		}
		if err := c.message(ctx, r.Key); err != nil {
			b.Error(err)
			return
		}
	}
}

func BenchmarkMemoryLoadCommit(b *testing.B) {
	b.Run("serial", func(b *testing.B) {
		b.ReportAllocs()
		newCaller(threads.NewMemory(), 0).converse(b, b.Loop)
	})
	b.Run("parallel", func(b *testing.B) {
		b.ReportAllocs()
		store := threads.NewMemory()
		var callers atomic.Int32
		b.RunParallel(func(pb *testing.PB) { newCaller(store, int(callers.Add(1))).converse(b, pb.Next) })
	})
	// With a store each, the callers share nothing: this is as far as the machine scales.
	b.Run("parallel-apart", func(b *testing.B) {
		b.ReportAllocs()
		b.RunParallel(func(pb *testing.PB) { newCaller(threads.NewMemory(), 0).converse(b, pb.Next) })
	})
	for _, n := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint("threads=", n), func(b *testing.B) {
			b.ReportAllocs()
			keys := make([]threads.Key, n)
			for i := range keys {
				keys[i] = record(i * 7919 % n).Key // Scattered, as real traffic is.
			}
			before := liveHeap()
			c, ctx := newCaller(filled(b, n), 0), b.Context()
			heap := liveHeap() - before
			for i := 0; b.Loop(); i++ {
				if err := c.message(ctx, keys[i%n]); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(heap/n), "heap-B/thread")
		})
	}
	for _, n := range []int64{10_000, 100_000} {
		b.Run(fmt.Sprint("marks=", n), func(b *testing.B) {
			b.ReportAllocs()
			c, ctx, key := newCaller(filled(b, 1), 0), b.Context(), record(0).Key
			for 2*c.messages < n || b.Loop() {
				if err := c.message(ctx, key); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkMemoryClaim1000(b *testing.B) {
	for _, n := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint("threads=", n), func(b *testing.B) {
			store := filled(b, n)
			runtime.GC()
			for now := int64(999); b.Loop(); now += 1000 {
				claimed, _, err := store.Claim(b.Context(), time.Unix(now, 0), time.Unix(now+int64(n), 0), 1000)
				if err != nil || len(claimed) != 1000 {
					b.Fatalf("Claim = %d records, %v", len(claimed), err)
				}
			}
		})
	}
}
