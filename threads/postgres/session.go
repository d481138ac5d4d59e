package postgres

import (
	"context"
	"crypto/tls"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

const (
	// A connection that was idle for idleAfter must answer within pingTimeout before it is used.
	idleAfter   = time.Second
	pingTimeout = time.Second

	idleKey = "parley idle"
)

// session lends work a connection, for a bounded time.
func (s *Store) session(ctx context.Context, work func(context.Context, *pgx.Conn) error) error {
	return s.life.during(ctx, func(ctx context.Context) error {
		ctx, cancel := bounded(ctx, s.settings.patience)
		defer cancel()
		conn, err := s.acquire(ctx)
		if err != nil {
			return forConnection.explain(ctx, err)
		}
		defer release(s.pool, conn)
		err = forAnswer.explain(ctx, work(ctx, conn.Conn()))
		if err != nil && ctx.Err() == nil && conn.Conn().IsClosed() {
			err = disconnection{err}
		}
		// After a restart or a failover, each idle connection would fail a call of its own.
		if is[disconnection](err) || is[expiry](err) || sqlState(err) == readOnlyTransaction {
			s.pool.Reset()
		}
		return err
	})
}

// noteIdle is a pool's ShouldPing that leaves the ping to [Store.acquire]. The pool's
// own would keep a frozen connection's place for a quarter of a minute after it failed.
func noteIdle(_ context.Context, params pgxpool.ShouldPingParams) bool {
	params.Conn.PgConn().CustomData()[idleKey] = params.IdleDuration > idleAfter
	return false
}

func (s *Store) acquire(ctx context.Context) (*pgxpool.Conn, error) {
	for {
		conn, err := s.pool.Acquire(ctx)
		if err != nil {
			return nil, err
		}
		if idle, _ := conn.Conn().PgConn().CustomData()[idleKey].(bool); !idle {
			return conn, nil
		}
		ping, cancel := context.WithTimeout(ctx, pingTimeout)
		err = conn.Ping(ping)
		cancel()
		if err == nil {
			return conn, nil
		}
		release(s.pool, conn)
		if ctx.Err() == nil {
			s.pool.Reset()
		}
	}
}

// release frees the place of a broken connection at once. The pool would wait for the
// driver's farewell to a server that may never answer.
func release(pool *pgxpool.Pool, conn *pgxpool.Conn) {
	if !conn.Conn().IsClosed() {
		conn.Release()
		return
	}
	broken := conn.Hijack()
	if hook := pool.Config().BeforeClose; hook != nil {
		hook(broken)
	}
	hangUp(broken)
}

// hangUp closes the socket of a connection that the driver has given up.
func hangUp(conn *pgx.Conn) {
	socket := conn.PgConn().Conn()
	if secured, ok := socket.(*tls.Conn); ok {
		socket = secured.NetConn() // Closing TLS writes, and so may wait.
	}
	_ = socket.Close() // The driver may have been first.
}
