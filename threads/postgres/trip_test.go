package postgres

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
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
	return fromConfig(t, config), tap
}

// fromConfig opens a store on a pool of the test's.
func fromConfig(t *testing.T, config *pgxpool.Config) *Store {
	pool, err := pgxpool.NewWithConfig(t.Context(), config)
	must(t, err)
	t.Cleanup(pool.Close)
	s, err := FromPool(t.Context(), pool)
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

func TestTrips(t *testing.T) {
	t.Parallel()
	server := sharedServer(t)

	t.Run("load and commit take one each", func(t *testing.T) {
		s, tap := openTapped(t, server.NewDatabase(t))
		// A statement's first use on a connection takes one more, to prepare it.
		commit := func(version int64) {
			c := change("t", version)
			c.Marks, c.Put, c.Remove = []threads.Mark{{ID: "m"}}, []threads.Item{{Seq: version}}, []int64{version - 1}
			must(t, s.Commit(t.Context(), c))
		}
		commit(1)
		commit(2)
		wantVersion(t, s, "t", 2)
		tap.writes.Store(0)
		commit(3)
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
		server := pgtest.Start(t)
		s := open(t, server.NewDatabase(t)+"&pool_min_conns=4")
		must(t, s.Commit(t.Context(), change("t", 1)))
		server.Restart(t)
		wantVersion(t, s, "t", 1)
		must(t, s.Commit(t.Context(), change("t", 2)))
		wantVersion(t, s, "t", 2)
		wantCount(t, s, 1)
	})
}

func TestPlansMadeOnEmptyTablesStayCheap(t *testing.T) {
	t.Parallel()
	const threadCount, threadLength, mostPages = 12000, 20000, 100
	server := sharedServer(t)
	for name, analyse := range map[string]string{"new": `SELECT`, "analysed": `VACUUM ANALYZE`} {
		t.Run(name, func(t *testing.T) {
			url, ctx := server.NewDatabase(t), t.Context()
			s := openMetered(t, url)
			connect(t, url, analyse)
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
			measureAll := func() {
				for _, name := range strings.Fields("Commit open delete Load Find Claim Outbox Count List undelivered") {
					if cost := pagesOf(t, s, calls[name]); cost < 1 || cost > mostPages {
						t.Errorf("%s touched %d pages, want 1 to %d", name, cost, mostPages)
					}
				}
			}
			measureAll()

			commitInBulk(t, s, threadCount, func(i int) *threads.Change {
				c := change(fmt.Sprint(i), 1)
				c.Marks = []threads.Mark{{ID: "shared"}}
				return c
			})
			version++
			long := change("long", version)
			for i := range int64(threadLength) {
				long.Marks = append(long.Marks, threads.Mark{ID: fmt.Sprint("m", i)})
				long.Put = append(long.Put, threads.Item{Seq: 100 + i})
			}
			must(t, s.Commit(ctx, long))
			wantCount(t, s, threadCount+1)
			measureAll()
		})
	}
}
