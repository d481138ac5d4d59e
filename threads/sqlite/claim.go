package sqlite

import (
	"context"
	"math"
	"time"

	"github.com/parley-engine/parley/threads"
)

const (
	selectDue  = selectRecords + `WHERE due <= ? ORDER BY due`
	selectNext = `SELECT CAST(due AS INTEGER) FROM @threads WHERE due <= ? ORDER BY due`
	updateDue  = `UPDATE OR FAIL @threads SET due = ? WHERE number = ?`
)

// Claim implements [threads.Store]. It takes the records that have been due
// longest, and takes no write lock if none is due.
func (s *Store) Claim(ctx context.Context, now, until time.Time, limit int) ([]threads.Record, time.Time, error) {
	return s.ClaimWithin(ctx, now, until, limit, math.MaxInt)
}

// ClaimWithin implements [threads.ByteLimiter].
func (s *Store) ClaimWithin(ctx context.Context, now, until time.Time, limit, bytes int) ([]threads.Record, time.Time, error) {
	if err := s.admitWrite(ctx); err != nil {
		return nil, time.Time{}, err
	}
	var next time.Time
	err := s.read(ctx, func(c *conn) (err error) {
		next, err = nextDue(c)
		return err
	})
	if err != nil {
		return nil, time.Time{}, err
	}
	if limit < 1 || next.IsZero() || next.After(now) {
		return nil, next, nil
	}
	var claimed []threads.Record
	err = s.write(ctx, func(c *conn) (err error) {
		if claimed, err = claim(c, now, until, page{limit: limit, bytes: bytes}); err == nil {
			next, err = nextDue(c)
		}
		return err
	})
	if err != nil {
		return nil, time.Time{}, err
	}
	return claimed, next, nil
}

func claim(c *conn, now, until time.Time, due page) ([]threads.Record, error) {
	// The rows are moved only once all are read, or the query might meet one again.
	if err := c.query(selectDue, due.add, micros(now)); err != nil {
		return nil, err
	}
	for i, number := range due.numbers {
		if err := c.exec(updateDue, dueColumn(until), number); err != nil {
			return nil, err
		}
		c.file.hints.note(due.records[i].Key, number)
	}
	return due.records, nil
}

func nextDue(c *conn) (time.Time, error) {
	// The bound leaves out a due that is no number, since those sort last.
	due, ok, err := c.integer(selectNext, int64(math.MaxInt64))
	if !ok {
		return time.Time{}, err
	}
	return instant(due), err
}
