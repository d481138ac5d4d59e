package sqlite

import (
	"context"
	"slices"

	"github.com/parley-engine/parley/threads"
)

const (
	selectVersion = `SELECT number, version, peer = ? AND status = ? AND undelivered = ? FROM @threads WHERE self = ? AND id = ?`
	insertThread  = `
		INSERT INTO @threads (self, id, version, peer, protocol, status, due, undelivered, value)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)`
	// Most commits leave the labels as they are, and so need not run their trigger.
	// OR FAIL spares SQLite a journal for the statement: on an error we roll back anyway.
	updateThread = `UPDATE OR FAIL @threads SET version = ?, protocol = ?, due = ?, value = ? WHERE number = ?`
	updateLabels = `UPDATE @threads SET peer = ?, status = ?, undelivered = ? WHERE number = ?`
	deleteThread = `DELETE FROM @threads WHERE number = ?`
	insertMark   = `INSERT OR IGNORE INTO @marks (thread, id, value) VALUES (?, ?, ?)`
	insertItem   = `INSERT INTO @outbox (thread, seq, value) VALUES (?, ?, ?)`
	deleteItem   = `DELETE FROM @outbox WHERE thread = ? AND seq = ?`
)

// Commit implements [threads.Store]. If the context ends while it waits, it returns
// at once, and the change may or may not be applied.
func (s *Store) Commit(ctx context.Context, change *threads.Change) error {
	if err := change.Validate(); err != nil {
		return err
	}
	own := *change
	own.Marks, own.Put, own.Remove = slices.Clone(own.Marks), slices.Clone(own.Put), slices.Clone(own.Remove)
	return s.write(ctx, func(c *conn) error { return commit(c, &own) })
}

func commit(c *conn, change *threads.Change) error {
	rec := &change.Record
	old, err := lookUp(c, rec)
	switch {
	case err != nil:
		return err
	case old.version != rec.Version-1, change.Delete && old.version == 0:
		return threads.ErrConflict
	case change.Delete:
		return c.exec(deleteThread, old.number)
	}
	number, err := putRecord(c, old, rec)
	if err != nil {
		return err
	}
	for _, mark := range change.Marks {
		if err := c.exec(insertMark, number, markColumn(mark.ID), mark.Value); err != nil {
			return err
		}
	}
	for _, seq := range change.Remove {
		if err := c.exec(deleteItem, number, seq); err != nil {
			return err
		}
	}
	for _, item := range change.Put {
		if err := c.exec(insertItem, number, item.Seq, []byte(item.Value)); err != nil {
			return err
		}
	}
	return nil
}

// A predecessor is what a commit must know of the row that it replaces.
type predecessor struct {
	number     int64
	version    int64 // 0 if there is no row.
	sameLabels bool
}

func lookUp(c *conn, rec *threads.Record) (old predecessor, err error) {
	err = c.query(selectVersion, func(r row) error {
		sound := true
		old = predecessor{column[int64](r[0], &sound), column[int64](r[1], &sound), r[2] == int64(1)}
		if !sound || old.version < 1 {
			return corrupt(rec.Key, "threads")
		}
		return errEnough
	}, rec.Peer, string(rec.Status), rec.Undelivered, rec.Key.Self, rec.Key.ID)
	return old, err
}

// putRecord stores a record, and returns its thread's number.
func putRecord(c *conn, old predecessor, rec *threads.Record) (int64, error) {
	status, due, value := string(rec.Status), dueColumn(rec.Due), []byte(rec.Value)
	if old.version == 0 {
		return c.insert(insertThread, rec.Key.Self, rec.Key.ID, rec.Version, rec.Peer, string(rec.Protocol), status, due, rec.Undelivered, value)
	}
	if !old.sameLabels {
		if err := c.exec(updateLabels, rec.Peer, status, rec.Undelivered, old.number); err != nil {
			return 0, err
		}
	}
	return old.number, c.exec(updateThread, rec.Version, string(rec.Protocol), due, value, old.number)
}
