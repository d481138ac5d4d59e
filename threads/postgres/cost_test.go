package postgres

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/parley-engine/parley/threads"
)

// openMetered opens a store whose pages [pagesOf] can count.
func openMetered(t *testing.T, url string) *Store {
	s, admin := open(t, url+"&pool_max_conns=1&synchronous_commit=off"), connect(t, url)
	if number(t, admin, `SELECT current_setting('server_version_num')::integer`) < 150000 {
		t.Skip("needs Postgres 15 to read exact statistics")
	}
	for name := range tables {
		execute(t, admin, `ALTER TABLE `+name+` SET (autovacuum_enabled = false)`) // It would renew the plans.
	}
	return s
}

// pagesOf returns the cost of a call: the number of pages that it touches.
func pagesOf(t *testing.T, s *Store, call func() error) int {
	t.Helper()
	return growth(t, s, `SELECT sum(heap_blks_read + heap_blks_hit + idx_blks_read + idx_blks_hit) FROM pg_statio_user_tables`, call)
}

// entriesOf returns the number of index entries that a call reads.
func entriesOf(t *testing.T, s *Store, call func() error) int {
	t.Helper()
	return growth(t, s, `SELECT sum(idx_tup_read) FROM pg_stat_user_indexes`, call)
}

func growth(t *testing.T, s *Store, sql string, call func() error) int {
	t.Helper()
	statistic := func() (n int) {
		_, err := s.pool.Exec(t.Context(), `SELECT pg_stat_force_next_flush()`)
		must(t, err)
		must(t, s.pool.QueryRow(t.Context(), sql).Scan(&n))
		return n
	}
	before := statistic()
	must(t, call())
	return statistic() - before
}

func commitInBulk(t *testing.T, s *Store, n int, each func(i int) *threads.Change) {
	var commits []*commit
	for i := range n {
		commits = append(commits, newCommit(each(i)))
	}
	for batch := range slices.Chunk(commits, maxBatch) {
		must(t, s.commitAll(t.Context(), batch))
	}
}

func TestFindCostsTheSameHoweverManyHaveSeenTheID(t *testing.T) {
	t.Parallel()
	s := openMetered(t, sharedServer(t).NewDatabase(t))
	commitInBulk(t, s, 2000, func(i int) *threads.Change {
		c := change(fmt.Sprint(i), 1)
		if c.Marks = []threads.Mark{{ID: "shared"}}; i%2 == 1 {
			c.Record.Peer = fmt.Sprint("peer ", i)
		}
		return c
	})
	const mostPages = 20
	for peer, want := range map[string]error{bob: nil, "peer 1": nil, "peer 1999": nil, "stranger": threads.ErrNotFound} {
		cost := pagesOf(t, s, func() error {
			if _, err := s.Find(t.Context(), alice, peer, "shared"); !errors.Is(err, want) {
				t.Errorf("Find for %s gave %v, want %v", peer, err, want)
			}
			return nil
		})
		if cost > mostPages {
			t.Errorf("Find for %s touched %d pages, want at most %d", peer, cost, mostPages)
		}
	}
}

func TestANewThreadCostsTheSameDuringABackup(t *testing.T) {
	t.Parallel()
	const rounds, mostEntries = 100, 10
	for name, status := range map[string]threads.Status{"that stay open": threads.Active, "that end at once": threads.Completed} {
		t.Run(name, func(t *testing.T) {
			url, ctx := sharedServer(t).NewDatabase(t), t.Context()
			s := openMetered(t, url)
			begin(t, url, `SET TRANSACTION ISOLATION LEVEL REPEATABLE READ`, `SELECT FROM parley_counts`)
			n := 0
			newThread := func() error {
				n++
				_, err := s.Count(ctx, alice, bob)
				second := change(fmt.Sprint(n), 2)
				second.Record.Status = status
				return errors.Join(err, s.Commit(ctx, change(fmt.Sprint(n), 1)), s.Commit(ctx, second))
			}
			for range rounds {
				must(t, newThread())
				if n%25 == 0 {
					_, _, err := s.Claim(ctx, time.Unix(0, 0), time.Unix(9, 0), 1) // It tidies the counts.
					must(t, err)
				}
			}
			if cost := entriesOf(t, s, newThread); cost > mostEntries {
				t.Errorf("thread %d read %d index entries, want at most %d", n, cost, mostEntries)
			}
		})
	}
}
