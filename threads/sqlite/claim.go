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
	if err := s.admitWrite(ctx); err != nil {
		return nil, time.Time{}, err
	}
	var next time.Time
	err := s.read(ctx, func(c *conn) (err error) {
		next, err = nextDue(c)
		return err
	})
	if err != nil || limit < 1 || next.IsZero() || next.After(now) {
		return nil, next, err
	}
	var claimed []threads.Record
	err = s.write(ctx, func(c *conn) (err error) {
		if claimed, err = claim(c, now, until, limit); err == nil {
			next, err = nextDue(c)
		}
		return err
	})
	if err != nil {
		return nil, time.Time{}, err
	}
	return claimed, next, nil
}

func claim(c *conn, now, until time.Time, limit int) (claimed []threads.Record, err error) {
	// The rows are moved only once all are read, or the query might meet one again.
	var numbers []int64
	err = c.query(selectDue, func(r row) error {
		number, rec := record(r)
		numbers, claimed = append(numbers, number), append(claimed, rec)
		return enoughAt(len(claimed), limit)
	}, micros(now))
	if err != nil {
		return nil, err
	}
	for _, number := range numbers {
		if err := c.exec(updateDue, dueColumn(until), number); err != nil {
			return nil, err
		}
	}
	return claimed, nil
}

func nextDue(c *conn) (time.Time, error) {
	// The bound leaves out a due that is no number, since those sort last.
	due, ok, err := c.integer(selectNext, int64(math.MaxInt64))
	if !ok {
		return time.Time{}, err
	}
	return instant(due), err
}
