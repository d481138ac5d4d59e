package sqlite

import (
	"context"
	"database/sql/driver"
	"errors"
	"io"
)

// A conn is a connection that keeps its statements prepared, for one goroutine at
// a time. Its queries name our tables as [layout.spell] says.
type conn struct {
	link       link
	file       *file
	statements map[string]statement
	args       []driver.NamedValue
	stuck      bool // A transaction could not be rolled back, or a setting put back.
}

func newConn(f *file, l link) *conn {
	return &conn{link: l, file: f, statements: map[string]statement{}}
}

// A link is the way to SQLite: [direct], or through the host's database/sql.
type link interface {
	prepare(query string) (statement, error)
	Close() error
}

// A direct link is a connection of our own. It calls the driver: database/sql would add
// locks, copies and a goroutine to each query, and would replace it behind our back.
type direct struct{ driver.Conn }

func (d direct) prepare(query string) (statement, error) {
	s, err := d.Prepare(query)
	if err != nil {
		return nil, err
	}
	return s.(statement), nil
}

type statement interface {
	driver.StmtExecContext
	driver.StmtQueryContext
	io.Closer
}

// A row holds the columns of one result, each an int64, a float64, a string, a
// []byte or nil. The next result overwrites it.
type row = []driver.Value

// errEnough ends a query early, with no error. It serves instead of a bound LIMIT,
// for which SQLite would plan the statement again at every call.
var errEnough = errors.New("enough rows")

// enoughAt ends a query once it has given limit rows.
func enoughAt(rows, limit int) error {
	if rows >= limit {
		return errEnough
	}
	return nil
}

// prepare returns the statement for a query, and leaves its arguments in c.args.
func (c *conn) prepare(query string, args []any) (statement, error) {
	clear(c.args)
	c.args = c.args[:0]
	for i, arg := range args {
		c.args = append(c.args, driver.NamedValue{Ordinal: i + 1, Value: arg})
	}
	if s, ok := c.statements[query]; ok {
		return s, nil
	}
	s, err := c.link.prepare(c.file.layout.spell(query))
	if err != nil {
		return nil, err
	}
	c.statements[query] = s
	return s, nil
}

func (c *conn) exec(query string, args ...any) error {
	_, err := c.result(query, args)
	return err
}

// changes is exec that reports whether a row was changed. After an INSERT that did
// so, rowid is the new row's.
func (c *conn) changes(query string, args ...any) (changed bool, rowid int64, err error) {
	result, err := c.result(query, args)
	if err != nil {
		return false, 0, err
	}
	rows, err := result.RowsAffected()
	if err != nil {
		return false, 0, err
	}
	rowid, err = result.LastInsertId()
	return rows > 0, rowid, err
}

func (c *conn) result(query string, args []any) (driver.Result, error) {
	s, err := c.prepare(query, args)
	if err != nil {
		return nil, err
	}
	return s.ExecContext(context.Background(), c.args)
}

// query calls visit with each row. Other queries that visit makes see the same
// snapshot. It is for short ones, and cannot be interrupted.
func (c *conn) query(query string, visit func(row) error, args ...any) error {
	return c.scan(context.Background(), query, visit, args...)
}

// scan is a query that stops when the context ends, at the cost of a goroutine.
func (c *conn) scan(ctx context.Context, query string, visit func(row) error, args ...any) error {
	s, err := c.prepare(query, args)
	if err != nil {
		return err
	}
	rows, err := s.QueryContext(ctx, c.args)
	if err != nil {
		return err
	}
	r := make(row, len(rows.Columns()))
	for err == nil {
		if err = rows.Next(r); err == nil {
			err = visit(r)
		}
	}
	if closeErr := rows.Close(); errors.Is(err, io.EOF) || errors.Is(err, errEnough) {
		return closeErr
	}
	return err
}

// integer returns the first value of a query, if there is one and it is an integer.
func (c *conn) integer(query string, args ...any) (n int64, ok bool, err error) {
	err = c.query(query, func(r row) error {
		n, ok = r[0].(int64)
		return errEnough
	}, args...)
	return n, ok, err
}

// text returns the first value of a query, or "" if there is none or it is not text.
func (c *conn) text(query string) (s string, err error) {
	err = c.query(query, func(r row) error {
		s, _ = r[0].(string)
		return errEnough
	})
	return s, err
}

// transact runs work under the write lock, and keeps all that it did or nothing.
// The context bounds only the wait to commit.
func (c *conn) transact(ctx context.Context, work func() error) error {
	if err := c.exec("BEGIN IMMEDIATE"); err != nil {
		return err
	}
	err := work()
	if err == nil {
		// With a rollback journal a commit waits for the readers. To begin again would
		// let new ones in, perhaps for ever.
		if err = c.exec("COMMIT"); busy(err) {
			err = c.file.whenFree(ctx, func() error { return c.exec("COMMIT") })
		}
	}
	if err != nil {
		c.rollBack()
	}
	return err
}

// rollBack ends the transaction, unless an error has done so already.
func (c *conn) rollBack() {
	err := c.exec("ROLLBACK")
	c.stuck = err != nil && !says(err, "no transaction is active")
}

func (c *conn) close() (err error) {
	for _, s := range c.statements {
		err = errors.Join(err, s.Close())
	}
	return errors.Join(err, c.link.Close())
}
