package postgres

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// A savepoint fences one call off from the rest of the host's transaction.
type savepoint struct {
	tx   pgx.Tx
	open bool

	// What the transaction was like before.
	site        site
	oneSnapshot bool // It is REPEATABLE READ or SERIALIZABLE.
	settings    []string
	lockWait    time.Duration // How long a statement may wait for a lock.
}

var surveySQL = `SELECT ` + siteColumns + `,
	current_setting('transaction_isolation') IN ('repeatable read', 'serializable'), ` + hostSettingsSQL + `,
	(extract(epoch FROM ` + joinedLockWaitSQL + `::interval) * 1000000000)::bigint`

// inSavepoint runs work in a savepoint with the store's settings, and undoes all of it
// unless work calls [savepoint.keep].
//
// Opening the savepoint takes a round trip of its own. pgx prepares a batch before it
// runs any of it, and to prepare a statement on a table may fail, or wait for a lock.
func (s *Store) inSavepoint(ctx context.Context, tx pgx.Tx, work func(context.Context, *savepoint) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	sp := &savepoint{tx: tx}
	step := func(ctx context.Context, do func(context.Context) error) error {
		ctx, cancel := bounded(ctx, s.settings.patience+sp.lockWait)
		defer cancel()
		err := do(ctx)
		if pgconn.Timeout(err) || errors.Is(err, context.Canceled) {
			if conn := tx.Conn(); conn.IsClosed() {
				hangUp(conn)
			}
		}
		return forAnswer.explain(ctx, err)
	}
	err := step(ctx, sp.begin)
	if err == nil {
		err = step(ctx, func(ctx context.Context) error { return work(ctx, sp) })
	}
	if sp.open {
		err = cmp.Or(err, step(context.WithoutCancel(ctx), sp.undo))
	}
	if sqlState(err) == lockNotAvailable {
		s.evictStalled()
	}
	return translateJoined(err)
}

func (sp *savepoint) begin(ctx context.Context) error {
	var batch pgx.Batch
	sp.queueSavepoint(&batch, `SAVEPOINT parley`, true)
	batch.Queue(surveySQL).QueryRow(func(row pgx.Row) error {
		return row.Scan(append(sp.site.fields(), &sp.oneSnapshot, &sp.settings, (*int64)(&sp.lockWait))...)
	})
	batch.Queue(pinJoinedSQL)
	return sp.tx.SendBatch(ctx, &batch).Close()
}

// keep hands the work to the host's transaction. Settings would pass to it too.
func (sp *savepoint) keep(ctx context.Context) error {
	var batch pgx.Batch
	batch.Queue(unpinSQL, sp.settings)
	sp.queueSavepoint(&batch, `RELEASE SAVEPOINT parley`, false)
	return sp.tx.SendBatch(ctx, &batch).Close()
}

// queueSavepoint adds a statement that, if it succeeds, opens or closes the savepoint.
func (sp *savepoint) queueSavepoint(batch *pgx.Batch, sql string, open bool) {
	batch.Queue(sql).Fn = func(results pgx.BatchResults) error {
		_, err := results.Exec()
		if err == nil {
			sp.open = open
		}
		return err
	}
}

// undo takes back the writes, locks and settings of a savepoint that is still open.
func (sp *savepoint) undo(ctx context.Context) error {
	// Without arguments nothing is prepared, which a failed transaction would refuse.
	_, err := sp.tx.Exec(ctx, `ROLLBACK TO SAVEPOINT parley; RELEASE SAVEPOINT parley`)
	return err
}
