package sqlite

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

var secrets = []string{"secret-self", "secret-id", "secret-peer", "secret-early", "secret-late", "secret-mark", "secret-item"}

// plantSecrets writes threads that hold all the secrets, among others that hold none, and deletes them.
func plantSecrets(t *testing.T, s *Store, beforeDeleting func()) {
	t.Helper()
	const count = 40
	secret := func(i int, version int64, value string) threads.Record {
		return threads.Record{
			Key: threads.Key{Self: "secret-self", ID: fmt.Sprint("secret-id", i)}, Version: version, Peer: "secret-peer",
			Status: threads.Active, Undelivered: true, Due: noon, Value: strings.Repeat(value, 1+i*i),
		}
	}
	commitAll := func(change func(i int) *threads.Change) {
		var all errgroup.Group
		for i := range count {
			all.Go(func() error { return s.Commit(t.Context(), change(i)) })
		}
		must(t, all.Wait())
	}
	commitAll(func(i int) *threads.Change {
		return &threads.Change{
			Record: secret(i, 1, "secret-early"),
			Marks:  []threads.Mark{{ID: fmt.Sprint("secret-mark", i)}},
			Put:    []threads.Item{{Seq: 1, Value: strings.Repeat("secret-item", 1+20*i)}},
		}
	})
	commitAll(func(i int) *threads.Change { return first(fmt.Sprint("kept", i)) })
	commitAll(func(i int) *threads.Change { return &threads.Change{Record: secret(i, 2, "secret-late")} })
	beforeDeleting()
	commitAll(func(i int) *threads.Change { return &threads.Change{Record: secret(i, 3, ""), Delete: true} })
}

// foundIn returns those of the texts that are in a database's files.
func foundIn(t *testing.T, path string, texts []string) (found []string) {
	t.Helper()
	for _, data := range contents(t, filepath.Dir(path)) {
		for _, text := range texts {
			if strings.Contains(data, text) {
				found = append(found, text)
			}
		}
	}
	slices.Sort(found)
	return slices.Compact(found)
}

func wantScrubbed(t *testing.T, s *Store, path string, texts []string) {
	t.Helper()
	if found := foundIn(t, path, texts); len(found) == 0 {
		t.Fatal("nothing is left to find even without a scrub")
	}
	must(t, s.Scrub(t.Context()))
	if found := foundIn(t, path, texts); len(found) > 0 {
		t.Fatalf("the files still hold %q", found)
	}
}

func TestScrubLeavesNoByteOfADeletedThread(t *testing.T) {
	path := newPath(t)
	s := open(t, path, RelaxedSync())
	plantSecrets(t, s, func() { edit(t, path, "ANALYZE") })
	if found := foundIn(t, path, secrets); len(found) != len(secrets) {
		t.Fatalf("without a scrub the files hold only %q", found)
	}
	wantScrubbed(t, s, path, secrets)
	wantVersion(t, s, "kept7", 1)
	must(t, s.Commit(t.Context(), first("later")))
}

func TestScrubInTheHostsDatabase(t *testing.T) {
	for _, journal := range []string{"wal", "delete", "truncate", "persist"} {
		t.Run(journal, func(t *testing.T) {
			db, path := newHost(t, unsynced+patient+"_pragma=journal_mode("+journal+")")
			db.SetMaxOpenConns(1)
			run(t, db, "CREATE TEMP TABLE scratch AS SELECT 'mine'")
			s := fromDB(t, db)
			plantSecrets(t, s, func() { run(t, db, "ANALYZE") })
			wantScrubbed(t, s, path, secrets)
			wantVersion(t, s, "kept7", 1)
			for query, want := range map[string]string{
				"SELECT * FROM threads": "the host's", "SELECT * FROM scratch": "mine", "PRAGMA user_version": "42",
				"PRAGMA busy_timeout": "3600000", "PRAGMA journal_size_limit": "-1", "PRAGMA journal_mode": journal,
			} {
				wantAnswer(t, db, query, want)
			}
		})
	}
}

func TestScrubOfAFileOfTheRelease(t *testing.T) {
	eachOldFile(t, 1, func(t *testing.T, old oldFile) {
		edit(t, old.path, old.layout.spell(`
			INSERT INTO @threads VALUES (2000, 'secret-self', 'secret-id', 1, 'secret-peer', '', 'active', 1, 1, printf('%.9000c', 'x') || 'secret-early');
			INSERT INTO @marks VALUES (2000, CAST(x'00' || 'secret-mark' AS BLOB), 1);
			INSERT INTO @outbox VALUES (2000, 1, 'secret-item');
			UPDATE @threads SET value = 'secret-late' WHERE number = 2000`))
		s := open(t, old.path)
		s.movingMarks.Wait()
		// As if the migration stood at this thread's mark.
		edit(t, old.path, old.layout.spell(`INSERT INTO @migration SELECT id FROM @marks WHERE thread = 2000`))
		gone := threads.Record{Key: threads.Key{Self: "secret-self", ID: "secret-id"}, Version: 2}
		must(t, s.Commit(t.Context(), &threads.Change{Record: gone, Delete: true}))
		wantScrubbed(t, s, old.path, secrets)
		wantVersion(t, s, "1", 1)
		old.want(t, "PRAGMA integrity_check", "ok")
	})
}

func TestScrubWhileOthersReadAndWrite(t *testing.T) {
	path := newPath(t)
	s, other := open(t, path, RelaxedSync()), open(t, path, RelaxedSync())
	plantSecrets(t, s, func() {})
	busy, stop := context.WithCancel(t.Context())
	defer stop()
	var load errgroup.Group
	started, versions := make(chan struct{}, 4), make([]int64, 4)
	for i, on := range []*Store{s, other, s, other} {
		load.Go(func() (err error) {
			rec := first(fmt.Sprint("busy", i)).Record
			for ; err == nil && busy.Err() == nil; rec.Version++ {
				err = on.Commit(t.Context(), &threads.Change{Record: rec})
				_, listErr := on.List(t.Context(), threads.Filter{}, threads.Key{}, 50)
				if err, versions[i] = errors.Join(err, listErr), rec.Version; rec.Version == 1 {
					started <- struct{}{}
				}
			}
			return err
		})
		<-started
	}
	err := s.Scrub(t.Context())
	stop()
	must(t, errors.Join(err, load.Wait()))
	if found := foundIn(t, path, secrets); len(found) > 0 {
		t.Fatalf("the files still hold %q", found)
	}
	for i, version := range versions {
		wantVersion(t, other, fmt.Sprint("busy", i), version)
	}
}

func TestScrubWhileAnotherProcessWrites(t *testing.T) {
	const rounds = 4
	path := newPath(t)
	s := open(t, path, RelaxedSync())
	plantSecrets(t, s, func() {})
	binary, err := os.Executable()
	must(t, err)
	other := start(t, exec.Command(binary), filepath.Dir(path))
	fmt.Fprint(other.names, strings.Repeat(filepath.Base(path)+"\n", rounds))
	for round := range rounds {
		if answer := other.answer(); answer != "<nil>" {
			t.Fatalf("the other process answered %q", answer)
		}
		if round == 0 {
			must(t, s.Scrub(t.Context()))
		}
	}
	wantVersion(t, s, "t", rounds*stepsEach)
	if found := foundIn(t, path, secrets); len(found) > 0 {
		t.Fatalf("the files still hold %q", found)
	}
}

func TestScrubGivesUpBehindAnOldSnapshotOrALock(t *testing.T) {
	for _, script := range []string{"BEGIN; SELECT count(*) FROM threads", "BEGIN IMMEDIATE"} {
		path := newPath(t)
		s := open(t, path, RelaxedSync(), BusyTimeout(20*time.Millisecond))
		plantSecrets(t, s, func() {})
		_, leave := outsider(t, path, script)
		wantProblem(t, s.Scrub(t.Context()), problem.Timeout, "another connection")
		leave()
		wantScrubbed(t, s, path, secrets)
	}
}

func TestScrubKeepsTheHostsRowids(t *testing.T) {
	db, _ := newHost(t, unsynced)
	run(t, db, `CREATE TABLE "a@""b" (note); INSERT INTO "a@""b" (rowid, note) VALUES (7, 'x')`)
	s := fromDB(t, db)
	wantProblem(t, s.Scrub(t.Context()), problem.InvalidState, "would change the rowids")
	run(t, db, `CREATE INDEX notes ON "a@""b" (note)`)
	must(t, s.Scrub(t.Context()))
	wantAnswer(t, db, `SELECT rowid FROM "a@""b"`, "7")
}

func TestScrubIsRefusedWhereAWriteIs(t *testing.T) {
	path := seeded(t, "t")
	wantProblem(t, open(t, path, ReadOnly()).Scrub(t.Context()), problem.InvalidState, "read-only")
	s := open(t, path)
	ended, end := context.WithCancel(t.Context())
	end()
	if err := s.Scrub(ended); !errors.Is(err, context.Canceled) {
		t.Fatalf("with a context that has ended, the error is %v", err)
	}
	must(t, s.Close())
	wantProblem(t, s.Scrub(t.Context()), problem.InvalidState, "closed")
}

var scrubThreads = flag.Int("scrub-threads", 0, "how many threads TestMeasureScrub stores")

//nolint:forbidigo // It measures real time.
func TestMeasureScrub(t *testing.T) {
	if *scrubThreads == 0 {
		t.Skip("it takes -scrub-threads")
	}
	path := edited(t, seeded(t), fmt.Sprintf(`
		WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < %d)
		INSERT INTO threads SELECT i, 'alice', hex(randomblob(18)), 1, 'peer' || i, 'chess', 'active', NULL, 0, randomblob(600) FROM n;
		INSERT INTO party_marks SELECT number, randomblob(17), 1, number FROM threads, json_each('[0,1,2,3,4,5,6,7,8,9]')`, *scrubThreads))
	info, err := os.Stat(path)
	must(t, err)
	s := open(t, path)
	start := time.Now()
	must(t, s.Scrub(t.Context()))
	t.Logf("%d MiB in %v", info.Size()>>20, time.Since(start))

	// One that is interrupted leaves a store that works.
	brief, stop := context.WithTimeout(t.Context(), time.Since(start)/4)
	defer stop()
	wantProblem(t, s.Scrub(brief), problem.Timeout, "scrub")
	must(t, s.Commit(t.Context(), first("later")))
}
