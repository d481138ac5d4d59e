package sqlite

import (
	"context"
	"database/sql"
	"strconv"

	sqlite3 "modernc.org/sqlite/lib"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/threads"
)

var _ threads.Joiner[*sql.Tx] = (*Store)(nil)

// Join implements [threads.Joiner], for engine.InTx. Every method of the result runs in
// tx and sees its writes. A commit that fails or conflicts is undone, and leaves tx
// usable. The exception is a failure, such as a full disk, at which SQLite rolls back
// all of tx: the error then says so, and tx is ended. A context that ends never
// interrupts a statement, since that too would roll back tx.
//
// Unless the store is read-only, Join takes the database's write lock for tx. It waits
// up to [BusyTimeout], or as long as the busy_timeout of tx's connection makes it. Until
// tx ends nobody else can write, this store included, so keep tx short. A deferred
// transaction that has read cannot wait for the lock: if another connection has written
// since, or is writing, Join fails with [problem.InvalidState], and tx must be begun
// again. A transaction begun as immediate never meets this.
//
// The main database of tx must be the store's file, or for a database in memory tx must
// come from the *sql.DB given to [FromDB]. Any other is refused with
// [problem.InvalidConfiguration]. For a store from [Open], the driver of tx must be
// modernc.org/sqlite.
func (s *Store) Join(ctx context.Context, tx *sql.Tx) (threads.Store, error) {
	if tx == nil {
		return nil, fail.Argument("tx", "nil", "the transaction is nil")
	}
	if err := s.admit(ctx); err != nil {
		return nil, err
	}
	t := &transaction{tx: tx, file: s.file}
	t.conns = poolOf(s.closing, newConn(s.file, t))
	if err := s.file.use(ctx, t.conns, func(c *conn) error { return s.enter(c, t) }); err != nil {
		return nil, s.file.explain(err, "join a transaction to")
	}
	within := &Store{file: s.file, joined: t, closing: s.closing}
	return joinedStore{within, within}, nil
}

// A joinedStore hides Close and Join.
type joinedStore struct {
	threads.Store
	threads.ByteLimiter
}

// enter checks a transaction and takes the lock. It reads no table before it has that,
// or it would itself make a deferred transaction one that cannot wait.
func (s *Store) enter(c *conn, t *transaction) error {
	if err := s.recognise(c, t.tx); err != nil {
		return err
	}
	if err := t.checkOpen(c); err != nil {
		return err
	}
	var lockErr error
	if !s.file.readOnly {
		lockErr = t.lock(c)
	}
	if busy(lockErr) || ours(lockErr) {
		return lockErr
	}
	// A format that we do not know explains a failure to lock better than SQLite does.
	if err := s.file.checkFormat(c); says(err, "no such table") {
		return fail.Argument("tx", "", "cannot join the transaction: its database lacks the tables of %s", s.file)
	} else if err != nil {
		return err
	}
	if primary(lockErr) == sqlite3.SQLITE_READONLY {
		return nil // It can still read.
	}
	return lockErr
}

// recognise refuses a transaction of another database.
func (s *Store) recognise(c *conn, tx *sql.Tx) error {
	path, err := mainFile(c)
	if says(err, "syntax") {
		refusal := fail.Argument("tx", "", "the transaction is of another database than %s: one that is not SQLite", s.file)
		refusal.Err = err
		return refusal
	} else if err != nil {
		return err
	}
	if same, err := s.identity.matches(tx, path); same || err != nil {
		return err
	}
	other := strconv.Quote(path)
	if path == "" {
		other = "one without a file"
	}
	return fail.Argument("tx", path, "the transaction is of another database than %s: %s", s.file, other)
}
