package release

import (
	"crypto/sha256"
	"database/sql"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/tests/release/internal/remote"
	"github.com/parley-engine/parley/threads"
)

func needNewerTables(t *testing.T, r release, newURL func() string) {
	t.Helper()
	if old, now := formats(t, r, newURL); old.tables == now.tables {
		t.Skipf("the release has today's tables, of format %d", now.tables)
	}
}

func TestTheReleaseRefusesToOpenTodaysDatabase(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, r release, newURL func() string) {
		needNewerTables(t, r, newURL)
		url := newURL()
		now := today(t, url)
		now.open("new", 1, remote.Passing)
		now.stop()
		before := contents(t, url)

		old, opened := r.tryEngine(t, url)
		old.stop()
		if opened.Kind != problem.UnsupportedVersion {
			t.Errorf("opening gave %q; want an unsupported version", opened.Error)
		}
		checkUnchanged(t, url, before)
	})
}

func TestAReleaseThatIsRunningChangesNothingAfterTheMigration(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, r release, newURL func() string) {
		needNewerTables(t, r, newURL)
		url := newURL()
		old := r.engine(t, url)
		sent, _ := old.open("old", 1, "")
		old.pass(threads.Applied, sent[0])
		owed, _ := old.open("owing", 1, remote.Passing)
		// It has prepared its statements by now, and goes on claiming during the migration.
		old.do(remote.Order{Call: remote.Sweep})
		old.do(remote.Order{Call: remote.Run})

		now := today(t, url)
		fresh, _ := now.open("new", 1, "")
		before := contents(t, url)

		for _, o := range []remote.Order{
			{Call: remote.Sweep, Skip: 2 * remote.Backoff},
			{Call: remote.Start, Thread: sender("newer")},
			{Call: remote.Send, Thread: sender("old"), Name: "close"},
			{Call: remote.Send, Thread: sender("new"), Name: "close"},
			{Call: remote.Receive, Message: sent[1]},
			{Call: remote.Receive, Message: fresh[0]},
			{Call: remote.Resend, Thread: sender("old")},
		} {
			answer := old.try(o)
			if answer.Error == "" || len(answer.Posted)+len(answer.Heard) > 0 {
				t.Fatalf("%s on %v gave the error %q, and delivered %d messages and %d events; want an error and none",
					o.Call, o.Thread, answer.Error, len(answer.Posted), len(answer.Heard))
			}
		}
		// On Postgres the release reads the format only as it opens, so it cannot name the cause.
		if logged := old.do(remote.Order{Call: remote.Complaint}).Logged; !strings.Contains(logged, "sweep failed") {
			t.Errorf("Run logged %q; want that its sweep failed", logged)
		}
		old.stop()
		checkUnchanged(t, url, before)

		delivered := now.do(remote.Order{Call: remote.Sweep, Skip: 2 * remote.Backoff}).Posted
		checkSame(t, "messages that were owed", delivered, owed)
		now.pass(threads.Applied, slices.Concat(sent[1:], delivered, fresh)...)
		for _, id := range []string{"old", "owing", "new"} {
			now.finish(id, 1)
		}
	})
}

// If only the records have a newer format, the release opens the database, and must refuse thread by thread.
func TestTheReleaseRefusesTodaysThreads(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, r release, newURL func() string) {
		if old, now := formats(t, r, newURL); old.tables != now.tables {
			t.Skip("the release cannot open today's tables")
		} else if old.records == now.records {
			t.Skipf("the release has today's records, of format %d", now.records)
		}
		url := newURL()
		old, now := r.engine(t, url), today(t, url)
		sent, _ := now.open("new", 1, "")
		now.pass(threads.Applied, sent[0])
		owed, _ := now.open("owing", 1, remote.Passing)
		before := contents(t, url)

		refuses := func(o remote.Order) {
			if answer := old.try(o); answer.Kind != problem.UnsupportedVersion || len(answer.Posted)+len(answer.Heard) > 0 {
				t.Errorf("%s on %v gave the error %q, and delivered %d messages and %d events; want an unsupported version and none",
					o.Call, o.Thread, answer.Error, len(answer.Posted), len(answer.Heard))
			}
		}
		refuses(remote.Order{Call: remote.List})
		refuses(remote.Order{Call: remote.Start, Thread: sender("new")})
		refuses(remote.Order{Call: remote.Send, Thread: sender("new"), Name: "close"})
		refuses(remote.Order{Call: remote.Receive, Message: sent[1]})
		refuses(remote.Order{Call: remote.Redeliver, Thread: sender("owing")})
		checkUnchanged(t, url, before)
		// A sweep claims a thread before it reads it, and so puts that thread's work off by a lease.
		refuses(remote.Order{Call: remote.Sweep, Skip: 2 * remote.Backoff})
		old.stop()

		delivered := now.do(remote.Order{Call: remote.Sweep, Skip: time.Hour}).Posted
		checkSame(t, "messages that were owed", delivered, owed)
		now.pass(threads.Applied, slices.Concat(sent[1:], delivered)...)
		now.finish("new", 1)
		now.finish("owing", 1)
	})
}

// contents returns a digest of each table of a database, and of its catalogue.
func contents(t *testing.T, url string) map[string]string {
	db, isFile := connect(url)
	defer func() { must(0, db.Close()) }()
	tables := `SELECT tablename FROM pg_tables WHERE schemaname = 'public'`
	sources := []string{`information_schema.columns WHERE table_schema = 'public'`, `pg_indexes WHERE schemaname = 'public'`}
	if isFile {
		tables = `SELECT name FROM sqlite_schema WHERE type = 'table'`
		sources = []string{"sqlite_schema", "pragma_user_version"}
	}
	digests := map[string]string{}
	for _, source := range append(sources, query(t, db, tables)...) {
		rows := query(t, db, "SELECT * FROM "+source)
		digests[source] = fmt.Sprintf("%d rows, %.8x", len(rows), sha256.Sum256([]byte(strings.Join(rows, "\n"))))
	}
	return digests
}

// query returns the rows as text, sorted.
func query(t *testing.T, db *sql.DB, statement string) (all []string) {
	rows := must(db.QueryContext(t.Context(), statement))
	cells := make([]string, len(must(rows.Columns())))
	values, into := make([]sql.NullString, len(cells)), make([]any, len(cells))
	for i := range values {
		into[i] = &values[i]
	}
	for rows.Next() {
		must(0, rows.Scan(into...))
		for i, value := range values {
			cells[i] = value.String
		}
		all = append(all, strings.Join(cells, "|"))
	}
	must(0, rows.Err())
	slices.Sort(all)
	return all
}

func checkUnchanged(t *testing.T, url string, before map[string]string) {
	t.Helper()
	if after := contents(t, url); !maps.Equal(after, before) {
		t.Errorf("the database held\n%v\nand now holds\n%v", before, after)
	}
}
