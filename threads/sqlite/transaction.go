package sqlite

import (
	"context"
	"database/sql"
	"errors"

	sqlite3 "modernc.org/sqlite/lib"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A transaction is the link through the host's *sql.Tx. It changes no setting, since
// the transaction may end at any moment and take its connection back to the pool.
type transaction struct {
	tx    *sql.Tx
	file  *file
	conns *pool // The one connection.
}

func (t *transaction) prepare(query string) (statement, error) {
	return &hostStatement{on: t, query: query}, nil
}

// Close leaves the transaction to the host.
func (*transaction) Close() error { return nil }

// ExecContext hides the context's end: SQLite answers an interrupted write by rolling
// back the whole transaction.
func (t *transaction) ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error) {
	return t.tx.ExecContext(context.WithoutCancel(ctx), query, args...)
}

// QueryContext does too: an interrupt strikes every statement on the connection.
func (t *transaction) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	return t.tx.QueryContext(context.WithoutCancel(ctx), query, args...)
}

// checkOpen fails if SQLite has rolled the transaction back, which database/sql does not
// notice. What we wrote then would be committed at once, without the host's rows.
func (t *transaction) checkOpen(c *conn) error {
	switch err := c.exec("BEGIN"); {
	case says(err, "within a transaction"):
		return nil
	case err != nil:
		return err
	}
	return unusable(c.exec("ROLLBACK"), "cannot use %s: the transaction has ended: SQLite rolled it back at an earlier error", t.file)
}

// lock takes the write lock, by a write that changes nothing. The error is a busy one
// only if waiting may help.
func (t *transaction) lock(c *conn) error {
	err := c.exec("UPDATE main.@threads SET version = version WHERE 0")
	if busy(err) && hasRead(c) {
		return unusable(err, "cannot write to %s: the transaction began by reading, and another connection has written since or is writing: "+
			"roll it back and begin again, best as an immediate transaction (_txlock=immediate)", t.file)
	}
	return err
}

// hasRead reports whether the connection holds a snapshot. To wait with one is in vain,
// and with a rollback journal it stalls the writer too. SQL has no query for this, but in
// any journal mode a checkpoint is refused just then. One in this mode copies nothing.
func hasRead(c *conn) bool {
	return primary(c.exec("PRAGMA main.wal_checkpoint(NOOP)")) == sqlite3.SQLITE_LOCKED
}

// write runs apply in a savepoint, and keeps all that it did or nothing.
func (t *transaction) write(ctx context.Context, apply func(*conn) error) error {
	c, err := t.conns.take(ctx)
	if err != nil {
		return err
	}
	defer t.conns.give(c)
	if err := t.checkOpen(c); err != nil {
		return err
	}
	if err := t.file.checkFormat(c); err != nil {
		return err
	}
	if err := c.exec("SAVEPOINT parley"); says(err, "statements in progress") {
		return unusable(err, "cannot write to %s: a statement of the transaction is still writing: close its rows first", t.file)
	} else if err != nil {
		return err
	}
	if err = apply(c); err == nil {
		err = c.exec("RELEASE parley")
	}
	if err != nil {
		return t.undo(c, err)
	}
	return nil
}

// undo takes back a write that failed. If it cannot, it ends the transaction: either that
// holds half a change, or SQLite has rolled it back and would commit the host's next
// statement by itself.
func (t *transaction) undo(c *conn, cause error) error {
	err := c.exec("ROLLBACK TO parley")
	if err == nil {
		err = c.exec("RELEASE parley")
	}
	switch {
	case err == nil:
		return cause
	case errors.Is(err, sql.ErrTxDone):
		return err
	case errors.Is(cause, threads.ErrConflict):
		cause = err // A conflict must not show, or the caller would try again.
	}
	_ = t.tx.Rollback() // It fails if SQLite has rolled back, and ends tx all the same.
	return &problem.Error{Kind: problem.Unknown, Text: "cannot write to " + t.file.String() + ", and the whole transaction is rolled back", Err: cause}
}
