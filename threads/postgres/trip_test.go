package postgres

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/parley-engine/parley/internal/pgtest"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A tap watches a store's one connection, and can lose the answer to a commit.
type tap struct {
	writes atomic.Int64
	lose   atomic.Bool
}

type tappedConn struct {
	net.Conn
	*tap
}

func (c tappedConn) Write(p []byte) (int, error) {
	c.writes.Add(1)
	return c.Conn.Write(p)
}

func (c tappedConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if bytes.Contains(p[:n], []byte("COMMIT")) && c.lose.Swap(false) {
		_ = c.Close()
		return 0, io.ErrUnexpectedEOF
	}
	return n, err
}

func openTapped(t *testing.T, url string) (*Store, *tap) {
	config, err := pgxpool.ParseConfig(url + "&pool_max_conns=1")
	must(t, err)
	tap, dial := new(tap), config.ConnConfig.DialFunc
	config.ShouldPing = func(context.Context, pgxpool.ShouldPingParams) bool { return false }
	config.ConnConfig.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := dial(ctx, network, address)
		return tappedConn{conn, tap}, err
	}
	pool, err := pgxpool.NewWithConfig(t.Context(), config)
	must(t, err)
	t.Cleanup(pool.Close)
	s, err := FromPool(t.Context(), pool)
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s, tap
}

func TestTrips(t *testing.T) {
	server := pgtest.Start(t)

	t.Run("load and commit take one each", func(t *testing.T) {
		s, tap := openTapped(t, server.NewDatabase(t))
		// A statement's first use on a connection takes one more, to prepare it.
		c := change("t", 1)
		c.Put = []threads.Item{{Seq: 1}}
		must(t, s.Commit(t.Context(), c))
		wantVersion(t, s, "t", 1)
		tap.writes.Store(0)
		c = change("t", 2)
		c.Marks, c.Put, c.Remove = []threads.Mark{{ID: "m"}}, []threads.Item{{Seq: 2}}, []int64{1}
		must(t, s.Commit(t.Context(), c))
		_, marks, err := s.Load(t.Context(), key("t"), []string{"m"})
		if n := tap.writes.Load(); err != nil || len(marks) != 1 || n != 2 {
			t.Fatalf("%d round trips gave the marks %v, error %v; want 2 trips and one mark", n, marks, err)
		}
	})

	t.Run("a lost answer is no conflict", func(t *testing.T) {
		s, tap := openTapped(t, server.NewDatabase(t))
		tap.lose.Store(true)
		for _, err := range commitAsOne(t, s, change("a", 1), change("b", 1), change("b", 1)) {
			wantProblem(t, err, problem.Unknown, "cannot commit")
		}
		wantVersion(t, s, "a", 1)
		wantCount(t, s, 2)
	})

	t.Run("the store works on after a restart", func(t *testing.T) {
		s := open(t, server.NewDatabase(t)+"&pool_min_conns=4")
		must(t, s.Commit(t.Context(), change("t", 1)))
		server.Restart(t)
		wantVersion(t, s, "t", 1)
		must(t, s.Commit(t.Context(), change("t", 2)))
		wantVersion(t, s, "t", 2)
		wantCount(t, s, 1)
	})
}

// The cost of a call is the number of pages that it touches.
func TestPlansMadeOnEmptyTablesStayCheap(t *testing.T) {
	const threadCount, threadLength, mostPages = 12000, 20000, 100
	server := pgtest.Start(t)
	for name, analyse := range map[string]string{"new": `SELECT`, "analysed": `VACUUM ANALYZE`} {
		t.Run(name, func(t *testing.T) {
			url, ctx := server.NewDatabase(t), t.Context()
			s := open(t, url+"&pool_max_conns=1")
			admin := connect(t, url, analyse)
			if number(t, admin, `SELECT current_setting('server_version_num')::integer`) < 150000 {
				t.Skip("needs Postgres 15 to read exact statistics")
			}
			for table := range tables {
				execute(t, admin, `ALTER TABLE `+table+` SET (autovacuum_enabled = false)`) // It would renew the plans.
			}
			version := int64(0)
			calls := map[string]func() error{
				"Commit": func() error {
					version++
					c := change("long", version)
					c.Marks, c.Put, c.Remove = []threads.Mark{{ID: "shared"}}, []threads.Item{{Seq: version}}, []int64{version - 1}
					return s.Commit(ctx, c)
				},
				"open":   func() error { return s.Commit(ctx, change("brief", 1)) },
				"delete": func() error { return s.Commit(ctx, deletion("brief", 2)) },
				"Load":   func() error { _, _, err := s.Load(ctx, key("long"), []string{"shared", "absent"}); return err },
				"Find":   func() error { _, err := s.Find(ctx, alice, bob, "shared"); return err },
				"Claim":  func() error { _, _, err := s.Claim(ctx, time.Unix(9, 0), time.Unix(9, 0), 2); return err },
				"Outbox": func() error { _, err := s.Outbox(ctx, key("long"), 1, 2); return err },
				"Count":  func() error { _, err := s.Count(ctx, alice, bob); return err },
				"List":   func() error { _, err := s.List(ctx, threads.Filter{}, key("5"), 2); return err },
				"undelivered": func() error {
					_, err := s.List(ctx, threads.Filter{Undelivered: true}, threads.Key{}, 2)
					return err
				},
			}
			pages := func() (n int) {
				_, err := s.pool.Exec(ctx, `SELECT pg_stat_force_next_flush()`)
				must(t, err)
				must(t, s.pool.QueryRow(ctx, `SELECT sum(heap_blks_read + heap_blks_hit + idx_blks_read + idx_blks_hit)
					FROM pg_statio_user_tables`).Scan(&n))
				return n
			}
			measure := func() {
				for _, name := range strings.Fields("Commit open delete Load Find Claim Outbox Count List undelivered") {
					before := pages()
					must(t, calls[name]())
					if cost := pages() - before; cost < 1 || cost > mostPages {
						t.Errorf("%s touched %d pages, want 1 to %d", name, cost, mostPages)
					}
				}
			}
			measure()

			var commits []*commit
			for i := range threadCount {
				c := change(fmt.Sprint(i), 1)
				c.Marks = []threads.Mark{{ID: "shared"}}
				commits = append(commits, newCommit(c))
			}
			version++
			long := change("long", version)
			for i := range int64(threadLength) {
				long.Marks = append(long.Marks, threads.Mark{ID: fmt.Sprint("m", i)})
				long.Put = append(long.Put, threads.Item{Seq: 100 + i})
			}
			for batch := range slices.Chunk(append(commits, newCommit(long)), maxBatch) {
				must(t, s.commitAll(ctx, batch))
			}
			wantCount(t, s, threadCount+1)
			measure()
		})
	}
}
