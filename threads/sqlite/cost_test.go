package sqlite

import (
	"database/sql"
	"errors"
	"fmt"
	"testing"

	modernc "modernc.org/sqlite"

	"github.com/parley-engine/parley/threads"
)

// findCost returns how many pages a store from [Open] looks at to find the message "m", or to miss it.
func findCost(t *testing.T, s *Store, self, peer string, want error) int {
	t.Helper()
	looked := func() (n int) {
		readers := s.readers.source.(*pool)
		for range cap(readers.idle) {
			c := <-readers.idle
			defer readers.give(c)
			n += pages(c, modernc.DBStatusCacheHit) + pages(c, modernc.DBStatusCacheMiss)
		}
		return n
	}
	before := looked()
	if _, err := s.Find(t.Context(), self, peer, "m"); !errors.Is(err, want) {
		t.Fatalf("Find for %s with %s gave %v, want %v", self, peer, err, want)
	}
	return looked() - before
}

// fewPages is what a few searches of an index take, and reading the schema before the first.
const fewPages = 30

func TestFindCostsTheSameHoweverManyHaveSeenTheID(t *testing.T) {
	t.Parallel()
	s := open(t, newPath(t))
	must(t, s.write(t.Context(), func(c *conn) (err error) {
		for i := 0; i < 900 && err == nil; i++ {
			change := first(fmt.Sprint(i))
			change.Record.Value, change.Put = filler, nil
			switch i % 3 {
			case 0:
				change.Record.Peer = fmt.Sprint("peer", i)
			case 1:
				change.Record.Key.Self = fmt.Sprint("self", i)
			}
			err = commit(c, change)
		}
		return err
	}))
	for party, want := range map[[2]string]error{
		{"alice", "bob"}: nil, {"alice", "peer897"}: nil, {"self898", "bob"}: nil,
		{"alice", "carol"}: threads.ErrNotFound, {"carol", "bob"}: threads.ErrNotFound,
	} {
		if cost := findCost(t, s, party[0], party[1], want); cost > fewPages {
			t.Errorf("Find for %s looked at %d pages", party, cost)
		}
	}
}

func TestPartyKeepsItsDigest(t *testing.T) {
	if got, want := partyColumn("alice", "bob"), int64(22103190553270); got != want {
		t.Errorf("the digest is %d, and stored marks have %d", got, want)
	}
}

func TestFindTellsApartPartiesWithOneDigest(t *testing.T) {
	s := open(t, edited(t, seeded(t, "t"), fmt.Sprint("UPDATE party_marks SET party = ", partyColumn("alice", "carol"))))
	findCost(t, s, "alice", "carol", threads.ErrNotFound)
}

func TestOrdinaryCommitLooksNothingUp(t *testing.T) {
	s := open(t, seeded(t, "loaded"))
	wantVersion(t, s, "loaded", 1)
	commitNext := func(id string) {
		change := first(id)
		change.Record.Version, change.Put = 2, nil
		must(t, s.Commit(t.Context(), change))
	}
	commitNext("loaded")
	must(t, s.Commit(t.Context(), first("new")))
	commitNext("new")
	must(t, s.write(t.Context(), func(c *conn) error {
		if c.statements[selectVersion] != nil {
			t.Error("a commit had to look for its thread")
		}
		return nil
	}))
}

func TestWrongHintChangesNoOtherThread(t *testing.T) {
	path := seeded(t, "t")
	s, other := open(t, path), open(t, path)
	wantVersion(t, s, "t", 1)
	second := threads.Change{Record: first("t").Record, Delete: true}
	second.Record.Version = 2
	must(t, other.Commit(t.Context(), &second))
	must(t, other.Commit(t.Context(), first("heir"))) // It gets the number of t.

	second.Delete = false
	if err := s.Commit(t.Context(), &second); !errors.Is(err, threads.ErrConflict) {
		t.Errorf("the commit to a deleted thread gave %v", err)
	}
	must(t, other.Commit(t.Context(), first("t")))
	must(t, s.Commit(t.Context(), &second))
	wantVersion(t, other, "t", 2)
	wantVersion(t, other, "heir", 1)
}

// Each try at a checkpoint may sort the whole log, so the tries must thin out as it grows.
func TestHeldSnapshotMakesFewCheckpointsAndTheLogRecovers(t *testing.T) {
	t.Parallel()
	const (
		commits = 200
		every   = 20
	)
	for name, connect := range map[string]func(path string) (*Store, *sql.DB){
		"Open": func(path string) (*Store, *sql.DB) {
			s := open(t, path, RelaxedSync())
			set(t, s, fmt.Sprint("PRAGMA wal_autocheckpoint = ", every))
			return s, nil
		},
		"FromDB": func(path string) (*Store, *sql.DB) {
			db := connectHost(t, path, fmt.Sprintf("%s_pragma=wal_autocheckpoint(%d)", unsynced, every))
			db.SetMaxOpenConns(1)
			return fromDB(t, db), db
		},
	} {
		path := seeded(t)
		s, db := connect(path)
		backup, _ := outsider(t, path, "BEGIN; SELECT count(*) FROM threads")
		var tries, made int
		commitOne := func() {
			must(t, s.write(t.Context(), func(c *conn) error {
				setting, _, err := c.integer("PRAGMA wal_autocheckpoint")
				if made++; setting != 0 {
					tries++
				}
				return errors.Join(err, commit(c, first(fmt.Sprint(made))))
			}))
		}
		for range commits {
			commitOne()
		}
		if tries > commits/8 {
			t.Errorf("%s: %d of %d commits tried a checkpoint", name, tries, commits)
		}
		if db != nil {
			wantAnswer(t, db, "PRAGMA wal_autocheckpoint", fmt.Sprint(every))
		}
		must(t, backup.exec("COMMIT"))
		for range commits / 3 {
			commitOne()
		}
		if _, backlog := checkpointState(backup); backlog > 2*every {
			t.Errorf("%s: after the backup %d pages stay in the log", name, backlog)
		}
	}
}

func TestOlderSQLiteIsNotAskedForItsBacklog(t *testing.T) {
	for version, want := range map[string]bool{"3.9.2": true, "3.50.4": true, "3.51.0": false, "3.100.0": false, "4.0.0": false, "": true} {
		if got := lacksNoop(version); got != want {
			t.Errorf("lacksNoop(%q) = %t", version, got)
		}
	}
}
