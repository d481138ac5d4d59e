package postgres

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
)

// A site says which tables a session's statements reach. Any role may read it.
type site struct {
	// server is when the server started, in microseconds. Unlike the system identifier
	// it tells a server from its copies, such as a restored backup.
	server   int64
	database string
	tables   string // Their OIDs, or empty unless the search path leads to all.
}

var siteColumns = `(extract(epoch FROM pg_postmaster_start_time()) * 1000000)::bigint, current_database()::text,
	coalesce(to_regclass('` + strings.Join(slices.Sorted(maps.Keys(tables)), `')::oid || ' ' || to_regclass('`) + `')::oid, '')`

// fields returns where to scan siteColumns.
func (s *site) fields() []any { return []any{&s.server, &s.database, &s.tables} }

// admit refuses a transaction that is at another site.
func (s *site) admit(tx site) error {
	switch {
	case tx.server != s.server:
		return fail.Argument("tx", tx.database, "the transaction is on another Postgres server than the store")
	case tx.database != s.database:
		return fail.Argument("tx", tx.database, "the transaction is in another database, %s, than the store, which is in %s",
			plain.Quote(tx.database), plain.Quote(s.database))
	case tx.tables == "":
		return fail.Argument("tx", tx.database, "the transaction's search_path does not lead to Parley's tables, or its role may not use their schema")
	case tx.tables != s.tables:
		return fail.Argument("tx", tx.database, "the transaction's search_path leads to other Parley tables than the store's")
	}
	return nil
}

// A home is the store's own site, as last seen.
type home struct {
	site   atomic.Pointer[site]
	asking chan struct{} // Holds a token while someone looks again.
}

func (h *home) learn(ctx context.Context, conn *pgx.Conn) error {
	var own site
	if err := conn.QueryRow(ctx, `SELECT `+siteColumns).Scan(own.fields()...); err != nil {
		return err
	}
	h.site.Store(&own)
	return nil
}

// admit refuses a transaction that is not where the pool leads. It looks again
// before it does, since a restart or a failover moves the store.
func (h *home) admit(ctx context.Context, pool *pgxpool.Pool, tx site) error {
	if h.site.Load().admit(tx) == nil {
		return nil
	}
	select {
	case h.asking <- struct{}{}:
		defer func() { <-h.asking }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if h.site.Load().admit(tx) == nil {
		return nil
	}
	// The transactions that wait for this answer may hold all of the pool's connections.
	config := pool.Config()
	config.MaxConns, config.MinConns, config.MinIdleConns = 1, 0, 0
	spare, err := pgxpool.NewWithConfig(ctx, config)
	if err != nil {
		return err
	}
	defer spare.Close()
	conn, err := spare.Acquire(ctx)
	if err != nil {
		return err
	}
	defer release(spare, conn)
	if err := h.learn(ctx, conn.Conn()); err != nil {
		return err
	}
	return h.site.Load().admit(tx)
}
