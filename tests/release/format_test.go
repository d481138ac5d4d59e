package release

import (
	"database/sql"
	"strconv"
	"strings"
	"testing"

	"github.com/parley-engine/parley/tests/internal/stores"
	"github.com/parley-engine/parley/threads"
)

// A format has the two versions of a database, which may change apart.
type format struct{ tables, records int }

// formatOf has an engine store a thread in a new database, and reads the versions there.
func formatOf(t *testing.T, url string, engine func(*testing.T, string) version) (f format) {
	v := engine(t, url)
	v.open("sample", 0, "")
	v.stop()

	db, isFile := connect(url)
	defer func() { must(0, db.Close()) }()
	statement := "SELECT version FROM parley_format"
	if isFile {
		statement = "PRAGMA user_version"
	}
	f.tables = must(strconv.Atoi(query(t, db, statement)[0]))

	store := must(stores.Open(t.Context(), url, true)) // One that only reads migrates nothing.
	defer func() { must(0, store.Close()) }()
	f.records = int(must(store.List(t.Context(), threads.Filter{}, threads.Key{}, 1))[0].Value[0])
	return f
}

// formats returns the one that a release writes, and today's.
func formats(t *testing.T, r release, newURL func() string) (old, now format) {
	return formatOf(t, newURL(), r.engine), formatOf(t, newURL(), today)
}

func connect(url string) (_ *sql.DB, isFile bool) {
	if path, ok := strings.CutPrefix(url, "sqlite:"); ok {
		return must(sql.Open("sqlite", path+"?_pragma=busy_timeout(10000)")), true
	}
	return must(sql.Open("pgx", url)), false
}
