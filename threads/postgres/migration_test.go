package postgres

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"reflect"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

const (
	college   = "did:example:college"
	applicant = "did:example:applicant"

	formatSQL = `SELECT version FROM parley_format`
)

// waiting is a thread of the fixture.
var waiting = threads.Key{Self: college, ID: "waiting"}

// format1 returns a database with the tables and threads that the first release left.
func format1(t *testing.T) string {
	url := sharedServer(t).NewDatabase(t)
	connect(t, url, readFile(t, "../../tests/durability/testdata/format1.sql"))
	return url
}

// contents returns what each kind of read finds in the fixture.
func contents(t *testing.T, s threads.Store) []any {
	t.Helper()
	ctx := t.Context()
	records, listErr := s.List(ctx, threads.Filter{}, threads.Key{}, 100)
	record, marks, loadErr := s.Load(ctx, waiting, []string{"waiting", "id-6", "absent"})
	found, findErr := s.Find(ctx, college, applicant, "id-6")
	items, outboxErr := s.Outbox(ctx, threads.Key{Self: applicant, ID: "unsent"}, 1, 10)
	count, countErr := s.Count(ctx, applicant, college)
	must(t, errors.Join(listErr, loadErr, findErr, outboxErr, countErr))
	if len(records) != 17 || len(marks) != 2 || found != waiting || len(items) != 2 || count != 8 {
		t.Fatalf("there are %d records, the marks %v, the find %v, %d items and %d open threads", len(records), marks, found, len(items), count)
	}
	return []any{records, record, marks, items}
}

func wantContents(t *testing.T, s threads.Store, want []any) {
	t.Helper()
	if got := contents(t, s); !reflect.DeepEqual(got, want) {
		t.Fatalf("the store has\n%v, want\n%v", got, want)
	}
}

const openerVariable = "PARLEY_TEST_OPEN"

// opener returns a process that opens and closes a store.
func opener(t *testing.T, url string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), os.Args[0])
	cmd.Env, cmd.Stderr = append(os.Environ(), openerVariable+"="+url), os.Stderr
	return cmd
}

func TestMigration(t *testing.T) {
	t.Parallel()

	t.Run("keeps everything, and is left to a store that may write", func(t *testing.T) {
		url := format1(t)
		admin, reader := connect(t, url), open(t, url, ReadOnly())
		before := contents(t, reader)
		tx, in := hold(t, reader, url)
		wantContents(t, in, before)
		must(t, tx.Commit(t.Context()))
		wantNumber(t, admin, formatSQL, 1)

		wantContents(t, open(t, url), before)
		wantNumber(t, admin, formatSQL, 2)
		wantContents(t, reader, before)
	})

	t.Run("leaves threads that go on", func(t *testing.T) {
		s, ctx := open(t, format1(t)), t.Context()
		r, old, err := s.Load(ctx, waiting, []string{"id-6"})
		must(t, err)
		for _, peer := range []string{applicant, bob} {
			r.Version, r.Peer = r.Version+1, peer
			must(t, s.Commit(ctx, &threads.Change{Record: r, Marks: []threads.Mark{{ID: "id-6", Value: -1}, {ID: peer, Value: 1}}}))
			if _, marks, err := s.Load(ctx, waiting, []string{"id-6", peer}); err != nil || len(marks) != 2 || marks[0] != old[0] {
				t.Fatalf("the marks are %v, error %v; want %v and the new one", marks, err, old)
			}
			for _, id := range []string{"id-6", peer} {
				if found, err := s.Find(ctx, college, peer, id); found != waiting {
					t.Fatalf("Find gave %v, error %v", found, err)
				}
			}
		}
		if n, err := s.Count(ctx, college, applicant); n != 6 {
			t.Fatalf("Count gave %d, error %v; want one less than the fixture's 7", n, err)
		}
	})

	t.Run("stops a release that is running", func(t *testing.T) {
		url := format1(t)
		release := connect(t, url)
		one := [][]byte{{1}}
		calls := func() (claim, commit error) {
			_, claim = release.Exec(t.Context(), readFile(t, "testdata/format1_claim.sql"), 0, 0, 1)
			_, commit = release.Exec(t.Context(), readFile(t, "testdata/format1_commit.sql"),
				one, []int64{2}, []int64{0}, []bool{false}, one, one, one, one, one, one, one, []bool{false}, nil, nil, nil, nil, nil)
			return claim, commit
		}
		must(t, errors.Join(calls()))
		open(t, url)
		if claim, commit := calls(); sqlState(claim) != undefinedColumn || sqlState(commit) != undefinedColumn {
			t.Fatalf("the release's claim gave %v, and its commit %v", claim, commit)
		}
	})

	t.Run("takes the owner, and keeps the grants", func(t *testing.T) {
		own := format1(t)
		connect(t, own, `CREATE ROLE granted LOGIN PASSWORD '`+secret+`'`, `GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO granted`)
		granted := edited(t, own, func(u *url.URL) { u.User = url.UserPassword("granted", secret) })
		wantRefusal(t, granted, problem.InvalidConfiguration, "takes the role that owns them")
		open(t, own)
		s := open(t, granted)
		c := change("t", 1)
		c.Marks, c.Put = []threads.Mark{{ID: "m"}}, []threads.Item{{Seq: 1}}
		must(t, s.Commit(t.Context(), c))
		errs := callEach(t.Context(), s)
		must(t, errors.Join(append(errs[:6], s.Commit(t.Context(), deletion("t", 2)))...))
	})

	t.Run("leaves damaged tables alone", func(t *testing.T) {
		url := format1(t)
		admin := connect(t, url, `DROP TABLE parley_marks`)
		wantRefusal(t, url, problem.InvalidState, "parley_marks is missing")
		wantNumber(t, admin, formatSQL, 1)
	})

	t.Run("gives way to a backup", func(t *testing.T) {
		url := format1(t)
		backup := begin(t, url, `LOCK parley_threads IN ACCESS SHARE MODE`)
		reader := open(t, url, ReadOnly())
		wantRefusal(t, url, problem.Timeout, "keeps the tables locked", func(s *settings) { s.patience = 400 * time.Millisecond })
		migrated := background(func() error { return opener(t, url).Run() })
		awaitLockWaiter(t, backup.Conn())
		contents(t, reader)
		wantNumber(t, backup.Conn(), formatSQL, 1)
		must(t, errors.Join(backup.Commit(t.Context()), migrated()))
		wantNumber(t, backup.Conn(), formatSQL, 2)
	})

	t.Run("is killed midway, and done once by several processes", func(t *testing.T) {
		url := format1(t)
		before := contents(t, open(t, url, ReadOnly()))
		// The server does not even learn of the death.
		p := newProxy(t, url)
		victim := opener(t, p.url)
		p.trap.Store(&trap{text: "UPDATE parley_format"})
		must(t, victim.Start())
		<-p.frozen
		must(t, victim.Process.Kill())
		if victim.Wait() == nil {
			t.Fatal("the process ended by itself")
		}
		must(t, together(4, func(int) error { return opener(t, url).Run() }))
		wantNumber(t, connect(t, url), formatSQL, 2)
		wantContents(t, open(t, url), before)
	})

	t.Run("leaves a shared id to the first Find", func(t *testing.T) {
		url := sharedServer(t).NewDatabase(t)
		admin := connect(t, url, migrations[0], `UPDATE parley_format SET version = 1`)
		fillFormat1(t, admin, 2000, `CASE i % 2 WHEN 0 THEN '`+bob+`' ELSE 'peer ' || i END`, `ARRAY['shared', 'own ' || i]`)
		s := open(t, url)
		for _, want := range []int{0, 2000} {
			await(func() bool { return !s.tagging.Load() })
			wantNumber(t, admin, `SELECT count(*) FROM parley_threads WHERE tagged`, want)
			if found, err := s.Find(t.Context(), alice, "peer 7", "shared"); found != key("7") {
				t.Fatalf("Find gave %v, error %v", found, err)
			}
			if _, marks, err := s.Load(t.Context(), key("7"), []string{"shared", "own 7"}); len(marks) != 2 {
				t.Fatalf("the marks are %v, error %v", marks, err)
			}
		}
		wantNumber(t, admin, `SELECT count(DISTINCT substr(id, 1, 7)) FROM parley_marks`, 2000+1000+1) // Own ids, peers and bob.
	})
}

// fillFormat1 adds n open threads of alice's. The peer and the message ids are SQL in i.
func fillFormat1(tb testing.TB, conn *pgx.Conn, n int, peer, ids string) {
	digestOf := func(name string) string {
		return fmt.Sprintf(`sha256(int8send(%d) || convert_to('%s' || %s, 'UTF8'))`, len(alice), alice, name)
	}
	each := fmt.Sprintf(` FROM generate_series(0, %d) i`, n-1)
	execute(tb, conn, `INSERT INTO parley_threads SELECT `+digestOf(`i`)+`, 1, i, false, `+digestOf(peer)+`, '`+alice+`', i::text::bytea,
		(`+peer+`)::bytea, '', 'active', repeat(md5(i::text), 20)::bytea`+each)
	execute(tb, conn, `INSERT INTO parley_marks SELECT 1, `+digestOf(`i`)+`, `+digestOf(`id`)+`, '\x00'::bytea || id::bytea`+each+`, unnest(`+ids+`) id`)
	execute(tb, conn, `INSERT INTO parley_counts SELECT count(*), party FROM parley_threads GROUP BY party`)
}
