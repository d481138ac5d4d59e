package sqlite

import (
	"errors"
	"strings"

	modernc "modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/parley-engine/parley/problem"
)

// phrases are SQLite's words for the result codes that we act on. The host's driver
// may be any, and these words are all that the drivers' errors have in common.
var phrases = []struct {
	text string
	code int
}{
	{"database is locked", sqlite3.SQLITE_BUSY},
	{"database table is locked", sqlite3.SQLITE_LOCKED},
	{"attempt to write a readonly database", sqlite3.SQLITE_READONLY},
	{"disk I/O error", sqlite3.SQLITE_IOERR},
	{"database disk image is malformed", sqlite3.SQLITE_CORRUPT},
	{"database or disk is full", sqlite3.SQLITE_FULL},
	{"unable to open database file", sqlite3.SQLITE_CANTOPEN},
	{"file is not a database", sqlite3.SQLITE_NOTADB},
}

// code returns SQLite's result code for err, extended if the driver is ours. It is 0
// if there is none, or if the error has been explained already.
func code(err error) int {
	if err == nil || ours(err) {
		return 0
	}
	if e, ok := errors.AsType[*modernc.Error](err); ok {
		return e.Code()
	}
	for _, phrase := range phrases {
		if says(err, phrase.text) {
			return phrase.code
		}
	}
	return 0
}

// primary returns the result code without its extension.
func primary(err error) int { return code(err) & 0xff }

// says reports whether a driver's error holds a message of SQLite's. It tells apart
// the failures that have no code of their own.
func says(err error, message string) bool {
	return err != nil && !ours(err) && strings.Contains(err.Error(), message)
}

func ours(err error) bool {
	_, ok := errors.AsType[*problem.Error](err)
	return ok
}

// outOfRoom reports whether an error may come of a full disk.
func outOfRoom(err error) bool {
	return primary(err) == sqlite3.SQLITE_FULL || primary(err) == sqlite3.SQLITE_IOERR
}
