package postgres

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// uncancellable runs send, which commits a write, so that pgx cannot cancel it.
//
// Whenever pgx gives up a connection, for a context's end or a failed read, it sends a
// cancel request. That ends a commit's wait for a synchronous standby, and shows everyone
// a write that a failover may lose. pgx has no setting against it, and the host's pool
// takes no hook, so the connection's key is made wrong and the server ignores the request.
func uncancellable(wire *pgconn.PgConn, send func() error) error {
	invertKey(wire)
	err := send()
	switch {
	case !wire.IsClosed():
		invertKey(wire)
	case is[pgx.ErrPreprocessingBatch](err):
		go cancelPreparing(wire)
	}
	return err
}

// invertKey relies on SecretKey returning the driver's own slice.
func invertKey(wire *pgconn.PgConn) {
	key := wire.SecretKey()
	for i := range key {
		key[i] = ^key[i]
	}
}

// cancelPreparing frees a session that was given up before its write was sent. No
// lock_timeout of the store's applies yet, so it could wait for a table without end.
func cancelPreparing(wire *pgconn.PgConn) {
	<-wire.CleanupDone() // Until then the driver reads the key.
	invertKey(wire)
	ctx, cancel := context.WithTimeout(context.Background(), connectTimeout)
	defer cancel()
	_ = wire.CancelRequest(ctx) // Otherwise the session ends when it gets its lock.
}
