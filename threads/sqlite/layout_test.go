package sqlite

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"

	"github.com/parley-engine/parley/problem"
)

// hosted returns the path of a host's closed database that has the thread "t".
func hosted(t *testing.T, parameters string) string {
	db, path := newHost(t, parameters)
	s := fromDB(t, db)
	must(t, s.Commit(t.Context(), first("t")))
	must(t, s.Close())
	must(t, db.Close())
	return path
}

func TestFormat1KeepsItsSchema(t *testing.T) {
	const released = "f4a2d139d1018f0601696ae09b897cadb20fd4ec4270698e642384a36a501af7"
	if got := fmt.Sprintf("%x", sha256.Sum256([]byte(ownFile.spell(migrations[0])))); got != released {
		t.Errorf("the schema of format 1 has the digest %s, want %s", got, released)
	}
}

func TestFormat2KeepsItsSchema(t *testing.T) {
	const pinned = "a2cb78639c75617e717a4f60a24521758076dffa33c63e3eadcbf9bb3459dee0"
	if got := fmt.Sprintf("%x", sha256.Sum256([]byte(ownFile.spell(migrations[1])))); got != pinned {
		t.Errorf("the migration to format 2 has the digest %s, want %s", got, pinned)
	}
}

func TestBothLayoutsHaveTheSameSchema(t *testing.T) {
	const schema = "SELECT group_concat(sql, ';' ORDER BY name) FROM sqlite_schema "
	own := ask(t, connectHost(t, seeded(t), ""), schema)
	shared := ask(t, connectHost(t, hosted(t, ""), ""), schema+"WHERE name GLOB 'parley_*' AND name != 'parley_format'")
	if strings.ReplaceAll(shared, prefix, "") != own {
		t.Errorf("beside the host's tables the schema is\n%s\nand alone\n%s", shared, own)
	}
}

func TestOpenTakesAHostsFileThatHasOurTables(t *testing.T) {
	const state = `
		SELECT concat_ws(' ', application_id, user_version, journal_mode, (SELECT count(*) FROM threads), (SELECT count(*) FROM parley_threads))
		FROM pragma_application_id, pragma_user_version, pragma_journal_mode`
	for mode, journal := range journals {
		t.Run(mode, func(t *testing.T) {
			path := hosted(t, journal)
			wantUntouched := watch(t, path)
			viewer := open(t, path, ReadOnly())
			wantVersion(t, viewer, "t", 1)
			must(t, viewer.Close())
			wantUntouched()

			s := open(t, path)
			must(t, s.Commit(t.Context(), first("u")))
			must(t, s.Close())
			wantAnswer(t, connectHost(t, path, ""), state, "7 42 "+mode+" 1 2")
		})
	}
}

func TestOpenRefusesAHostsFileUntouched(t *testing.T) {
	for _, c := range []struct {
		script string
		kind   problem.Kind
		text   string
	}{
		{"UPDATE parley_format SET version = 99", problem.UnsupportedVersion, "format 99"},
		{"DELETE FROM parley_format", problem.InvalidConfiguration, "no format version"},
		{"DROP TABLE parley_format", problem.InvalidConfiguration, "another application's"},
	} {
		for _, journal := range journals {
			path := edited(t, hosted(t, journal), c.script)
			wantUntouched := watch(t, path)
			for _, options := range [][]Option{nil, {ReadOnly()}} {
				_, err := Open(t.Context(), path, options...)
				wantProblem(t, err, c.kind, c.text)
				wantUntouched()
			}
		}
	}
}

func TestOnlyAWriterRollsBackTheHostsJournal(t *testing.T) {
	path := interrupted(t, hosted(t, ""), spill)
	wantUntouched := watch(t, path)
	viewer := open(t, path, ReadOnly())
	_, err := viewer.Count(t.Context(), "alice", "bob")
	wantProblem(t, err, problem.InvalidState, "a crash left a journal")
	wantUntouched()
	wantVersion(t, open(t, path), "t", 1)
	wantVersion(t, viewer, "t", 1)
}

func TestRelaxedSyncSparesAHostsRollbackJournal(t *testing.T) {
	const normal, full = 1, 2
	for journal, want := range map[string]int64{walMode: normal, "": full} {
		var got int64
		must(t, open(t, hosted(t, journal), RelaxedSync()).write(t.Context(), func(c *conn) (err error) {
			got, _, err = c.integer("PRAGMA synchronous")
			return err
		}))
		if got != want {
			t.Errorf("with %q synchronous is %d, want %d", journal, got, want)
		}
	}
}

func TestOnlyAFileInWALModeNeedsALog(t *testing.T) {
	for journal, want := range map[string]bool{walMode: true, "": false} {
		path := hosted(t, journal)
		wantUntouched := watch(t, path)
		if got := (&file{path: path}).needsLog(); got != want {
			t.Errorf("with %q needsLog is %t", journal, got)
		}
		wantUntouched()
	}
}
