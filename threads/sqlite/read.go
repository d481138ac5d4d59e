package sqlite

import (
	"context"
	"slices"

	"github.com/parley-engine/parley/threads"
)

const (
	selectThread = selectRecords + `WHERE self = ? AND id = ?`
	selectItems  = `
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
	ids = slices.Clone(ids) // The read may outlast the call.
	slices.Sort(ids)
	ids = slices.Compact(ids)
	err := s.read(ctx, func(c *conn) error {
		return c.query(selectThread, func(r row) (err error) {
			found = true
			number, rec, _ = record(r)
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
	s.file.hints.note(key, number)
	return rec, marks, nil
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
	if err != nil {
		return 0, err
	}
	return int(count), nil
}
