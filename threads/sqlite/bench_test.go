package sqlite

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/parley-engine/parley/threads"
)

type commitFunc func(context.Context, *threads.Change) error

// BenchmarkMessage loads and commits as the engine does for a message. In the
// ungrouped case the callers take turns to commit, so each has its own transaction.
func BenchmarkMessage(b *testing.B) {
	for _, callers := range []int{1, 64} {
		b.Run(fmt.Sprint("callers=", callers), func(b *testing.B) {
			s := filled(b, callers, 0)
			drive(b, s, callers, s.Commit)
		})
	}
	b.Run("callers=64/ungrouped", func(b *testing.B) {
		s := filled(b, 64, 0)
		var turn sync.Mutex
		drive(b, s, 64, func(ctx context.Context, change *threads.Change) error {
			turn.Lock()
			defer turn.Unlock()
			return s.Commit(ctx, change)
		})
	})
}

// BenchmarkMessageFromDB does the same through the host's pool.
func BenchmarkMessageFromDB(b *testing.B) {
	for _, callers := range []int{1, 64} {
		b.Run(fmt.Sprint("callers=", callers), func(b *testing.B) {
			db, _ := newHost(b, walMode+patient+immediate)
			db.SetMaxIdleConns(16)
			s := fromDB(b, db)
			for i := range callers {
				change := first(fmt.Sprint(i))
				change.Record.Value = strings.Repeat("v", 300)
				must(b, s.Commit(b.Context(), change))
			}
			drive(b, s, callers, s.Commit)
		})
	}
}

// BenchmarkGrowth times a message on a long thread, and among many threads.
func BenchmarkGrowth(b *testing.B) {
	for _, size := range []struct{ threads, marks int }{{1, 10_000}, {1, 100_000}, {10_000, 1}, {100_000, 1}} {
		b.Run(fmt.Sprintf("threads=%d/marks=%d", size.threads, size.marks), func(b *testing.B) {
			s := filled(b, size.threads, size.marks)
			drive(b, s, 1, s.Commit)
		})
	}
}

// filled returns a store with the threads "0", "1" and so on.
func filled(b *testing.B, count, marks int) *Store {
	path := newPath(b)
	s := open(b, path)
	must(b, s.write(b.Context(), func(c *conn) error {
		for i := range count {
			change := first(fmt.Sprint(i))
			change.Record.Value = strings.Repeat("v", 300)
			for range marks {
				change.Marks = append(change.Marks, threads.Mark{ID: uuid.NewString()})
			}
			if err := commit(c, change); err != nil {
				return err
			}
		}
		return nil
	}))
	must(b, s.Close())
	return open(b, path)
}

// drive shares b.N messages among callers that have a thread each.
func drive(b *testing.B, s *Store, callers int, commit commitFunc) {
	var (
		taken atomic.Int64
		group sync.WaitGroup
	)
	b.ReportAllocs()
	b.ResetTimer()
	for i := range callers {
		group.Go(func() {
			thread := key(fmt.Sprint(i))
			for n := taken.Add(1); n <= int64(b.N); n = taken.Add(1) {
				id := uuid.NewString()
				rec, _, err := s.Load(b.Context(), thread, []string{id})
				if err == nil {
					rec.Version, rec.Due = rec.Version+1, noon.Add(time.Duration(n)*time.Second)
					err = commit(b.Context(), &threads.Change{Record: rec, Marks: []threads.Mark{{ID: id, Value: n}}})
				}
				if err != nil {
					b.Error(err)
					return
				}
			}
		})
	}
	group.Wait()
	b.StopTimer()
}
