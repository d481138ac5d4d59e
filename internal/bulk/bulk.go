// Package bulk is what the command needs of a database beyond [threads.Store], above all for
// a copy: to read all of a thread's marks, and to write a record at any version. The stores
// provide it without exporting it.
package bulk

import (
	"context"

	"github.com/parley-engine/parley/threads"
)

// An Opener opens the store at a path or URL, even if a copy into it is unfinished.
type Opener func(ctx context.Context, where string, readOnly bool) (Store, error)

// Each store's package sets its own while it is initialised.
var (
	SQLite   Opener
	Postgres Opener
)

// A Store is a database at either end of a copy. Each write is atomic and durable, and may be
// repeated. A call keeps its arguments if it fails, so the caller must not change them.
type Store interface {
	// Records lists as a [threads.ByteLimiter] does, but fails at a record that it cannot give whole.
	Records(ctx context.Context, after threads.Key, limit, bytes int) ([]threads.Record, error)
	// Read returns the next rows that some threads have in a table, thread by thread and
	// otherwise in an order of the store's own. It stops at limit, or after the row with
	// which the texts reach bytes. It returns none only at the end.
	Read(ctx context.Context, table Table, of []threads.Record, after Cursor, limit, bytes int) ([]Row, Cursor, error)

	// AddRecords stores those of the records that are missing, as they are.
	AddRecords(ctx context.Context, records []threads.Record) error
	// AddRows adds the Marks and Put of each change to a thread that AddRecords has stored.
	AddRows(ctx context.Context, changes []threads.Change) error

	// Unfinished reports whether a copy into the store has begun and not ended. Only an
	// [Opener] opens such a store.
	Unfinished(ctx context.Context) (bool, error)
	// SetUnfinished records that a copy begins or ends.
	SetUnfinished(ctx context.Context, unfinished bool) error

	// Outdated reports whether opening the store for writing would migrate it.
	Outdated(ctx context.Context) (bool, error)
	// User describes another process that is seen to use the store, or is empty.
	User(ctx context.Context) (string, error)
	// Same reports whether other is the same store, by whatever name.
	Same(other Store) bool
	Close() error
}

// A Table is one of the two in which a thread has any number of rows.
type Table int

// The tables.
const (
	Marks Table = iota
	Outbox
)

// A Row is a mark or an item.
type Row struct {
	Thread int    // Its place among the records that were asked for.
	Number int64  // A mark's Value, or an item's Seq.
	Text   string // A mark's ID, or an item's Value.
}

// A Cursor says where a read has stopped. The zero one is the start.
type Cursor struct {
	Thread int
	Mark   string // The last one's id, as the store has it.
	Seq    int64  // The last item's.
}

// Refusal is why a store whose copy is unfinished does not open.
const Refusal = "a copy into it has not finished: run parley copy again"
