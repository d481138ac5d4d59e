package sqlite

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"io"
)

// A runner is the host's *sql.Conn or *sql.Tx.
type runner interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// A hostStatement is a query that goes through database/sql, and so through whichever
// driver the host has.
type hostStatement struct {
	on    runner
	query string
	// preparer prepares the query when it is first run with arguments. One without may be
	// a script, of which some drivers prepare only the start. Nil is never to prepare.
	preparer *sql.Conn
	prepared *sql.Stmt
}

// ready prepares the statement if it should be, and returns args as database/sql takes them.
func (s *hostStatement) ready(ctx context.Context, args []driver.NamedValue) (values []any, err error) {
	if s.prepared == nil && s.preparer != nil && len(args) > 0 {
		s.prepared, err = s.preparer.PrepareContext(ctx, s.query)
	}
	values = make([]any, len(args))
	for i, arg := range args {
		values[i] = arg.Value
	}
	return values, err
}

func (s *hostStatement) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	values, err := s.ready(ctx, args)
	switch {
	case err != nil:
		return nil, err
	case s.prepared != nil:
		return s.prepared.ExecContext(ctx, values...)
	}
	return s.on.ExecContext(ctx, s.query, values...)
}

func (s *hostStatement) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	values, err := s.ready(ctx, args)
	if err != nil {
		return nil, err
	}
	var rows *sql.Rows
	if s.prepared != nil {
		rows, err = s.prepared.QueryContext(ctx, values...) //nolint:rowserrcheck // Next does.
	} else {
		rows, err = s.on.QueryContext(ctx, s.query, values...) //nolint:rowserrcheck // Next does.
	}
	if err != nil {
		return nil, err
	}
	columns, err := rows.Columns()
	if err != nil {
		_ = rows.Close() // The first error says more.
		return nil, err
	}
	return &hostRows{ctx: ctx, rows: rows, columns: columns, targets: make([]any, len(columns))}, nil
}

func (s *hostStatement) Close() error {
	if s.prepared == nil {
		return nil
	}
	return s.prepared.Close()
}

// hostRows gives the values of *sql.Rows as the driver gave them.
type hostRows struct {
	ctx     context.Context
	rows    *sql.Rows
	columns []string
	targets []any
}

func (r *hostRows) Columns() []string { return r.columns }
func (r *hostRows) Close() error      { return r.rows.Close() }

func (r *hostRows) Next(values []driver.Value) error {
	if err := r.ctx.Err(); err != nil {
		return err
	}
	if !r.rows.Next() {
		return cmp.Or(r.rows.Err(), io.EOF)
	}
	for i := range values {
		r.targets[i] = (*any)(&values[i])
	}
	return r.rows.Scan(r.targets...)
}
