package postgres

import (
	"errors"
	"flag"
	"fmt"
	"testing"
	"time"

	"github.com/parley-engine/parley/internal/pgtest"
	"github.com/parley-engine/parley/threads"
)

var scale = flag.Int("scale", 0, "measure the migration and a backup with this many threads")

func TestMigrationAtScale(t *testing.T) {
	if *scale == 0 {
		t.Skip("needs -scale")
	}
	url := pgtest.StartOnDisk(t).NewDatabase(t)
	admin := connect(t, url, migrations[0], `UPDATE parley_format SET version = 1`, `SET maintenance_work_mem = '1GB'`,
		`ALTER TABLE parley_marks DROP CONSTRAINT parley_marks_pkey`, `DROP INDEX parley_marks_id`) // They are built faster afterwards.
	// A peer for each thread is the worst case, as only the counts are read.
	fillFormat1(t, admin, *scale, `'peer ' || i`, `ARRAY(SELECT i || '-' || m FROM generate_series(1, 10) m)`)
	execute(t, admin, `ALTER TABLE parley_marks ADD PRIMARY KEY (thread, id); CREATE INDEX parley_marks_id ON parley_marks (substr(id, 1, 7))`)

	var (
		longest time.Duration
		opened  = make(chan struct{})
	)
	watched := background(func() error {
		for {
			select {
			case <-opened:
				return nil
			default:
			}
			began := wallClock.Now()
			if _, err := admin.Exec(t.Context(), `SELECT FROM parley_threads LIMIT 1`); err != nil {
				return err
			}
			longest = max(longest, wallClock.Since(began))
		}
	})
	began := wallClock.Now()
	s := open(t, url)
	total := wallClock.Since(began)
	close(opened)
	must(t, watched())
	t.Logf("Open took %v, and a reader waited at most %v", total, longest)

	wantNumber(t, admin, formatSQL, format)
	if found, err := s.Find(t.Context(), alice, "peer 7", "7-10"); found != key("7") {
		t.Fatalf("Find gave %v, error %v", found, err)
	}
}

func TestBackupAtScale(t *testing.T) {
	if *scale == 0 {
		t.Skip("needs -scale")
	}
	url, ctx := pgtest.StartOnDisk(t).NewDatabase(t), t.Context()
	s := openMetered(t, url)
	begin(t, url, `SET TRANSACTION ISOLATION LEVEL REPEATABLE READ`, `SELECT FROM parley_counts`)
	n := 0
	newThread := func() error {
		n++
		_, err := s.Count(ctx, alice, bob)
		settled := change(fmt.Sprint(n), 2)
		settled.Record.Due = farOff
		return errors.Join(err, s.Commit(ctx, change(fmt.Sprint(n), 1)), s.Commit(ctx, settled))
	}
	claim := func() (err error) {
		var claimed []threads.Record
		if claimed, _, err = s.Claim(ctx, time.Unix(5, 0), time.Unix(9, 0), 256); len(claimed) > 0 {
			t.Errorf("%d threads are due", len(claimed))
		}
		return err
	}
	var first int
	for _, upTo := range []int{100, *scale} {
		for n < upTo {
			must(t, newThread())
		}
		entries := entriesOf(t, s, newThread)
		t.Logf("after %d threads a new one reads %d index entries and %d pages, and a claim %d and %d",
			upTo, entries, pagesOf(t, s, newThread), entriesOf(t, s, claim), pagesOf(t, s, claim))
		began := wallClock.Now()
		must(t, claim())
		t.Logf("a claim takes %v", wallClock.Since(began))
		if first == 0 {
			first = entries
		} else if entries > first {
			t.Errorf("a new thread reads %d index entries, and at first %d", entries, first)
		}
	}
}
