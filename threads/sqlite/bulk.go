package sqlite

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/parley-engine/parley/internal/bulk"
	"github.com/parley-engine/parley/internal/shortid"
	"github.com/parley-engine/parley/threads"
)

func init() { bulk.SQLite = openBulk }

// copyingTable exists while a copy into the store is unfinished. It has this name in either layout.
const copyingTable = prefix + "copying"

const (
	selectAllRecords = selectRecords + `WHERE (self, id) > (?, ?) ORDER BY self, id`
	selectNumber     = `SELECT number FROM @threads WHERE self = ? AND id = ?`
	selectOldMarks   = `SELECT value, id FROM @marks WHERE thread = ?1 AND id > ?2`
	selectAllMarks   = selectOldMarks + `
		UNION ALL SELECT value, id FROM @party_marks p
		WHERE thread = ?1 AND id > ?2 AND NOT EXISTS (SELECT 1 FROM @marks WHERE thread = ?1 AND id = p.id)`
	selectAllItems = `SELECT seq, value FROM @outbox WHERE thread = ? AND seq > ? ORDER BY seq`

	copyItem = `INSERT OR IGNORE INTO @outbox (thread, seq, value) VALUES (?, ?, ?)`
)

// A bulkStore is a [bulk.Store].
type bulkStore struct {
	*Store
	// handle is for asking about locks. It is closed last, since that drops all of this process's.
	handle *os.File
}

func openBulk(ctx context.Context, path string, readOnly bool) (bulk.Store, error) {
	s, err := Open(ctx, path, func(c *config) { c.readOnly, c.forCopy = readOnly, true })
	if err != nil {
		return nil, err
	}
	handle, err := os.Open(s.file.path)
	if err != nil {
		_ = s.Close() // The first error says more.
		return nil, s.file.explain(err, "open")
	}
	return bulkStore{s, handle}, nil
}

func (b bulkStore) Close() error { return errors.Join(b.Store.Close(), b.handle.Close()) }

func (b bulkStore) Same(other bulk.Store) bool {
	o, ok := other.(bulkStore)
	return ok && os.SameFile(b.identity.file, o.identity.file)
}

func (b bulkStore) User(context.Context) (string, error) {
	switch pid := lockHolder(b.handle); {
	case pid > 0:
		return fmt.Sprintf("process %d has its file open", pid), nil
	case pid < 0:
		return "another process has its file open", nil
	}
	return "", nil
}

func (b bulkStore) Unfinished(ctx context.Context) (bool, error) {
	var found bool
	err := b.read(ctx, func(c *conn) (err error) {
		_, found, err = c.integer("SELECT 1 FROM sqlite_master WHERE name = ?", copyingTable)
		return err
	})
	return err == nil && found, err
}

func (b bulkStore) SetUnfinished(ctx context.Context, unfinished bool) error {
	return b.write(ctx, func(c *conn) error {
		if unfinished {
			return c.exec("CREATE TABLE IF NOT EXISTS " + copyingTable + " (unused)")
		}
		return c.exec("DROP TABLE IF EXISTS " + copyingTable)
	})
}

func (b bulkStore) Outdated(ctx context.Context) (bool, error) {
	var found format
	err := b.read(ctx, func(c *conn) (err error) {
		found, err = b.file.format(c)
		return err
	})
	return err == nil && found.version < len(migrations), err
}

func (b bulkStore) Records(ctx context.Context, after threads.Key, limit, bytes int) ([]threads.Record, error) {
	var found page
	err := b.read(ctx, func(c *conn) error {
		found = page{limit: limit, bytes: bytes, strict: true}
		return c.query(selectAllRecords, found.add, after.Self, after.ID)
	})
	if err != nil {
		return nil, err
	}
	return found.records, nil
}

func (b bulkStore) Read(ctx context.Context, table bulk.Table, of []threads.Record, after bulk.Cursor, limit, bytes int) ([]bulk.Row, bulk.Cursor, error) {
	var found rowPage
	err := b.read(ctx, func(c *conn) error {
		found = rowPage{table: table, limit: limit, bytes: bytes}
		for from := after; from.Thread < len(of) && !found.full(); from = (bulk.Cursor{Thread: from.Thread + 1}) {
			if err := found.read(c, of[from.Thread].Key, from); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, bulk.Cursor{}, err
	}
	return found.rows, found.last, nil
}

// A rowPage gathers marks or items, as a [page] does records.
type rowPage struct {
	table        bulk.Table
	limit, bytes int
	rows         []bulk.Row
	last         bulk.Cursor
}

func (p *rowPage) full() bool { return len(p.rows) >= p.limit || p.bytes <= 0 }

// read adds the rows of one thread.
func (p *rowPage) read(c *conn, key threads.Key, from bulk.Cursor) error {
	number, ok, err := c.integer(selectNumber, key.Self, key.ID)
	if !ok {
		return err
	}
	add := func(r row) error {
		sound, table := true, "outbox"
		next := bulk.Row{Thread: from.Thread, Number: column[int64](r[0], &sound), Text: string(column[[]byte](r[1], &sound))}
		p.last = bulk.Cursor{Thread: from.Thread, Seq: next.Number}
		if p.table == bulk.Marks {
			table, p.last.Mark, next.Text = "marks", next.Text, shortid.Expand(next.Text)
		}
		if !sound {
			return corrupt(key, table)
		}
		if p.rows, p.bytes = append(p.rows, next), p.bytes-len(next.Text); p.full() {
			return errEnough
		}
		return nil
	}
	if p.table == bulk.Outbox {
		return c.query(selectAllItems, add, number, from.Seq)
	}
	err = c.query(selectAllMarks+` ORDER BY id`, add, number, []byte(from.Mark))
	if c.file.unmigrated(err) {
		err = c.query(selectOldMarks+` ORDER BY id`, add, number, []byte(from.Mark))
	}
	return err
}

func (b bulkStore) AddRecords(ctx context.Context, records []threads.Record) error {
	return b.write(ctx, func(c *conn) error {
		for _, rec := range records {
			if _, _, err := insertRecord(c, &rec); err != nil {
				return err
			}
		}
		return nil
	})
}

func (b bulkStore) AddRows(ctx context.Context, changes []threads.Change) error {
	return b.write(ctx, func(c *conn) error {
		for i := range changes {
			if err := addRows(c, &changes[i]); err != nil {
				return err
			}
		}
		return nil
	})
}

func addRows(c *conn, change *threads.Change) error {
	rec := &change.Record
	number, ok, err := c.integer(selectNumber, rec.Key.Self, rec.Key.ID)
	if !ok {
		return cmp.Or(err, threads.ErrNotFound)
	}
	for _, item := range change.Put {
		if err := c.exec(copyItem, number, item.Seq, []byte(item.Value)); err != nil {
			return err
		}
	}
	return addMarks(c, number, rec, change.Marks)
}
