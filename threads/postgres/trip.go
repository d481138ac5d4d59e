package postgres

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/parley-engine/parley/problem"
)

// pinPlansSQL leaves the planner only the indexes, for one transaction. A plan is
// made once per connection, and one made while the tables were empty would
// otherwise go on scanning them as they grow. For the same reason no statement
// joins a table freely: each reaches it by = ANY, or by a subquery that OFFSET 0
// keeps from being flattened.
const pinPlansSQL = `SELECT
	set_config('plan_cache_mode', 'force_generic_plan', true),
	set_config('enable_seqscan', 'off', true),
	set_config('enable_bitmapscan', 'off', true),
	set_config('enable_sort', 'off', true),
	set_config('jit', 'off', true)`

// boundWaitsSQL keeps a writer from holding a batch, or a connection, behind a lock.
const boundWaitsSQL = `, set_config('lock_timeout', '100ms', true)`

// hexBytesSQL is for the query modes that read text, in which pgx knows no other form.
const hexBytesSQL = `, set_config('bytea_output', 'hex', true)`

// read runs one query, and calls scan for each row. If the connection turns out
// to be broken, it tries once more on a new one.
func (s *Store) read(ctx context.Context, sql string, args []any, scan func(pgx.Rows) error) error {
	var answered bool
	attempt := func() error {
		var batch pgx.Batch
		batch.Queue(`BEGIN ISOLATION LEVEL READ COMMITTED READ ONLY`)
		batch.Queue(pinPlansSQL + hexBytesSQL)
		batch.Queue(sql, args...).Query(eachRow(func(row pgx.Rows) error {
			answered = true
			return scan(row)
		}))
		return s.send(ctx, &batch)
	}
	err := attempt()
	if is[disconnection](err) && !answered {
		return attempt()
	}
	return err
}

// write runs the statements that queue adds as one transaction, and only once.
func (s *Store) write(ctx context.Context, queue func(*pgx.Batch)) error {
	var batch pgx.Batch
	// At a stricter level, which may be the default, SKIP LOCKED fails on a changed row.
	batch.Queue(`BEGIN ISOLATION LEVEL READ COMMITTED`)
	batch.Queue(pinPlansSQL + hexBytesSQL + boundWaitsSQL)
	queue(&batch)
	return s.send(ctx, &batch)
}

// send ends the batch's transaction and runs it in one round trip.
func (s *Store) send(ctx context.Context, batch *pgx.Batch) error {
	if !s.life.enter() {
		return errClosed()
	}
	defer s.life.leave()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.life.ctx, cancel)()

	batch.Queue(`COMMIT`)
	err := s.exchange(ctx, batch)
	switch {
	case err == nil:
		return nil
	case s.life.ended():
		return &problem.Error{Kind: problem.InvalidState, Text: "the Postgres store was closed during the call"}
	case ctx.Err() != nil:
		return ctx.Err()
	case is[disconnection](err):
		// After a restart, each idle connection would fail a call of its own.
		s.pool.Reset()
	}
	return err
}

func (s *Store) exchange(ctx context.Context, batch *pgx.Batch) error {
	conn, err := s.pool.Acquire(ctx)
	if err != nil {
		return err
	}
	defer conn.Release()
	if err = conn.SendBatch(ctx, batch).Close(); err == nil {
		return nil
	}
	wire := conn.Conn().PgConn()
	const failedTransaction = 'E'
	if !wire.IsClosed() && wire.TxStatus() == failedTransaction && wire.Exec(ctx, `ROLLBACK`).Close() == nil {
		return rollback{err}
	}
	if wire.IsClosed() {
		return disconnection{err}
	}
	return err
}

func eachRow(scan func(pgx.Rows) error) func(pgx.Rows) error {
	return func(rows pgx.Rows) error {
		for rows.Next() {
			if err := scan(rows); err != nil {
				return err
			}
		}
		return rows.Err()
	}
}
