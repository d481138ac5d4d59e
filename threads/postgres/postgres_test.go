package postgres

import (
	"errors"
	"net/url"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"go.uber.org/goleak"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
	"github.com/parley-engine/parley/threads/storetest"
)

func TestContract(t *testing.T) {
	t.Parallel()
	server := sharedServer(t)
	run := func(name, url, options string) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			admin := connect(t, url)
			must(t, open(t, url+options).Close())
			storetest.Run(t, func(t *testing.T) threads.Store {
				execute(t, admin, `DELETE FROM parley_threads; DELETE FROM parley_marks; DELETE FROM parley_outbox; DELETE FROM parley_counts`)
				return open(t, url+options)
			})
		})
	}
	run("defaults", server.NewDatabase(t), "")

	// Exec mode prepares nothing, which is what a pooler may need.
	first := server.NewDatabase(t)
	connect(t, first,
		`CREATE DATABASE odd TEMPLATE template0 ENCODING 'LATIN1'`,
		`ALTER DATABASE odd SET default_transaction_isolation = serializable`,
		`ALTER DATABASE odd SET bytea_output = escape`)
	run("latin1 serializable unprepared", edited(t, first, func(u *url.URL) { u.Path = "odd" }), "&default_query_exec_mode=exec")
}

func TestClose(t *testing.T) {
	server := sharedServer(t)

	t.Run("later calls fail and no goroutine is left", func(t *testing.T) {
		url := server.NewDatabase(t)
		defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
		s, ctx := open(t, url), t.Context()
		must(t, s.Commit(ctx, change("t", 1)))
		must(t, s.Close())

		_, _, load := s.Load(ctx, key("t"), nil)
		_, find := s.Find(ctx, alice, bob, "m")
		_, _, claim := s.Claim(ctx, time.Unix(1, 0), time.Unix(2, 0), 1)
		_, outbox := s.Outbox(ctx, key("t"), 1, 1)
		_, list := s.List(ctx, threads.Filter{}, threads.Key{}, 1)
		_, count := s.Count(ctx, alice, bob)
		for _, err := range []error{load, find, claim, outbox, list, count, s.Commit(ctx, change("t", 2))} {
			wantProblem(t, err, problem.InvalidState, "closed")
		}
	})

	t.Run("calls that wait are interrupted", func(t *testing.T) {
		url := server.NewDatabase(t)
		s := open(t, url)
		locker := connect(t, url, `BEGIN`, `LOCK parley_threads`)
		load := background(func() error {
			_, _, err := s.Load(t.Context(), key("t"), nil)
			return err
		})
		commit := background(func() error { return s.Commit(t.Context(), change("t", 1)) })
		awaitLockWaiter(t, locker)
		must(t, s.Close())
		wantProblem(t, load(), problem.InvalidState, "closed")
		wantProblem(t, commit(), problem.InvalidState, "closed")
	})

	t.Run("the host's pool is left as it was", func(t *testing.T) {
		pool, err := pgxpool.New(t.Context(), server.NewDatabase(t)+"&pool_max_conns=1")
		must(t, err)
		defer pool.Close()
		s, err := FromPool(t.Context(), pool)
		must(t, err)
		must(t, errors.Join(s.Commit(t.Context(), change("t", 1)), s.Close()))
		var left int
		must(t, pool.QueryRow(t.Context(), `SELECT
			(SELECT count(*) FROM pg_settings WHERE source = 'session') +
			(SELECT count(*) FROM pg_locks WHERE locktype = 'advisory')`).Scan(&left))
		if left != 0 {
			t.Fatalf("%d settings and locks are left on the connection", left)
		}
	})
}
