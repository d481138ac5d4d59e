package sqlite

import (
	"bytes"
	"context"
	"errors"
	"time"

	"github.com/parley-engine/parley/problem"
)

// maxOldMarksPerID is how many old marks of one id may stay. Their index lacks the party, so Find
// looks at the thread of each.
const maxOldMarksPerID = 4

// These bound a step, and so how long it holds the lock.
const (
	stepMarks = 4096
	stepMoves = 256
)

const (
	selectOldIDs = `SELECT id, thread FROM @marks WHERE id >= ? ORDER BY id`
	selectParty  = `SELECT self, peer FROM @threads WHERE number = ?`
	copyOldMark  = `
		INSERT OR REPLACE INTO @party_marks (thread, id, value, party)
		SELECT thread, id, value, ? FROM @marks WHERE thread = ? AND id = ?`
	deleteOldMark = `DELETE FROM @marks WHERE thread = ? AND id = ?`
)

// moveOldMarks finishes the migration to format 2: it goes through the old marks once, and moves
// those of each id beyond the few that may stay. Only the cost of Find depends on it, so the store serves
// meanwhile. Its place is in the file, where other processes share it and take it up.
//
//nolint:forbidigo // Locks are held in real time, and nothing signals that another process waits.
func (s *Store) moveOldMarks(life context.Context) {
	for {
		var more bool
		start := time.Now()
		err := s.write(life, func(c *conn) (err error) {
			more, err = moveSomeMarks(c)
			return err
		})
		pause := time.Since(start) // Others get the lock half the time.
		switch {
		case err == nil && !more, errors.Is(err, problem.UnsupportedVersion):
			return
		case err != nil:
			pause = time.Second // The disk may get room, or the lock come free.
		}
		select {
		case <-life.Done():
			return
		case <-time.After(pause):
		}
	}
}

// moveSomeMarks does the next part of [Store.moveOldMarks], and reports whether there is more.
func moveSomeMarks(c *conn) (more bool, err error) {
	var next []byte
	err = c.query("SELECT next_id FROM @migration", func(r row) error {
		next, _ = r[0].([]byte)
		return errEnough
	})
	if err != nil || next == nil {
		return false, err
	}
	surplus, next, err := findSurplus(c, next)
	if err != nil {
		return false, err
	}
	for _, mark := range surplus {
		if err := mark.move(c); err != nil {
			return false, err
		}
	}
	if next == nil {
		return false, c.exec("DELETE FROM @migration")
	}
	return true, c.exec("UPDATE @migration SET next_id = ?", next)
}

type oldMark struct {
	thread int64
	id     []byte
}

// findSurplus reads a step's worth of old marks, from some id on. Next is nil at the end.
func findSurplus(c *conn, from []byte) (surplus []oldMark, next []byte, err error) {
	var (
		last             []byte
		same, read, size int
	)
	err = c.query(selectOldIDs, func(r row) error {
		id, _ := r[0].([]byte)
		if !bytes.Equal(id, last) {
			last, same = id, 0
		}
		same, read, size = same+1, read+1, size+len(id)
		if thread, ok := r[1].(int64); ok && same > maxOldMarksPerID {
			surplus = append(surplus, oldMark{thread, id})
		}
		if read < stepMarks && len(surplus) < stepMoves && size < maxBatchBytes {
			return nil
		}
		next = id
		return errEnough
	}, from)
	return surplus, next, err
}

func (m oldMark) move(c *conn) error {
	var self, peer string
	err := c.query(selectParty, func(r row) error {
		self, _ = r[0].(string)
		peer, _ = r[1].(string)
		return errEnough
	}, m.thread)
	if err != nil {
		return err
	}
	if err := c.exec(copyOldMark, partyColumn(self, peer), m.thread, m.id); err != nil {
		return err
	}
	return c.exec(deleteOldMark, m.thread, m.id)
}
