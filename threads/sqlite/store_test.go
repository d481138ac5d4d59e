package sqlite

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func TestMain(m *testing.M) {
	if dir := os.Getenv(replicaEnv); dir != "" {
		os.Exit(replica(dir))
	}
	goleak.VerifyTestMain(m)
}

func TestDurabilitySettings(t *testing.T) {
	const normal, full = 1, 2
	for want, options := range map[int64][]Option{full: nil, normal: {RelaxedSync()}} {
		s := open(t, newPath(t), options...)
		var got int64
		must(t, s.write(t.Context(), func(c *conn) (err error) {
			got, _, err = c.integer("SELECT synchronous FROM pragma_synchronous, pragma_journal_mode WHERE journal_mode = 'wal'")
			return err
		}))
		if got != want {
			t.Errorf("synchronous is %d, want %d and WAL", got, want)
		}
	}
}

func TestCloseLeavesOneFile(t *testing.T) {
	path := seeded(t, "t")
	if files := contents(t, filepath.Dir(path)); len(files) != 1 {
		t.Fatalf("%d files are left", len(files))
	}
	wantVersion(t, open(t, path), "t", 1)
}

func TestCallsAfterCloseFail(t *testing.T) {
	s, ctx := open(t, newPath(t)), t.Context()
	must(t, s.Close())
	for _, err := range everyCall(ctx, s) {
		wantProblem(t, err, problem.InvalidState, "is closed")
	}
}

func TestCloseAmidCallsKeepsWhatWasAcknowledged(t *testing.T) {
	path := newPath(t)
	s := open(t, path)
	var (
		started, callers sync.WaitGroup
		versions         [16]int64
		errs             [16]error
	)
	started.Add(len(versions))
	for i := range versions {
		callers.Go(func() {
			begin := sync.OnceFunc(started.Done)
			for change := first(fmt.Sprint(i)); errs[i] == nil; change.Record.Version++ {
				if errs[i] = s.Commit(t.Context(), change); errs[i] == nil {
					versions[i], change.Put = change.Record.Version, nil
					_, _, errs[i] = s.Load(t.Context(), change.Record.Key, nil)
				}
				begin()
			}
		})
	}
	started.Wait()
	must(t, s.Close())
	callers.Wait()
	s = open(t, path)
	for i, version := range versions {
		wantProblem(t, errs[i], problem.InvalidState, "is closed")
		wantVersion(t, s, fmt.Sprint(i), version)
	}
}

func TestOnlyWritesWaitForTheLock(t *testing.T) {
	path := seeded(t, "t")
	_, leave := outsider(t, path, "BEGIN IMMEDIATE")
	s := open(t, path, BusyTimeout(0))
	wantVersion(t, s, "t", 1)
	claimed, next, err := s.Claim(t.Context(), noon.Add(-time.Second), noon, 1)
	if err != nil || len(claimed) != 0 || !next.Equal(noon) {
		t.Fatalf("Claim with nothing due = %v, %v, %v", claimed, next, err)
	}
	wantProblem(t, s.Commit(t.Context(), first("u")), problem.Timeout, "locked")
	leave()
	must(t, s.Commit(t.Context(), first("u")))
}

func TestWaitForTheLockEndsWithTheContext(t *testing.T) {
	path := seeded(t)
	outsider(t, path, "BEGIN IMMEDIATE")
	s := open(t, path, BusyTimeout(time.Hour))
	c, _ := outsider(t, path, "SELECT 1")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	tries := 0
	err := s.file.whenFree(ctx, func() error {
		if tries++; tries == 3 {
			cancel()
		}
		return c.exec("BEGIN IMMEDIATE")
	})
	wantProblem(t, s.file.explain(err, "write to"), problem.Cancellation, "cannot write")
}

func TestEndedThreadsLeaveNoRows(t *testing.T) {
	path := seeded(t, "ended", "rebound", "by hand")
	s := open(t, path)
	ended, rebound := first("ended").Record, first("rebound").Record
	ended.Version, ended.Status = 2, threads.Completed
	rebound.Version, rebound.Peer = 2, "carol"
	for _, rec := range []threads.Record{ended, rebound} {
		must(t, s.Commit(t.Context(), &threads.Change{Record: rec}))
		rec.Version++
		must(t, s.Commit(t.Context(), &threads.Change{Record: rec, Delete: true}))
	}
	c, _ := outsider(t, path, "DELETE FROM threads WHERE id = 'by hand'")
	for _, table := range []string{"threads", "party_marks", "outbox", "open_counts"} {
		if rows, _, err := c.integer("SELECT count(*) FROM " + table); err != nil || rows != 0 {
			t.Errorf("%s has %d rows (%v)", table, rows, err)
		}
	}
}

func TestBackupOfAStoreInUse(t *testing.T) {
	path, backup := newPath(t), newPath(t)
	must(t, open(t, path).Commit(t.Context(), first("t")))
	c, _ := outsider(t, path, "SELECT 1")
	must(t, c.exec("VACUUM INTO ?", backup))
	wantVersion(t, open(t, backup, ReadOnly()), "t", 1)
	restored := open(t, backup)
	must(t, restored.Commit(t.Context(), first("u")))
	if n, err := restored.Count(t.Context(), "alice", "bob"); err != nil || n != 2 {
		t.Fatalf("Count = %d, %v, want 2", n, err)
	}
}
