package sqlite

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"strconv"
	"time"
)

// leastPoolWait is there because database/sql cannot be asked for a connection only if one is idle.
const leastPoolWait = 100 * time.Millisecond

// A lender borrows connections from the host's pool, each for one read or transaction.
type lender struct {
	life context.Context // It ends when the store is closed.
	file *file
	db   *sql.DB
}

// wait runs a call that waits for the pool, under a context that bounds it.
func (l *lender) wait(ctx context.Context, call func(context.Context) error) error {
	patience, stop := context.WithTimeout(ctx, max(l.file.busyTimeout, leastPoolWait))
	defer stop()
	defer context.AfterFunc(l.life, stop)()
	switch err := call(patience); {
	case err == nil || patience.Err() == nil:
		return err
	case l.life.Err() != nil:
		return l.file.closed()
	case ctx.Err() != nil:
		return ctx.Err()
	}
	return l.file.timeout(nil, "cannot use "+l.file.String()+
		": no connection of the pool came free; while you hold a transaction, make your calls through engine.InTx")
}

func (l *lender) take(ctx context.Context) (*conn, error) {
	borrowed := new(loan)
	err := l.wait(ctx, func(ctx context.Context) (err error) {
		borrowed.conn, err = l.db.Conn(ctx)
		return err
	})
	if err != nil {
		return nil, err
	}
	c := newConn(l.file, borrowed)
	if err := borrowed.stopWaiting(c); err != nil {
		l.give(c)
		return nil, err
	}
	return c, nil
}

func (l *lender) give(c *conn) {
	c.link.(*loan).spoiled = c.stuck
	_ = c.close() // What was read or committed stands.
}

// close leaves the pool to the host.
func (*lender) close() error { return nil }

// A loan is the link through one connection of the host's pool.
type loan struct {
	conn        *sql.Conn
	busyTimeout int64 // The host's, in milliseconds.
	spoiled     bool  // The connection is not as the host left it.
}

// stopWaiting turns SQLite's busy handler off until Close, leaving all waits to [file.whenFree].
func (l *loan) stopWaiting(c *conn) (err error) {
	if l.busyTimeout, _, err = c.integer("PRAGMA busy_timeout"); err != nil || l.busyTimeout == 0 {
		return err
	}
	return l.setBusyTimeout(0)
}

func (l *loan) setBusyTimeout(ms int64) error {
	_, err := l.conn.ExecContext(context.Background(), "PRAGMA busy_timeout = "+strconv.FormatInt(ms, 10))
	return err
}

func (l *loan) prepare(query string) (statement, error) {
	return &hostStatement{on: l.conn, query: query, preparer: l.conn}, nil
}

// Close returns the connection to the pool as it came, or else has the pool discard it.
func (l *loan) Close() (err error) {
	if l.busyTimeout != 0 {
		err = l.setBusyTimeout(l.busyTimeout)
	}
	if err != nil || l.spoiled {
		return errors.Join(err, l.conn.Raw(func(any) error { return driver.ErrBadConn }))
	}
	return l.conn.Close()
}
