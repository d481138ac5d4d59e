package sqlite

import (
	"context"
	"database/sql/driver"
	"errors"
	"io"
)

// A conn is a connection that keeps its statements prepared, for one goroutine at
// a time. It calls the driver directly: database/sql would add locks, copies and a
// goroutine to each query, and would replace a connection behind our back.
type conn struct {
	driver     driver.Conn
	statements map[string]statement
	args       []driver.NamedValue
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
	s, err := c.driver.Prepare(query)
	if err != nil {
		return nil, err
	}
	c.statements[query] = s.(statement)
	return c.statements[query], nil
}

func (c *conn) exec(query string, args ...any) error {
	_, err := c.insert(query, args...)
	return err
}

// insert is exec that returns the rowid of the new row.
func (c *conn) insert(query string, args ...any) (int64, error) {
	s, err := c.prepare(query, args)
	if err != nil {
		return 0, err
	}
	result, err := s.ExecContext(context.Background(), c.args)
	if err != nil {
		return 0, err
	}
	return result.LastInsertId()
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

// transact runs work under the write lock, and keeps all that it did or nothing.
func (c *conn) transact(work func() error) error {
	if err := c.exec("BEGIN IMMEDIATE"); err != nil {
		return err
	}
	err := work()
	if err == nil {
		err = c.exec("COMMIT")
	}
	if err != nil {
		_ = c.exec("ROLLBACK") // It fails if the error has rolled back already.
	}
	return err
}

func (c *conn) close() (err error) {
	for _, s := range c.statements {
		err = errors.Join(err, s.Close())
	}
	return errors.Join(err, c.driver.Close())
}
