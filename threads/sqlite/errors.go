package sqlite

import (
	"database/sql"
	"errors"
	"fmt"

	sqlite3 "modernc.org/sqlite/lib"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

const (
	notSQLite   = "it is not a Parley database: it is not an SQLite file"
	notOurs     = "it is not a Parley database: it is another application's SQLite file"
	notWritable = "the file, its folder or its disk is read-only"
)

// explain turns an error into a [*problem.Error] that says what we could not do to
// the file, and why. Nil and [threads.ErrConflict] pass through.
func (f *file) explain(err error, verb string) error {
	if err == nil || errors.Is(err, threads.ErrConflict) {
		return err
	}
	text := fmt.Sprintf("cannot %s %s", verb, f)
	if errors.Is(err, sql.ErrTxDone) && !ours(err) {
		return unusable(err, "%s: the transaction has ended", text)
	}
	switch primary(err) {
	case sqlite3.SQLITE_NOTADB:
		return f.refuse(err, notSQLite)
	case sqlite3.SQLITE_READONLY:
		if code(err) == sqlite3.SQLITE_READONLY_ROLLBACK {
			return unusable(err, "%s: a crash left a journal, which only a connection that may write can roll back", text)
		}
		return f.refuse(err, notWritable)
	case sqlite3.SQLITE_CANTOPEN:
		return f.refuse(err, "the file or its log cannot be opened or created: check the permissions, and that the disk is not read-only")
	case sqlite3.SQLITE_BUSY:
		return f.timeout(err, text+": another connection keeps it locked")
	case sqlite3.SQLITE_CORRUPT:
		return &problem.Error{Kind: problem.InvalidState, Text: text + ": the file is damaged", Err: err}
	case sqlite3.SQLITE_FULL:
		text += ": the disk is full"
	case sqlite3.SQLITE_IOERR:
		text += ": the disk has failed, or is full" // SQLite does not tell these apart at a quota, a sync or its -shm file.
	}
	return fail.Translate(err, text)
}

// refuse is the error for a file that cannot serve as a store. Cause may be nil.
func (f *file) refuse(cause error, why string) error {
	argument := "path"
	if f.borrowed {
		argument = "db"
	}
	err := fail.Argument(argument, f.name, "cannot use %s: %s", f, why)
	err.Err = cause
	return err
}

// timeout is the error for a wait that outlasted the busy timeout. Cause may be nil.
func (f *file) timeout(cause error, text string) error {
	return &problem.Error{Kind: problem.Timeout, TimeoutName: "BusyTimeout", TimeoutValue: f.busyTimeout, Text: text, Err: cause}
}

// unusable is the error for a file or transaction whose state forbids the call. Cause may be nil.
func unusable(cause error, format string, args ...any) error {
	err := fail.State(format, args...)
	err.Err = cause
	return err
}

func (f *file) closed() error { return fail.State("%s is closed", f) }

// corrupt is the error for a thread's row that holds a value of the wrong type.
func corrupt(key threads.Key, table string) error {
	return fail.State("thread %s is corrupt: its row in %s holds a value of the wrong type", plain.Quote(key.ID), table)
}
