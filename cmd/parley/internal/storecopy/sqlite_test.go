package storecopy

import (
	"database/sql"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads/sqlite"
)

func openSQL(t *testing.T, url string) *sql.DB {
	db := must(sql.Open("sqlite", strings.TrimPrefix(url, "sqlite:")))
	db.SetMaxOpenConns(1)
	t.Cleanup(func() { must(0, db.Close()) })
	return db
}

func TestARowOfTheWrongTypeStopsTheCopy(t *testing.T) {
	for _, damage := range []string{"due = 'soon'", "id = x'62'"} {
		from := filled(t, newFile(t), sample())
		must(openSQL(t, from).ExecContext(t.Context(), "UPDATE threads SET "+damage+" WHERE id = 'b'"))
		_, err := smallCopier().run(t.Context(), from, newFile(t))
		wantProblem(t, err, problem.InvalidState, "holds a value of the wrong type")
	}
}

func TestACopyGoesOnInAHostsFileWhereAKillLeftAJournal(t *testing.T) {
	from, hosts := filled(t, newFile(t), sample()), newFile(t)
	db := openSQL(t, hosts)
	must(db.ExecContext(t.Context(), "CREATE TABLE songs (title)"))
	must(0, must(sqlite.FromDB(t.Context(), db)).Close())
	if _, err := watching(func(any) error { return errKilled }).run(t.Context(), from, hosts); !errors.Is(err, errKilled) {
		t.Fatal(err)
	}
	// A transaction that is too large for its cache writes to the file before it ends.
	must(db.ExecContext(t.Context(), "PRAGMA cache_size = 1; BEGIN; INSERT INTO songs VALUES (zeroblob(1000000))"))
	dir := t.TempDir()
	must(0, os.CopyFS(dir, os.DirFS(filepath.Dir(strings.TrimPrefix(hosts, "sqlite:")))))
	must(os.Stat(filepath.Join(dir, "threads.db-journal")))

	to := "sqlite:" + filepath.Join(dir, "threads.db")
	if got, err := smallCopier().run(t.Context(), from, to); err != nil || got != sampleSummary {
		t.Fatalf("the summary is %+v: %v", got, err)
	}
	wantHolding(t, to, sample())
}
