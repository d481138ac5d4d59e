package postgres

import (
	"context"
	"errors"
	"net/url"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/parley-engine/parley/internal/pgtest"
	"github.com/parley-engine/parley/problem"
)

func TestJoinKnowsItsTables(t *testing.T) {
	t.Parallel()
	server := pgtest.Start(t)
	own := server.NewDatabase(t)
	s := open(t, own)
	admin := connect(t, own, `CREATE SCHEMA tenant`, `CREATE SCHEMA app`)
	open(t, own+"&search_path=tenant")
	wantForeign := func(t *testing.T, tx pgx.Tx, text string) {
		t.Helper()
		wantJoinRefused(t, s, tx, problem.InvalidConfiguration, text)
		must(t, tx.Commit(t.Context()))
	}

	t.Run("another server", func(t *testing.T) {
		twin := pgtest.Start(t).NewDatabase(t) // It has the same name, and its tables the same OIDs.
		open(t, twin)
		wantForeign(t, begin(t, twin), "another Postgres server")
	})

	t.Run("another database", func(t *testing.T) {
		other := server.NewDatabase(t)
		wantForeign(t, begin(t, other), "another database")
		open(t, other)
		wantForeign(t, begin(t, other), "another database")
	})

	t.Run("another search path", func(t *testing.T) {
		wantForeign(t, begin(t, own, `SET LOCAL search_path = tenant, public`), "other Parley tables")
		wantForeign(t, begin(t, own, `CREATE TEMP TABLE parley_outbox ()`), "other Parley tables")
		wantForeign(t, begin(t, own, `SET LOCAL search_path = app`), "does not lead to Parley's tables")
		wantCount(t, join(t, s, begin(t, own, `SET LOCAL search_path = app, public`)), 0)
	})

	t.Run("a search path that changes after Join", func(t *testing.T) {
		tx, in := hold(t, s, own)
		execute(t, tx.Conn(), `SET LOCAL search_path = tenant`)
		for _, err := range callEach(t.Context(), in) {
			wantProblem(t, err, problem.InvalidConfiguration, "other Parley tables")
		}
		must(t, tx.Commit(t.Context()))
		wantNumber(t, admin, `SELECT count(*) FROM tenant.parley_threads`, 0)
	})

	t.Run("an unprivileged role", func(t *testing.T) {
		execute(t, admin, `CREATE ROLE teller LOGIN PASSWORD '`+secret+`'`)
		teller := edited(t, own, func(u *url.URL) { u.User = url.UserPassword("teller", secret) })
		tx, in := hold(t, s, teller)
		wantProblem(t, in.Commit(t.Context(), change("t", 1)), problem.InvalidConfiguration, "permission denied")
		must(t, tx.Commit(t.Context()))

		execute(t, admin, `GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO teller`)
		tx, _ = hold(t, open(t, teller), teller+"&TimeZone=Asia/Tokyo&extra_float_digits=-5", change("t", 1))
		must(t, tx.Commit(t.Context()))
		wantVersion(t, s, "t", 1)
	})
}

// In each case the host's transaction holds the pool's only connection.
func TestJoinFollowsTheStore(t *testing.T) {
	t.Parallel()
	first, second := pgtest.Start(t), sharedServer(t)
	urls := []string{first.NewDatabase(t), second.NewDatabase(t)}
	open(t, urls[1])
	var (
		primary     atomic.Int64
		unreachable atomic.Bool
	)
	config, err := pgxpool.ParseConfig(urls[0] + "&pool_max_conns=1")
	must(t, err)
	config.BeforeConnect = func(_ context.Context, c *pgx.ConnConfig) error {
		if unreachable.Load() {
			return errors.New("no route")
		}
		now, err := pgx.ParseConfig(urls[primary.Load()])
		if err == nil {
			c.Port, c.Database, c.Password = now.Port, now.Database, now.Password
		}
		return err
	}
	pool, err := pgxpool.NewWithConfig(t.Context(), config)
	must(t, err)
	defer pool.Close()
	s, err := FromPool(t.Context(), pool)
	must(t, err)
	defer func() { must(t, s.Close()) }()
	wantJoined := func(id string) {
		t.Helper()
		must(t, pgx.BeginFunc(t.Context(), pool, func(tx pgx.Tx) error {
			return join(t, s, tx).Commit(t.Context(), change(id, 1))
		}))
		wantVersion(t, s, id, 1)
	}

	unreachable.Store(true)
	wantJoined("with no further connection")
	wantJoinRefused(t, s, begin(t, urls[1]), problem.Unknown, "cannot tell whether")
	unreachable.Store(false)

	first.Restart(t)
	pool.Reset()
	wantJoined("after a restart")

	primary.Store(1)
	pool.Reset()
	wantJoined("after a failover")
	wantJoinRefused(t, s, begin(t, urls[0]), problem.InvalidConfiguration, "another Postgres server")
}
