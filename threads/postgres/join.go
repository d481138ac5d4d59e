package postgres

import (
	"context"
	"reflect"

	"github.com/jackc/pgx/v5"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/threads"
)

// Join implements [threads.Joiner], which is how engine.InTx stores a thread together
// with the host's own rows. The store that it returns works in tx, sees its writes,
// and is for one goroutine until tx ends. The host commits or rolls back.
//
// The transaction may be nested, and may come from any pool or role. Its search path
// must lead to this store's tables, in the same database on the same server. Otherwise
// the error is of kind InvalidConfiguration. Before such a refusal, and once after a
// restart or failover, Join opens one connection beyond the pool's size to check.
//
// Each call runs in a savepoint, and leaves the settings of tx as they were. One that
// fails or conflicts changes nothing and leaves tx usable, unless the connection is
// lost. By default pgx closes it when a statement is interrupted, here by the end of
// ctx, by [Store.Close], or because the server is silent for 10 seconds more than a
// lock may take.
//
// With a synchronous standby, commit tx under a context that does not end. Otherwise pgx
// may cancel the wait for the standby, and others then see what a failover may lose.
//
// A thread that tx has changed is locked until tx ends, and other commits to it wait.
// A call in tx waits for a lock as long as the transaction's lock_timeout, or 5 seconds
// if it has none. Roll back and retry the whole transaction when [errors.As] finds a
// *pgconn.PgError with one of these codes:
//
//   - 40001: under REPEATABLE READ or SERIALIZABLE, it clashes with a concurrent one.
//   - 40P01: it and another wait for each other.
//   - 55P03: the wait for a lock ran out.
func (s *Store) Join(ctx context.Context, tx pgx.Tx) (threads.Store, error) {
	if v := reflect.ValueOf(tx); tx == nil || v.Kind() == reflect.Pointer && v.IsNil() {
		return nil, fail.Argument("tx", "nil", "there is no transaction to join")
	}
	j := &joined{store: s, tx: tx}
	err := s.life.during(ctx, func(ctx context.Context) error {
		err := s.inSavepoint(ctx, tx, func(_ context.Context, sp *savepoint) error {
			j.site, j.oneSnapshot = sp.site, sp.oneSnapshot
			return nil
		})
		if err != nil {
			return err
		}
		ctx, cancel := bounded(ctx, s.settings.patience)
		defer cancel()
		return translate(forAnswer.explain(ctx, s.home.admit(ctx, s.pool, j.site)), "cannot tell whether the transaction is in the store's database")
	})
	if err != nil {
		return nil, translate(err, "cannot join the Postgres transaction")
	}
	return j, nil
}
