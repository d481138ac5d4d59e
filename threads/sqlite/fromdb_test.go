package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func TestFromDBLeavesTheHostAsItWas(t *testing.T) {
	const state = `
		SELECT concat_ws('|', application_id, user_version, journal_mode, timeout, synchronous, cache_size,
			(SELECT group_concat(title) FROM threads),
			(SELECT group_concat(sql) FROM sqlite_schema WHERE name NOT GLOB 'parley_*'))
		FROM pragma_application_id, pragma_user_version, pragma_journal_mode, pragma_busy_timeout, pragma_synchronous, pragma_cache_size`
	for mode, journal := range journals {
		t.Run(mode, func(t *testing.T) {
			db, _ := newHost(t, journal+patient)
			db.SetMaxOpenConns(1)
			run(t, db, "PRAGMA busy_timeout = 1234") // A connection that replaced this one would not have it.
			before := ask(t, db, state)
			s := fromDB(t, db)
			must(t, errors.Join(everyCall(t.Context(), s)...))
			bad := first("bad")
			bad.Put = append(bad.Put, bad.Put...)
			wantProblem(t, s.Commit(t.Context(), bad), problem.Unknown, "parley_outbox.seq")
			must(t, s.Close())
			wantAnswer(t, db, state, before)
			wantAnswer(t, db, "SELECT group_concat(version) FROM parley_format", "2")
			for _, err := range everyCall(t.Context(), s) {
				wantProblem(t, err, problem.InvalidState, "is closed")
			}
			wantVersion(t, fromDB(t, db), "t", 1)
		})
	}
}

func TestFromDBRefusalsChangeNothing(t *testing.T) {
	const invalid = problem.InvalidConfiguration
	for _, c := range []struct {
		script  string
		options []Option
		kind    problem.Kind
		text    string
	}{
		{"SELECT 1", []Option{ReadOnly()}, invalid, "no Parley tables"},
		{"SELECT 1", []Option{RelaxedSync()}, invalid, "set synchronous"},
		{"SELECT 1", []Option{nil}, invalid, "nil"},
		{"PRAGMA encoding = 'UTF-16le'", nil, invalid, "UTF-16le"},
		{"PRAGMA journal_mode = OFF", nil, invalid, "journal_mode is OFF"},
		{"CREATE TABLE parley_outbox (x)", nil, invalid, "parley_outbox already exists"},
		{"CREATE TABLE parley_format (x)", nil, invalid, "is not Parley's"},
		{"CREATE TABLE parley_format AS SELECT 'A4' AS paper", nil, invalid, "is not Parley's"},
		{"CREATE TABLE parley_format AS SELECT 1 AS paper", nil, invalid, "is not Parley's"},
		{"CREATE TABLE parley_format AS SELECT 99 AS version", nil, problem.UnsupportedVersion, "format 99"},
	} {
		t.Run(c.text, func(t *testing.T) {
			path := newPath(t)
			db := connectHost(t, path, "")
			db.SetMaxOpenConns(1)
			run(t, db, c.script)
			run(t, db, hostSchema)
			wantUntouched := watch(t, path)
			_, err := FromDB(t.Context(), db, c.options...)
			wantProblem(t, err, c.kind, c.text)
			wantUntouched()
			run(t, db, "BEGIN; ROLLBACK")
		})
	}
}

func TestFromDBNeedsAUsableDatabase(t *testing.T) {
	_, err := FromDB(t.Context(), nil)
	wantProblem(t, err, problem.InvalidConfiguration, "nil")
	db, path := newHost(t, "")
	_, err = FromDB(t.Context(), connectHost(t, path, "mode=ro"))
	wantProblem(t, err, problem.InvalidConfiguration, "read-only")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = FromDB(ctx, db)
	wantProblem(t, err, problem.Cancellation, "cannot open")
	s := fromDB(t, db)
	must(t, db.Close())
	for _, err := range everyCall(t.Context(), s) {
		wantProblem(t, err, problem.Unknown, "database is closed")
	}
}

func TestHostsThatStartTogetherShareOneStore(t *testing.T) {
	for _, journal := range journals {
		db, path := newHost(t, journal)
		var group sync.WaitGroup
		for i := range 8 {
			own := connectHost(t, path, journal)
			group.Go(func() {
				s, err := FromDB(t.Context(), own)
				if err == nil {
					err = errors.Join(s.Commit(t.Context(), first(fmt.Sprint(i))), s.Close())
				}
				if err != nil {
					t.Error(err)
				}
			})
		}
		group.Wait()
		wantAnswer(t, db, "SELECT count FROM parley_open_counts", "8")
	}
}

func TestFromDBUsesTheStoreThatOpenMade(t *testing.T) {
	db := connectHost(t, seeded(t, "t"), "")
	wantVersion(t, fromDB(t, db), "t", 1)
	wantAnswer(t, db, "SELECT count(*) FROM sqlite_schema WHERE name GLOB 'parley_*'", "0")
}

func TestCommitsInTheHostsDatabaseShareATransaction(t *testing.T) {
	db, _ := newHost(t, walMode)
	s := fromDB(t, db)
	resume := stall(t, s)
	committed := submit(t.Context(), s, func(c *conn) error { return commit(c, first("t")) })
	looked := submit(t.Context(), s, func(*conn) error {
		if _, _, err := s.Load(t.Context(), key("t"), nil); !errors.Is(err, threads.ErrNotFound) {
			return errors.New("the first commit was visible before the second ran")
		}
		return nil
	})
	resume()
	must(t, errors.Join(<-looked, <-committed))
	wantVersion(t, s, "t", 1)
}

func TestWaitForTheHostsLockIsOursToBound(t *testing.T) {
	for mode, journal := range journals {
		t.Run(mode, func(t *testing.T) {
			db, _ := newHost(t, journal+patient+immediate)
			fromDB(t, db)
			tx := begin(t, db)
			hasty, calm := fromDB(t, db, BusyTimeout(5*time.Millisecond)), fromDB(t, db, BusyTimeout(time.Hour))
			waiting := submit(t.Context(), calm, func(c *conn) error { return commit(c, first("t")) })
			wantProblem(t, hasty.Commit(t.Context(), first("u")), problem.Timeout, "locked")
			must(t, tx.Commit())
			must(t, <-waiting)
			wantVersion(t, calm, "u", 0)
		})
	}
}

func TestCommitWaitsForTheHostsReader(t *testing.T) {
	db, _ := newHost(t, "")
	calm, hasty := fromDB(t, db, BusyTimeout(time.Hour)), fromDB(t, db, BusyTimeout(0))
	reader := begin(t, db)
	wantAnswer(t, reader, "SELECT count(*) FROM orders", "0")
	wantProblem(t, hasty.Commit(t.Context(), first("u")), problem.Timeout, "locked")
	applied := make(chan struct{})
	waiting := submit(t.Context(), calm, func(c *conn) error {
		defer close(applied) // It panics if the transaction is begun again.
		return commit(c, first("t"))
	})
	<-applied
	must(t, reader.Rollback())
	must(t, <-waiting)
	wantAnswer(t, db, "SELECT group_concat(id) FROM parley_threads", "t")
}

func TestWaitForThePoolIsBounded(t *testing.T) {
	db, _ := newHost(t, "")
	db.SetMaxOpenConns(1)
	hasty, calm := fromDB(t, db, BusyTimeout(0)), fromDB(t, db, BusyTimeout(time.Hour))
	tx := begin(t, db)
	waiting := submit(t.Context(), calm, func(c *conn) error { return commit(c, first("t")) })
	_, err := FromDB(t.Context(), db, BusyTimeout(0))
	for _, err := range append(everyCall(t.Context(), hasty), err) {
		wantProblem(t, err, problem.Timeout, "no connection of the pool")
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	if _, err := calm.Count(ctx, "alice", "bob"); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("Count gave %v, want the context's error", err)
	}
	must(t, calm.Close())
	wantProblem(t, <-waiting, problem.InvalidState, "is closed")
	must(t, tx.Commit())
	wantAnswer(t, db, "SELECT count(*) FROM parley_threads", "0")
}

func TestConnectionStuckInATransactionIsDiscarded(t *testing.T) {
	db, _ := newHost(t, "")
	from := &lender{life: t.Context(), file: fromDB(t, db).file, db: db}
	c, err := from.take(t.Context())
	must(t, err)
	must(t, c.exec("BEGIN IMMEDIATE"))
	c.stuck = true
	from.give(c)
	run(t, db, "BEGIN IMMEDIATE; ROLLBACK")
}

func TestErrorsOfOtherDriversAreKnownByTheirWords(t *testing.T) {
	f := &file{borrowed: true}
	for text, kind := range map[string]problem.Kind{
		"sqlite3: database is locked":          problem.Timeout,
		"attempt to write a readonly database": problem.InvalidConfiguration,
		"database disk image is malformed":     problem.InvalidState,
		sql.ErrConnDone.Error():                problem.Unknown,
	} {
		wantProblem(t, f.explain(errors.New(text), "read"), kind, text)
	}
	if busy(corrupt(key("database is locked"), "threads")) {
		t.Error("a thread's id was taken for SQLite's message")
	}
}
