package sqlite

import (
	"context"
	"database/sql"
	"net/url"
	"path/filepath"
	"testing"

	"github.com/parley-engine/parley/threads"
)

// Parameters of a host's DSN.
const (
	walMode   = "_pragma=journal_mode(WAL)&"
	patient   = "_pragma=busy_timeout(3600000)&"
	immediate = "_txlock=immediate&"
	unsynced  = "_pragma=synchronous(OFF)&"
)

// journals are the DSN parameters for each journal mode.
var journals = map[string]string{"wal": walMode, "delete": ""}

// hostSchema takes the names and header fields that a store in its own file uses.
const hostSchema = `
	PRAGMA application_id = 7;
	PRAGMA user_version = 42;
	CREATE TABLE orders (id TEXT PRIMARY KEY);
	CREATE TABLE threads (title);
	CREATE TABLE outbox (letter);
	CREATE INDEX marks_by_id ON outbox (letter);
	INSERT INTO threads VALUES ('the host''s')`

// connectHost opens a database as a host would.
func connectHost(t testing.TB, path, parameters string) *sql.DB {
	t.Helper()
	db, err := sql.Open("sqlite", "file:"+(&url.URL{Path: filepath.ToSlash(path)}).EscapedPath()+"?"+parameters)
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	return db
}

// newHost returns a database with the host's own tables, and its path.
func newHost(t testing.TB, parameters string) (*sql.DB, string) {
	t.Helper()
	path := newPath(t)
	db := connectHost(t, path, parameters)
	run(t, db, hostSchema)
	return db, path
}

func fromDB(t testing.TB, db *sql.DB, options ...Option) *Store {
	t.Helper()
	s, err := FromDB(t.Context(), db, options...)
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

func begin(t testing.TB, db *sql.DB) *sql.Tx {
	t.Helper()
	tx, err := db.Begin()
	must(t, err)
	t.Cleanup(func() { _ = tx.Rollback() }) // Most have ended by then.
	return tx
}

func join(t testing.TB, s *Store, tx *sql.Tx) threads.Store {
	t.Helper()
	joined, err := s.Join(t.Context(), tx)
	must(t, err)
	return joined
}

func joinError(t *testing.T, s *Store, tx *sql.Tx) error {
	_, err := s.Join(t.Context(), tx)
	return err
}

func run(t testing.TB, on runner, script string) {
	t.Helper()
	_, err := on.ExecContext(t.Context(), script)
	must(t, err)
}

type asker interface {
	QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row
}

func ask(t *testing.T, on asker, query string) (answer string) {
	t.Helper()
	must(t, on.QueryRowContext(t.Context(), query).Scan(&answer))
	return answer
}

func wantAnswer(t *testing.T, on asker, query, want string) {
	t.Helper()
	if got := ask(t, on, query); got != want {
		t.Fatalf("%s gives %q, want %q", query, got, want)
	}
}

// everyCall returns the error of each of a store's methods.
func everyCall(ctx context.Context, s threads.Store) []error {
	errs := []error{s.Commit(ctx, first("t"))}
	add := func(_ any, err error) { errs = append(errs, err) }
	add(s.Find(ctx, "alice", "bob", "m"))
	add(s.Outbox(ctx, key("t"), 1, 1))
	add(s.List(ctx, threads.Filter{}, threads.Key{}, 1))
	add(s.Count(ctx, "alice", "bob"))
	_, _, loadErr := s.Load(ctx, key("t"), nil)
	_, _, claimErr := s.Claim(ctx, noon, noon, 1)
	return append(errs, loadErr, claimErr)
}
