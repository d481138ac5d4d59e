package sqlite

import (
	"context"
	"slices"

	"github.com/parley-engine/parley/threads"
)

// OR FAIL and OR IGNORE spare SQLite a journal for the statement: on an error we roll back anyway.
const (
	insertThread = `
		INSERT OR IGNORE INTO @threads (self, id, version, peer, protocol, status, due, undelivered, value)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)`
	// It checks all that it assumes, so it may be tried on a guess of the number. Most commits
	// leave the labels as they are, and so need not run their trigger or touch their index.
	updateThread = `
		UPDATE OR FAIL @threads SET version = version + 1, due = ?, value = ?
		WHERE number = ? AND version = ? AND self = ? AND id = ? AND peer = ? AND protocol = ? AND status = ? AND undelivered = ?`
	selectVersion = `SELECT number, version, peer = ? FROM @threads WHERE self = ? AND id = ?`
	updateLabels  = `UPDATE OR FAIL @threads SET peer = ?, protocol = ?, status = ?, undelivered = ? WHERE number = ?`
	deleteThread  = `DELETE FROM @threads WHERE number = ?`
	insertItem    = `INSERT INTO @outbox (thread, seq, value) VALUES (?, ?, ?)`
	deleteItem    = `DELETE FROM @outbox WHERE thread = ? AND seq = ?`
)

// Commit implements [threads.Store]. If the context ends while it waits, it returns
// at once, and the change may or may not be applied.
func (s *Store) Commit(ctx context.Context, change *threads.Change) error {
	if err := change.Validate(); err != nil {
		return err
	}
	own := *change
	own.Marks, own.Put, own.Remove = slices.Clone(own.Marks), slices.Clone(own.Put), slices.Clone(own.Remove)
	return s.writeSized(ctx, sizeOf(change), func(c *conn) error { return commit(c, &own) })
}

// sizeOf returns about how many bytes a change writes.
func sizeOf(change *threads.Change) int {
	const perRow = 32
	rec := &change.Record
	size := len(rec.Key.Self) + len(rec.Key.ID) + len(rec.Peer) + len(rec.Protocol) + len(rec.Value) + perRow*len(change.Remove)
	for _, mark := range change.Marks {
		size += perRow + len(mark.ID)
	}
	for _, item := range change.Put {
		size += perRow + len(item.Value)
	}
	return size
}

func commit(c *conn, change *threads.Change) error {
	rec := &change.Record
	if change.Delete {
		number, _, err := lookUp(c, rec)
		if err != nil {
			return err
		}
		return c.exec(deleteThread, number)
	}
	number, err := putRecord(c, rec)
	if err != nil {
		return err
	}
	c.file.hints.note(rec.Key, number)
	if err := addMarks(c, number, rec, change.Marks); err != nil {
		return err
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

// putRecord stores a record and returns its thread's number, mostly in one statement.
func putRecord(c *conn, rec *threads.Record) (number int64, err error) {
	var done bool
	if rec.Version == 1 {
		done, number, err = insertRecord(c, rec)
	} else {
		number = c.file.hints.guess(rec.Key)
		done, err = update(c, number, rec)
	}
	if done || err != nil {
		return number, err
	}
	number, samePeer, err := lookUp(c, rec)
	if err != nil {
		return 0, err
	}
	if err := c.exec(updateLabels, rec.Peer, string(rec.Protocol), string(rec.Status), rec.Undelivered, number); err != nil {
		return 0, err
	}
	if !samePeer {
		if err := c.exec(updateParty, partyColumn(rec.Key.Self, rec.Peer), number); err != nil {
			return 0, err
		}
	}
	_, err = update(c, number, rec)
	return number, err
}

// update stores a record in the row of some number, if that holds the version before it with the same labels.
func update(c *conn, number int64, rec *threads.Record) (done bool, err error) {
	done, _, err = c.changes(updateThread, dueColumn(rec.Due), []byte(rec.Value),
		number, rec.Version-1, rec.Key.Self, rec.Key.ID, rec.Peer, string(rec.Protocol), string(rec.Status), rec.Undelivered)
	return done, err
}

// lookUp finds the row that holds the version before a record's, or returns [threads.ErrConflict].
func lookUp(c *conn, rec *threads.Record) (number int64, samePeer bool, err error) {
	var version int64
	err = c.query(selectVersion, func(r row) error {
		sound := true
		number, version, samePeer = column[int64](r[0], &sound), column[int64](r[1], &sound), r[2] == int64(1)
		if !sound || version < 1 {
			return corrupt(rec.Key, "threads")
		}
		return errEnough
	}, rec.Peer, rec.Key.Self, rec.Key.ID)
	if err == nil && (version == 0 || version != rec.Version-1) {
		err = threads.ErrConflict
	}
	return number, samePeer, err
}

// insertRecord adds a record, unless its key has one.
func insertRecord(c *conn, rec *threads.Record) (done bool, number int64, err error) {
	return c.changes(insertThread, rec.Key.Self, rec.Key.ID, rec.Version,
		rec.Peer, string(rec.Protocol), string(rec.Status), dueColumn(rec.Due), rec.Undelivered, []byte(rec.Value))
}
