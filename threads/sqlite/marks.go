package sqlite

import (
	"context"
	"crypto/sha256"
	"encoding/binary"

	"github.com/parley-engine/parley/internal/shortid"
	"github.com/parley-engine/parley/threads"
)

// Marks are in two tables: the old ones that format 1 wrote, and the rest. If a thread has
// an id in both, the old mark stands.
const (
	insertMark  = `INSERT OR IGNORE INTO @party_marks (thread, id, value, party) VALUES (?, ?, ?, ?)`
	updateParty = `UPDATE OR FAIL @party_marks SET party = ? WHERE thread = ?`

	selectOldMark = `SELECT value FROM @marks WHERE thread = ? AND id = ?`
	selectMark    = selectOldMark + ` UNION ALL SELECT value FROM @party_marks WHERE thread = ? AND id = ?`

	// CROSS JOIN fixes the order: from the mark to its thread, not through all of self's.
	selectOldMarked = `
		SELECT t.id FROM @marks m CROSS JOIN @threads t ON number = thread
		WHERE m.id = ? AND self = ? AND peer = ?`
	selectMarked = `
		SELECT t.id FROM @party_marks m CROSS JOIN @threads t ON number = thread
		WHERE party = ? AND m.id = ? AND self = ? AND peer = ?`
)

// markColumn returns a message id as it is stored. Marks are most of a file that keeps its threads.
func markColumn(id string) []byte { return shortid.Append(nil, id) }

// partyColumn returns what stands for self and peer in the index of marks, where it keeps
// one peer's together. Its 48 bits take little room, and a peer cannot well choose a name
// that has another's. Two that did have the same would only slow each other's Find.
func partyColumn(self, peer string) int64 {
	digest := sha256.Sum256([]byte(self + "\x00" + peer))
	return int64(binary.BigEndian.Uint64(digest[:])) >> 16
}

func addMarks(c *conn, number int64, rec *threads.Record, marks []threads.Mark) error {
	if len(marks) == 0 {
		return nil
	}
	party := partyColumn(rec.Key.Self, rec.Peer)
	for _, mark := range marks {
		if err := c.exec(insertMark, number, markColumn(mark.ID), mark.Value, party); err != nil {
			return err
		}
	}
	return nil
}

func loadMarks(c *conn, key threads.Key, number int64, ids []string) (marks []threads.Mark, err error) {
	for _, id := range ids {
		visit := func(r row) error {
			value, ok := r[0].(int64)
			if !ok {
				return corrupt(key, "marks")
			}
			marks = append(marks, threads.Mark{ID: id, Value: value})
			return errEnough
		}
		stored := markColumn(id)
		err := c.query(selectMark, visit, number, stored, number, stored)
		if c.file.unmigrated(err) {
			err = c.query(selectOldMark, visit, number, stored)
		}
		if err != nil {
			return nil, err
		}
	}
	return marks, nil
}

// Find implements [threads.Store]. Its cost does not depend on how many threads have
// seen the message id.
func (s *Store) Find(ctx context.Context, self, peer, id string) (threads.Key, error) {
	var thread string
	visit := func(r row) error {
		if thread, _ = r[0].(string); thread == "" {
			return nil
		}
		return errEnough
	}
	err := s.read(ctx, func(c *conn) error {
		// In this order, a mark that is moved meanwhile is not missed.
		if err := c.query(selectOldMarked, visit, markColumn(id), self, peer); err != nil || thread != "" {
			return err
		}
		if err := c.query(selectMarked, visit, partyColumn(self, peer), markColumn(id), self, peer); !c.file.unmigrated(err) {
			return err
		}
		return nil
	})
	switch {
	case err != nil:
		return threads.Key{}, err
	case thread == "":
		return threads.Key{}, threads.ErrNotFound
	}
	return threads.Key{Self: self, ID: thread}, nil
}

// unmigrated reports whether a query failed because the file is still in format 1. That is
// not settled at opening, since another process may migrate it at any moment.
func (f *file) unmigrated(err error) bool { return f.readOnly && says(err, "no such table") }
