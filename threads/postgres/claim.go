package postgres

import (
	"context"
	"math"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/parley-engine/parley/threads"
)

var claimSQL = `
UPDATE parley_threads SET due = $2 WHERE key = ANY(ARRAY(` +
	withinSQL(`key`, `SELECT key, record FROM parley_threads WHERE due <= $1 ORDER BY due LIMIT $3 FOR UPDATE SKIP LOCKED`, `$4`) + `))
RETURNING ` + recordColumns

const nextDueSQL = `SELECT (SELECT due FROM parley_threads WHERE due IS NOT NULL ORDER BY due LIMIT 1)`

// Claim implements [threads.Store], in one round trip. It passes over the rows
// that others hold, so replicas that sweep at once divide the work.
func (s *Store) Claim(ctx context.Context, now, until time.Time, limit int) ([]threads.Record, time.Time, error) {
	return s.ClaimWithin(ctx, now, until, limit, math.MaxInt)
}

// ClaimWithin implements [threads.ByteLimiter].
func (s *Store) ClaimWithin(ctx context.Context, now, until time.Time, limit, bytes int) ([]threads.Record, time.Time, error) {
	claimed, next, err := s.claim(ctx, s, true, now, until, limit, bytes)
	if !next.IsZero() && !next.After(now) {
		s.evictStalled() // What is still due may have been passed over.
	}
	return claimed, next, err
}

func (s *Store) claim(ctx context.Context, in writer, tidy bool, now, until time.Time, limit, bytes int) ([]threads.Record, time.Time, error) {
	if s.settings.readOnly {
		return nil, time.Time{}, errReadOnly()
	}
	var (
		claimed []threads.Record
		next    pgtype.Int8
	)
	err := in.write(ctx, func(batch *pgx.Batch) {
		batch.Queue(claimSQL, now.UnixMicro(), micros(until), max(limit, 0), bytes).Query(eachRow(collect(&claimed)))
		batch.Queue(nextDueSQL).QueryRow(func(row pgx.Row) error { return row.Scan(&next) })
		if tidy {
			batch.Queue(tidyCountsSQL)
		}
	})
	if err != nil {
		return nil, time.Time{}, translate(err, "cannot claim threads in Postgres")
	}
	return claimed, instant(next), nil
}
