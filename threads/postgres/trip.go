package postgres

import (
	"context"

	"github.com/jackc/pgx/v5"
)

// A query is a statement that reads, and a function to call for each row.
type query struct {
	sql  string
	args []any
	scan func(pgx.Rows) error
}

// A reader runs queries in one round trip, on the pool or in the host's transaction.
type reader interface {
	read(ctx context.Context, queries ...query) error
}

// A writer runs statements, all or none, on the pool or in the host's transaction.
type writer interface {
	write(ctx context.Context, queue func(*pgx.Batch)) error
}

// read tries once more on a new connection if the first turns out to be broken.
func (s *Store) read(ctx context.Context, queries ...query) error {
	var answered bool
	attempt := func(preamble string) error {
		var batch pgx.Batch
		batch.Queue(`BEGIN ISOLATION LEVEL READ COMMITTED READ ONLY`)
		batch.Queue(pinReadSQL)
		for _, q := range queries {
			batch.Queue(preamble+q.sql, q.args...).Query(eachRow(func(row pgx.Rows) error {
				answered = true
				return q.scan(row)
			}))
		}
		return s.send(ctx, &batch, runBatch)
	}
	err := s.inStoredFormat(attempt)
	if is[disconnection](err) && !answered {
		return s.inStoredFormat(attempt)
	}
	return err
}

// write runs the statements that queue adds as one transaction, and only once.
func (s *Store) write(ctx context.Context, queue func(*pgx.Batch)) error {
	var batch pgx.Batch
	// At a stricter level, which may be the default, SKIP LOCKED fails on a changed row.
	batch.Queue(`BEGIN ISOLATION LEVEL READ COMMITTED`)
	batch.Queue(pinWriteSQL)
	queue(&batch)
	return s.send(ctx, &batch, func(ctx context.Context, conn *pgx.Conn, batch *pgx.Batch) error {
		return uncancellable(conn.PgConn(), func() error { return runBatch(ctx, conn, batch) })
	})
}

func runBatch(ctx context.Context, conn *pgx.Conn, batch *pgx.Batch) error {
	return conn.SendBatch(ctx, batch).Close()
}

// send ends the batch's transaction and runs it in one round trip.
func (s *Store) send(ctx context.Context, batch *pgx.Batch, run func(context.Context, *pgx.Conn, *pgx.Batch) error) error {
	batch.Queue(s.commitSQL)
	return s.session(ctx, func(ctx context.Context, conn *pgx.Conn) error {
		err := run(ctx, conn, batch)
		const failed = 'E'
		if wire := conn.PgConn(); err != nil && !wire.IsClosed() && wire.TxStatus() == failed && wire.Exec(ctx, `ROLLBACK`).Close() == nil {
			return rollback{err}
		}
		return err
	})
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
