package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

const (
	placeOrder = "INSERT INTO orders VALUES ('o')"
	// countRows gives the number of orders, threads, marks, items and counts.
	countRows = `SELECT concat((SELECT count(*) FROM orders), (SELECT count(*) FROM parley_threads),
		(SELECT count(*) FROM parley_party_marks), (SELECT count(*) FROM parley_outbox), (SELECT count(*) FROM parley_open_counts))`
)

func TestRowAndThreadAreStoredTogetherOrNotAtAll(t *testing.T) {
	for _, parameters := range []string{walMode + immediate, walMode, immediate, "", "mode=memory"} {
		t.Run(parameters, func(t *testing.T) {
			db, _ := newHost(t, parameters)
			db.SetMaxOpenConns(1)
			s := fromDB(t, db)
			for _, c := range []struct {
				end  func(*sql.Tx) error
				rows string
			}{{(*sql.Tx).Rollback, "00000"}, {(*sql.Tx).Commit, "11111"}} {
				tx := begin(t, db)
				run(t, tx, placeOrder)
				must(t, join(t, s, tx).Commit(t.Context(), first("t")))
				wantAnswer(t, tx, countRows, "11111")
				must(t, c.end(tx))
				wantAnswer(t, db, countRows, c.rows)
			}
		})
	}
}

func TestOthersSeeAThreadOnlyOnceTheHostCommits(t *testing.T) {
	db, path := newHost(t, walMode)
	for id, s := range map[string]*Store{"FromDB": fromDB(t, db), "Open": open(t, path)} {
		tx := begin(t, db)
		must(t, join(t, s, tx).Commit(t.Context(), first(id)))
		wantVersion(t, s, id, 0)
		must(t, tx.Commit())
		wantVersion(t, s, id, 1)
	}
}

func TestFailedCommitLeavesTheTransactionUsable(t *testing.T) {
	db, _ := newHost(t, walMode)
	s, tx := fromDB(t, db), begin(t, db)
	run(t, tx, "SAVEPOINT parley;"+placeOrder) // The host's savepoint may have the name of ours.
	joined := join(t, s, tx)
	must(t, joined.Commit(t.Context(), first("t")))
	if err := joined.Commit(t.Context(), first("t")); err != threads.ErrConflict { //nolint:errorlint // It must be bare.
		t.Errorf("the second commit of a version gave %v", err)
	}
	bad := first("bad")
	bad.Put = append(bad.Put, bad.Put...)
	wantProblem(t, joined.Commit(t.Context(), bad), problem.Unknown, "outbox.seq")
	run(t, tx, "RELEASE parley")
	must(t, tx.Commit())
	wantAnswer(t, db, countRows, "11111")
}

func TestContextThatEndsMidwayLeavesTheTransactionWhole(t *testing.T) {
	const slowWrite = `
		WITH RECURSIVE n (i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM n WHERE i < 10000)
		INSERT INTO outbox SELECT max(i) FROM n`
	db, _ := newHost(t, walMode)
	s, tx := fromDB(t, db), begin(t, db)
	run(t, tx, placeOrder)
	joined := join(t, s, tx).(joinedStore).Store.(*Store)
	ctx, cancel := context.WithCancel(t.Context())
	must(t, joined.write(ctx, func(c *conn) error {
		cancel()
		if err := c.scan(ctx, slowWrite, nil); !errors.Is(err, context.Canceled) {
			t.Errorf("the scan gave %v", err)
		}
		return commit(c, first("t"))
	}))
	wantProblem(t, joined.Commit(ctx, first("u")), problem.Cancellation, "cannot use")
	must(t, tx.Commit())
	wantAnswer(t, db, countRows, "11111")
	wantAnswer(t, db, "SELECT letter FROM outbox", "10000")
}

func TestTransactionOfAnotherDatabaseIsRefused(t *testing.T) {
	db, path := newHost(t, "")
	memory, _ := newHost(t, "mode=memory")
	stores := []*Store{fromDB(t, db), open(t, path), fromDB(t, memory)}
	plain, _ := newHost(t, "")
	withTables, _ := newHost(t, "")
	otherMemory, _ := newHost(t, "mode=memory")
	fromDB(t, withTables)
	fromDB(t, otherMemory)
	attaching, _ := newHost(t, "")
	run(t, attaching, "ATTACH '"+strings.ReplaceAll(path, "'", "''")+"' AS shop")
	for name, other := range map[string]*sql.DB{
		"plain": plain, "with tables": withTables, "memory": otherMemory, "attaching": attaching,
		"copy": connectHost(t, crashed(t, path), ""),
	} {
		t.Run(name, func(t *testing.T) {
			tx := begin(t, other)
			for _, s := range stores {
				wantProblem(t, joinError(t, s, tx), problem.InvalidConfiguration, "of another database")
			}
			run(t, tx, placeOrder)
			must(t, tx.Commit())
		})
	}
	wantAnswer(t, db, countRows, "00000")
}

func TestEachConnectionToMemoryIsAnotherDatabase(t *testing.T) {
	db, _ := newHost(t, "mode=memory")
	s := fromDB(t, db)
	begin(t, db)
	wantProblem(t, joinError(t, s, begin(t, db)), problem.InvalidConfiguration, "lacks the tables")
}

func TestAnotherPoolOnTheSameFileMayJoin(t *testing.T) {
	db, path := newHost(t, walMode)
	link := newPath(t)
	if err := os.Symlink(path, link); err != nil {
		t.Skip(err)
	}
	s, tx := fromDB(t, db), begin(t, connectHost(t, link, ""))
	must(t, join(t, s, tx).Commit(t.Context(), first("t")))
	must(t, tx.Commit())
	wantVersion(t, s, "t", 1)
}

func TestTransactionThatHasReadDoesNotWaitForTheLock(t *testing.T) {
	for mode, journal := range journals {
		t.Run(mode, func(t *testing.T) {
			db, _ := newHost(t, journal+patient)
			s, reader, writer := fromDB(t, db, BusyTimeout(time.Hour)), begin(t, db), begin(t, db)
			wantAnswer(t, reader, countRows, "00000")
			run(t, writer, placeOrder)
			wantProblem(t, joinError(t, s, reader), problem.InvalidState, "_txlock=immediate")
			must(t, writer.Rollback())
			must(t, join(t, s, reader).Commit(t.Context(), first("t")))
		})
	}
}

func TestTransactionThatReadBeforeACommitIsRefused(t *testing.T) {
	db, _ := newHost(t, walMode)
	s, tx := fromDB(t, db, BusyTimeout(time.Hour)), begin(t, db)
	wantAnswer(t, tx, countRows, "00000")
	must(t, s.Commit(t.Context(), first("t")))
	wantProblem(t, joinError(t, s, tx), problem.InvalidState, "roll it back and begin again")
}

func TestTransactionThatHasNotReadWaitsForTheLock(t *testing.T) {
	for mode, journal := range journals {
		t.Run(mode, func(t *testing.T) {
			db, _ := newHost(t, journal)
			calm, hasty := fromDB(t, db, BusyTimeout(time.Hour)), fromDB(t, db, BusyTimeout(5*time.Millisecond))
			writer, tx := begin(t, db), begin(t, db)
			run(t, writer, placeOrder)
			wantProblem(t, joinError(t, hasty, tx), problem.Timeout, "locked")
			ctx, cancel := context.WithTimeout(t.Context(), 5*time.Millisecond)
			defer cancel()
			if _, err := calm.Join(ctx, tx); !errors.Is(err, context.DeadlineExceeded) {
				t.Errorf("Join gave %v, want the context's error", err)
			}
			must(t, writer.Commit())
			joined := join(t, calm, tx)
			wantProblem(t, hasty.Commit(t.Context(), first("u")), problem.Timeout, "locked")
			must(t, joined.Commit(t.Context(), first("t")))
			must(t, tx.Commit())
			wantAnswer(t, db, countRows, "11111")
		})
	}
}

func TestEndedTransactionIsRefused(t *testing.T) {
	db, _ := newHost(t, "")
	s := fromDB(t, db)
	wantProblem(t, joinError(t, s, nil), problem.InvalidConfiguration, "nil")
	for _, end := range []func(*sql.Tx) error{(*sql.Tx).Commit, (*sql.Tx).Rollback} {
		tx := begin(t, db)
		joined := join(t, s, tx)
		must(t, end(tx))
		for _, err := range append(everyCall(t.Context(), joined), joinError(t, s, tx)) {
			if wantProblem(t, err, problem.InvalidState, "has ended"); !errors.Is(err, sql.ErrTxDone) {
				t.Errorf("%v is not sql.ErrTxDone", err)
			}
		}
	}
}

func TestTransactionThatSQLiteRolledBackCommitsNothing(t *testing.T) {
	db, _ := newHost(t, "")
	s, tx := fromDB(t, db), begin(t, db)
	joined := join(t, s, tx)
	if _, err := tx.Exec("INSERT OR ROLLBACK INTO orders VALUES ('o'), ('o')"); err == nil {
		t.Fatal("the same order went in twice")
	}
	wantProblem(t, joined.Commit(t.Context(), first("t")), problem.InvalidState, "rolled it back")
	wantProblem(t, joinError(t, s, tx), problem.InvalidState, "rolled it back")
	wantAnswer(t, db, countRows, "00000")
}

func TestFailureThatRollsEverythingBackEndsTheTransaction(t *testing.T) {
	db, _ := newHost(t, "")
	s, tx := fromDB(t, db), begin(t, db)
	run(t, tx, placeOrder+"; PRAGMA max_page_count = 1") // SQLite raises it to the present size.
	big := first("big")
	big.Put[0].Value = strings.Repeat("x", 1<<20)
	err := join(t, s, tx).Commit(t.Context(), big)
	wantProblem(t, err, problem.Unknown, "the whole transaction is rolled back: database or disk is full")
	if _, err := tx.Exec(placeOrder); !errors.Is(err, sql.ErrTxDone) {
		t.Errorf("the host's next statement gave %v", err)
	}
	wantAnswer(t, db, countRows, "00000")
}

func TestCommitAmidTheHostsRows(t *testing.T) {
	db, _ := newHost(t, "")
	s, tx := fromDB(t, db), begin(t, db)
	joined := join(t, s, tx)
	each := func(query string, visit func(id string)) {
		rows, err := tx.Query(query)
		must(t, err)
		for rows.Next() {
			var id string
			must(t, rows.Scan(&id))
			visit(id)
		}
		must(t, rows.Err())
	}
	each("INSERT INTO orders VALUES ('a'), ('b') RETURNING id", func(id string) {
		wantProblem(t, joined.Commit(t.Context(), first(id)), problem.InvalidState, "close its rows")
	})
	each("SELECT id FROM orders", func(id string) {
		must(t, joined.Commit(t.Context(), first(id)))
		if err := joined.Commit(t.Context(), first(id)); !errors.Is(err, threads.ErrConflict) {
			t.Errorf("the second commit of a version gave %v", err)
		}
	})
	must(t, tx.Commit())
	wantAnswer(t, db, countRows, "22221")
}

func TestReadOnlyJoinsToRead(t *testing.T) {
	db, path := newHost(t, walMode)
	s := fromDB(t, db, BusyTimeout(0))
	must(t, s.Commit(t.Context(), first("t")))
	for kind, joined := range map[problem.Kind]threads.Store{
		problem.InvalidState:         join(t, fromDB(t, db, ReadOnly()), begin(t, db)),
		problem.InvalidConfiguration: join(t, s, begin(t, connectHost(t, path, "_pragma=query_only(ON)"))),
	} {
		_, _, err := joined.Load(t.Context(), key("t"), nil)
		must(t, err)
		wantProblem(t, joined.Commit(t.Context(), first("u")), kind, "read-only")
	}
	must(t, s.Commit(t.Context(), first("u"))) // Neither has taken the lock.
}

func TestClosedStoreLeavesTheTransactionToTheHost(t *testing.T) {
	db, _ := newHost(t, "")
	s, tx := fromDB(t, db), begin(t, db)
	joined := join(t, s, tx)
	must(t, joined.Commit(t.Context(), first("t")))
	must(t, s.Close())
	for _, err := range append(everyCall(t.Context(), joined), joinError(t, s, tx)) {
		wantProblem(t, err, problem.InvalidState, "is closed")
	}
	must(t, tx.Commit())
	wantAnswer(t, db, countRows, "01111")
}

func TestNewerFormatInTheHostsDatabaseStopsWrites(t *testing.T) {
	db, _ := newHost(t, "")
	s, tx := fromDB(t, db), begin(t, db)
	joined := join(t, s, tx)
	run(t, tx, "UPDATE parley_format SET version = 99; DROP TABLE parley_threads")
	wantProblem(t, joined.Commit(t.Context(), first("t")), problem.UnsupportedVersion, "format 99")
	must(t, tx.Commit())
	wantProblem(t, s.Commit(t.Context(), first("t")), problem.UnsupportedVersion, "format 99")
	wantProblem(t, joinError(t, s, begin(t, db)), problem.UnsupportedVersion, "format 99")
}
