package sqlite

import (
	"context"
	"slices"

	"github.com/parley-engine/parley/threads"
)

const (
	selectThread = selectRecords + `WHERE self = ? AND id = ?`
	selectMark   = `SELECT value FROM @marks WHERE thread = ? AND id = ?`
	// CROSS JOIN fixes the order: from the mark to its thread, not through all of self's.
	selectMarked = `
		SELECT @threads.id FROM @marks CROSS JOIN @threads ON number = thread
		WHERE @marks.id = ? AND self = ? AND peer = ?`
	selectItems = `
		SELECT seq, @outbox.value FROM @threads CROSS JOIN @outbox ON thread = number
		WHERE self = ? AND id = ? AND seq >= ? ORDER BY seq`
	selectCount = `SELECT count FROM @open_counts WHERE self = ? AND peer = ?`
)

// Load implements [threads.Store].
func (s *Store) Load(ctx context.Context, key threads.Key, ids []string) (threads.Record, []threads.Mark, error) {
	var (
		found  bool
		number int64
		rec    threads.Record
		marks  []threads.Mark
	)
	err := s.read(ctx, func(c *conn) error {
		return c.query(selectThread, func(r row) (err error) {
			found = true
			number, rec = record(r)
			marks, err = loadMarks(c, key, number, ids)
			return err
		}, key.Self, key.ID)
	})
	switch {
	case err != nil:
		return threads.Record{}, nil, err
	case !found:
		return threads.Record{}, nil, threads.ErrNotFound
	}
	return rec, marks, nil
}

func loadMarks(c *conn, key threads.Key, number int64, ids []string) (marks []threads.Mark, err error) {
	if len(ids) > 1 {
		ids = slices.Compact(slices.Sorted(slices.Values(ids)))
	}
	for _, id := range ids {
		err := c.query(selectMark, func(r row) error {
			value, ok := r[0].(int64)
			if !ok {
				return corrupt(key, "marks")
			}
			marks = append(marks, threads.Mark{ID: id, Value: value})
			return errEnough
		}, number, markColumn(id))
		if err != nil {
			return nil, err
		}
	}
	return marks, nil
}

// Find implements [threads.Store]. Its cost grows with the number of threads that
// have seen the same message id.
func (s *Store) Find(ctx context.Context, self, peer, id string) (threads.Key, error) {
	var thread string
	err := s.readFrom(ctx, s.searchers, func(c *conn) error {
		return c.query(selectMarked, func(r row) error {
			if thread, _ = r[0].(string); thread == "" {
				return nil
			}
			return errEnough
		}, markColumn(id), self, peer)
	})
	switch {
	case err != nil:
		return threads.Key{}, err
	case thread == "":
		return threads.Key{}, threads.ErrNotFound
	}
	return threads.Key{Self: self, ID: thread}, nil
}

// Outbox implements [threads.Store].
func (s *Store) Outbox(ctx context.Context, key threads.Key, from int64, limit int) ([]threads.Item, error) {
	if limit < 1 {
		return nil, s.admit(ctx)
	}
	var items []threads.Item
	err := s.read(ctx, func(c *conn) error {
		return c.query(selectItems, func(r row) error {
			sound := true
			items = append(items, threads.Item{Seq: column[int64](r[0], &sound), Value: string(column[[]byte](r[1], &sound))})
			if !sound {
				return corrupt(key, "outbox")
			}
			return enoughAt(len(items), limit)
		}, key.Self, key.ID, from)
	})
	if err != nil {
		return nil, err
	}
	return items, nil
}

// Count implements [threads.Store].
func (s *Store) Count(ctx context.Context, self, peer string) (int, error) {
	var count int64
	err := s.read(ctx, func(c *conn) (err error) {
		count, _, err = c.integer(selectCount, self, peer)
		return err
	})
	return int(count), err
}
