package postgres

import (
	"context"
	"errors"
	"net"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgconn/ctxwatch"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/parley-engine/parley/internal/pgtest"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

const standbyWaiters = `SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'SyncRep'`

// startWithoutStandby returns a server on which a commit with synchronous_commit=on waits for good.
func startWithoutStandby(t *testing.T) *pgtest.Server {
	server := pgtest.Start(t)
	connect(t, server.NewDatabase(t), `ALTER SYSTEM SET synchronous_commit = local`, `ALTER SYSTEM SET fsync = off`,
		`ALTER SYSTEM SET synchronous_standby_names = 'absent'`)
	server.Restart(t)
	return server
}

// A stranded is a store whose commits wait for a standby that never comes.
type stranded struct {
	*Store
	admin *pgx.Conn
	wire  *pgconn.PgConn // The only connection that it has made.
}

func strand(t *testing.T, url string, s *Store) stranded {
	conn, err := s.pool.Acquire(t.Context())
	must(t, err)
	defer conn.Release()
	execute(t, conn.Conn(), `SET synchronous_commit = on`)
	return stranded{s, connect(t, url), conn.Conn().PgConn()}
}

// interrupt has stop end a write that waits for the standby, and wants it to wait on.
func (s stranded) interrupt(t *testing.T, write func(context.Context) error, stop func(context.CancelFunc)) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	result := background(func() error { return write(ctx) })
	await(func() bool { return number(t, s.admin, standbyWaiters) == 1 })
	stop(cancel)
	if err := result(); err == nil || errors.Is(err, threads.ErrConflict) {
		t.Fatalf("the write gave %v, want a failure", err)
	}
	await(func() bool {
		select {
		case <-s.wire.CleanupDone(): // The server has dealt with any cancel request.
			return true
		default:
			return number(t, s.admin, standbyWaiters) == 0
		}
	})
	wantNumber(t, s.admin, standbyWaiters, 1)
}

func (s stranded) commitOne(ctx context.Context) error { return s.Commit(ctx, change("t", 1)) }

func giveUp(cancel context.CancelFunc) { cancel() }

func TestAWriteThatWaitsForAStandbyStaysUnseen(t *testing.T) {
	t.Parallel()
	server := startWithoutStandby(t)
	run := func(name string, test func(t *testing.T, url string)) {
		t.Run(name, func(t *testing.T) { test(t, server.NewDatabase(t)) })
	}
	const stored = `SELECT count(*) FROM parley_threads`

	for name, stop := range map[string]func(stranded, context.CancelFunc){
		"when its caller leaves": func(_ stranded, cancel context.CancelFunc) { cancel() },
		"when the store closes":  func(s stranded, _ context.CancelFunc) { _ = s.Close() },
		"when its socket fails":  func(s stranded, _ context.CancelFunc) { _ = s.wire.Conn().(*net.TCPConn).CloseRead() },
	} {
		run(name, func(t *testing.T, url string) {
			s := strand(t, url, open(t, url))
			s.interrupt(t, s.commitOne, func(cancel context.CancelFunc) { stop(s, cancel) })
			wantNumber(t, s.admin, stored, 0)
		})
	}

	run("on a host's pool that cancels at once", func(t *testing.T, url string) {
		config, err := pgxpool.ParseConfig(url)
		must(t, err)
		config.ConnConfig.BuildContextWatcherHandler = func(wire *pgconn.PgConn) ctxwatch.Handler {
			return &pgconn.CancelRequestContextWatcherHandler{Conn: wire, DeadlineDelay: 100 * time.Millisecond}
		}
		s := strand(t, url, fromConfig(t, config))
		s.interrupt(t, s.commitOne, giveUp)
		wantNumber(t, s.admin, stored, 0)
	})

	run("if it is a claim", func(t *testing.T, url string) {
		plain := open(t, url)
		must(t, plain.Commit(t.Context(), change("t", 1)))
		s := strand(t, url, plain)
		s.interrupt(t, func(ctx context.Context) error {
			_, _, err := s.Claim(ctx, time.Unix(5, 0), time.Unix(9, 0), 1)
			return err
		}, giveUp)
		wantNumber(t, s.admin, `SELECT due FROM parley_threads`, 1_000_000)
	})

	run("if it makes the tables", func(t *testing.T, url string) {
		s := strand(t, url, open(t, url))
		execute(t, s.admin, `DROP SCHEMA public CASCADE; CREATE SCHEMA public`)
		s.interrupt(t, s.prepareTables, giveUp)
		wantNumber(t, s.admin, `SELECT count(to_regclass('parley_threads'))`, 0)
	})

	run("through an eviction and a statement_timeout", func(t *testing.T, url string) {
		s := strand(t, url, open(t, url+"&statement_timeout=1s"))
		s.interrupt(t, s.commitOne, giveUp)
		// No session is evicted in its first second.
		await(func() bool { return number(t, s.admin, standbyWaiters+` AND now() - state_change > '1.1s'`) == 1 })
		execute(t, s.admin, evictSQL, 0)
		s.shorten()
		wantProblem(t, s.commitOne(context.Background()), problem.Timeout, "")
		wantNumber(t, s.admin, standbyWaiters, 1)
		wantNumber(t, s.admin, stored, 0)
	})
}

func TestWhatCannotCommitIsStillCancelled(t *testing.T) {
	t.Parallel()
	for name, call := range map[string]func(context.Context, *Store) error{
		"a read after a write":           func(ctx context.Context, s *Store) error { _, _, err := s.Load(ctx, key("t"), nil); return err },
		"a write that is being prepared": func(ctx context.Context, s *Store) error { return s.Commit(ctx, change("t", 1)) },
	} {
		t.Run(name, func(t *testing.T) {
			url := sharedServer(t).NewDatabase(t)
			s := open(t, url+"&pool_max_conns=1")
			locker := connect(t, url, `BEGIN`, `LOCK parley_threads`)
			ctx, cancel := context.WithCancel(t.Context())
			result := background(func() error { return call(ctx, s) })
			awaitLockWaiter(t, locker)
			cancel()
			wantProblem(t, result(), problem.Cancellation, "")
			await(func() bool {
				return number(t, locker, `SELECT count(*) FROM pg_locks WHERE pg_backend_pid() = ANY(pg_blocking_pids(pid))`) == 0
			})
		})
	}
}
