package sqlite

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"reflect"
	"slices"
	"testing"

	"github.com/parley-engine/parley/internal/shortid"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

const fixture = "../../tests/durability/testdata/format1.sqlite"

// An oldFile is a database in format 1.
type oldFile struct {
	path   string
	layout layout
}

// eachOldFile runs a test on the released fixture, and on its rows in a host's database. In
// both, some more threads have seen the message "m", each with a peer of its own.
func eachOldFile(t *testing.T, crowded int, test func(t *testing.T, old oldFile)) {
	content, err := os.ReadFile(fixture)
	must(t, err)
	released := edited(t, written(t, string(content)), fmt.Sprintf(`
		WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < %d)
		INSERT INTO threads SELECT 1000 + i, 'alice', i, 1, 'peer' || i, 'chess', 'active', NULL, 0, zeroblob(300) FROM n;
		INSERT INTO marks SELECT number, x'006d', number FROM threads WHERE number > 1000`, crowded))
	hosts := edited(t, newPath(t), hostSchema+";"+hostFile.setVersion(1)+";"+hostFile.spell(migrations[0]))
	c, leave := outsider(t, hosts, "SELECT 1")
	must(t, c.exec("ATTACH ? AS released", released))
	for _, table := range []string{"threads", "marks", "outbox"} {
		must(t, c.exec("INSERT INTO "+prefix+table+" SELECT * FROM released."+table))
	}
	leave()
	t.Run("alone", func(t *testing.T) { test(t, oldFile{released, ownFile}) })
	t.Run("beside", func(t *testing.T) { test(t, oldFile{hosts, hostFile}) })
}

func (old oldFile) want(t *testing.T, query, want string) {
	t.Helper()
	db := connectHost(t, old.path, patient)
	wantAnswer(t, db, old.layout.spell(query), want)
	must(t, db.Close())
}

func (old oldFile) wantMigrated(t *testing.T) {
	t.Helper()
	old.want(t, old.layout.selectVersion(), "2")
	old.want(t, "SELECT count(*) FROM @migration", "0")
	old.want(t, "SELECT max(n) FROM (SELECT count(*) AS n FROM @marks GROUP BY id)", fmt.Sprint(maxOldMarksPerID))
	old.want(t, "PRAGMA integrity_check", "ok")
}

// A holding is all that a store has for one thread.
type holding struct {
	record threads.Record
	marks  map[string]int64
	items  []threads.Item
}

// remember reads the tables of format 1, and returns a check that a store gives all that they held.
func (old oldFile) remember(t *testing.T) (wantAll func(*Store)) {
	held, counts := map[int64]*holding{}, map[[2]string]int{}
	c, leave := outsider(t, old.path, "SELECT 1")
	defer leave()
	c.file.layout = old.layout
	each := func(query string, visit func(row)) {
		must(t, c.query(query, func(r row) error { visit(r); return nil }))
	}
	each(selectRecords, func(r row) {
		number, rec, _ := record(r)
		held[number] = &holding{record: rec, marks: map[string]int64{}}
	})
	each("SELECT thread, id, value FROM @marks", func(r row) {
		held[r[0].(int64)].marks[shortid.Expand(string(r[1].([]byte)))] = r[2].(int64)
	})
	each("SELECT thread, seq, value FROM @outbox ORDER BY seq", func(r row) {
		h := held[r[0].(int64)]
		h.items = append(h.items, threads.Item{Seq: r[1].(int64), Value: string(r[2].([]byte))})
	})
	each("SELECT self, peer, count FROM @open_counts", func(r row) { counts[[2]string{r[0].(string), r[1].(string)}] = int(r[2].(int64)) })
	return func(s *Store) {
		t.Helper()
		for number, h := range held {
			if number > 1010 && number%50 != 0 {
				continue // The crowd is all alike.
			}
			h.wantIn(t, s)
			party := [2]string{h.record.Key.Self, h.record.Peer}
			if n, err := s.Count(t.Context(), party[0], party[1]); err != nil || n != counts[party] {
				t.Fatalf("Count for %s = %d, %v, want %d", party, n, err, counts[party])
			}
		}
	}
}

func (h *holding) wantIn(t *testing.T, s *Store) {
	t.Helper()
	ctx, k := t.Context(), h.record.Key
	rec, marks, err := s.Load(ctx, k, slices.Collect(maps.Keys(h.marks)))
	must(t, err)
	got := &holding{record: rec, marks: map[string]int64{}}
	got.items, err = s.Outbox(ctx, k, 1, 100)
	must(t, err)
	for _, mark := range marks {
		got.marks[mark.ID] = mark.Value
		found, err := s.Find(ctx, k.Self, rec.Peer, mark.ID)
		must(t, err)
		if found != k {
			t.Fatalf("Find of %q gave %v, want %v", mark.ID, found, k)
		}
	}
	if !reflect.DeepEqual(got, h) {
		t.Fatalf("the store has %+v, want %+v", got, h)
	}
}

// severalSteps is a crowd that takes three steps to thin out.
const severalSteps = 2*stepMoves + 50

func TestMigrationKeepsEverything(t *testing.T) {
	t.Parallel()
	eachOldFile(t, severalSteps, func(t *testing.T, old oldFile) {
		wantAll := old.remember(t)
		if cost := findCost(t, open(t, old.path, ReadOnly()), "alice", "carol", threads.ErrNotFound); cost <= fewPages {
			t.Errorf("in format 1 Find looked at only %d pages, so the crowd shows nothing", cost)
		}
		var s *Store
		if old.layout == hostFile {
			s = fromDB(t, connectHost(t, old.path, ""))
		} else {
			s = open(t, old.path)
		}
		old.want(t, old.layout.selectVersion(), "2") // An older Parley reads it before each write.
		wantAll(s)
		s.movingMarks.Wait()
		wantAll(s)
		old.wantMigrated(t)
		old.want(t, `
			SELECT count(*) FROM (SELECT thread, id, value FROM @marks UNION ALL SELECT thread, id, value FROM @party_marks)
			WHERE id = x'006d' AND value = thread`, fmt.Sprint(severalSteps))
		if cost := findCost(t, open(t, old.path), "alice", "carol", threads.ErrNotFound); cost > fewPages {
			t.Errorf("Find looked at %d pages", cost)
		}
	})
}

func TestReadOnlyReadsFormat1AndFollowsItsMigration(t *testing.T) {
	t.Parallel()
	eachOldFile(t, 10, func(t *testing.T, old oldFile) {
		wantAll, wantUntouched := old.remember(t), watch(t, old.path)
		db := connectHost(t, old.path, "")
		viewers := func() []*Store { return []*Store{open(t, old.path, ReadOnly()), fromDB(t, db, ReadOnly())} }
		for _, viewer := range viewers() {
			wantAll(viewer)
			if _, err := viewer.Find(t.Context(), "alice", "carol", "m"); !errors.Is(err, threads.ErrNotFound) {
				t.Errorf("Find for a stranger gave %v", err)
			}
			must(t, viewer.Close())
		}
		must(t, db.Close())
		wantUntouched()

		viewer := open(t, old.path, ReadOnly())
		wantAll(viewer)
		open(t, old.path).movingMarks.Wait()
		wantAll(viewer)
	})
}

func TestOldMarksFollowTheirThread(t *testing.T) {
	eachOldFile(t, maxOldMarksPerID+1, func(t *testing.T, old oldFile) {
		s := open(t, old.path)
		s.movingMarks.Wait()
		for _, n := range []int64{1, maxOldMarksPerID + 1} { // One mark stayed, and one was moved.
			rec, _, err := s.Load(t.Context(), key(fmt.Sprint(n)), nil)
			must(t, err)
			was := rec.Peer
			rec.Version, rec.Peer = 2, "carol"
			must(t, s.Commit(t.Context(), &threads.Change{Record: rec, Marks: []threads.Mark{{ID: "m", Value: -1}, {ID: "new", Value: 7}}}))
			(&holding{record: rec, marks: map[string]int64{"m": 1000 + n, "new": 7}}).wantIn(t, s)
			findCost(t, s, "alice", was, threads.ErrNotFound)
			rec.Version++
			must(t, s.Commit(t.Context(), &threads.Change{Record: rec, Delete: true}))
			old.want(t, fmt.Sprint("SELECT count(*) FROM (SELECT thread FROM @marks UNION SELECT thread FROM @party_marks) WHERE thread = ", 1000+n), "0")
		}
	})
}

func TestMovedMarkKeepsItsValueOverALaterOne(t *testing.T) {
	path := edited(t, seeded(t, "1", "2", "3", "4", "5"), `
		INSERT INTO marks SELECT thread, id, 7 FROM party_marks;
		INSERT INTO migration VALUES (x'00')`)
	s := open(t, path)
	s.movingMarks.Wait()
	oldFile{path, ownFile}.wantMigrated(t)
	if _, marks, err := s.Load(t.Context(), key("5"), []string{"m"}); err != nil || len(marks) != 1 || marks[0].Value != 7 {
		t.Errorf("Load = %v, %v, want the old value", marks, err)
	}
}

func TestStepIsBoundedAndFindsACrowdAtItsEdge(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ lone, length, steps int }{{stepMarks - 2, 6, 2}, {600, threads.MaxName, 2}} {
		conn, _ := outsider(t, seeded(t), fmt.Sprintf(`
			WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < %d)
			INSERT INTO marks SELECT i, CAST(iif(i > %d, 'z', printf('%%0*d', %d, i)) AS BLOB), 0 FROM n;
			INSERT INTO migration VALUES (x'00')`, c.lone+maxOldMarksPerID+1, c.lone, c.length))
		steps := 0
		for more := true; more; steps++ {
			var err error
			more, err = moveSomeMarks(conn)
			must(t, err)
		}
		if moved, _, err := conn.integer("SELECT count(*) FROM party_marks"); err != nil || moved != 1 || steps != c.steps {
			t.Errorf("%d steps moved %d marks (%v), want %d and 1", steps, moved, err, c.steps)
		}
	}
}

func TestMigrationRefusesATakenNameAndChangesNothing(t *testing.T) {
	eachOldFile(t, 1, func(t *testing.T, old oldFile) {
		edit(t, old.path, old.layout.spell("CREATE TABLE @migration (x)"))
		wantUntouched := watch(t, old.path)
		_, err := Open(t.Context(), old.path)
		wantProblem(t, err, problem.InvalidConfiguration, "is taken")
		wantUntouched()
	})
}
