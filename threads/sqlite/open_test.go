package sqlite

import (
	"context"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/parley-engine/parley/problem"
)

func written(t *testing.T, content string) string {
	path := newPath(t)
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func edited(t *testing.T, path, script string) string {
	edit(t, path, script)
	return path
}

func interrupted(t *testing.T, path, script string) string {
	outsider(t, path, script)
	return crashed(t, path)
}

// spill begins a transaction too large for its cache, so that it writes to the file.
const spill = "PRAGMA cache_size = 1; BEGIN; CREATE TABLE big (x); INSERT INTO big VALUES (zeroblob(1000000))"

func TestRefusedFilesAreLeftUntouched(t *testing.T) {
	const (
		table   = "CREATE TABLE songs (title);"
		wal     = "PRAGMA journal_mode = WAL;"
		newer   = "PRAGMA user_version = 3"
		foreign = "another application's"
		invalid = problem.InvalidConfiguration
	)
	for _, c := range []struct {
		name, path string
		kind       problem.Kind
		text       string
	}{
		{"one byte", written(t, "\n"), invalid, "not an SQLite file"},
		{"text", written(t, strings.Repeat("Dear diary,\n", 1000)), invalid, "not an SQLite file"},
		{"foreign tables", edited(t, newPath(t), table), invalid, foreign},
		{"foreign id", edited(t, newPath(t), "PRAGMA application_id = 7"), invalid, foreign},
		{"foreign version", edited(t, newPath(t), "PRAGMA user_version = 1"), invalid, foreign},
		{"foreign in WAL mode", edited(t, newPath(t), wal+table), invalid, foreign},
		{"foreign with a log", interrupted(t, newPath(t), wal+table), invalid, foreign},
		{"foreign with a journal", interrupted(t, newPath(t), table+spill), invalid, foreign},
		{"newer", edited(t, seeded(t, "t"), newer), problem.UnsupportedVersion, "format 3"},
		{"newer in its log", interrupted(t, seeded(t, "t"), newer), problem.UnsupportedVersion, "format 3"},
		{"cut short", written(t, contents(t, filepath.Dir(seeded(t)))["parley.db"][:5000]), problem.InvalidState, "damaged"},
	} {
		t.Run(c.name, func(t *testing.T) {
			wantUntouched := watch(t, c.path)
			for _, options := range [][]Option{nil, {ReadOnly()}} {
				_, err := Open(t.Context(), c.path, options...)
				wantProblem(t, err, c.kind, c.text)
				wantUntouched()
			}
		})
	}
}

func TestRefusedArgumentsCreateNothing(t *testing.T) {
	path := written(t, "")
	dir := filepath.Dir(path)
	wantUntouched := watch(t, path)
	for _, c := range []struct {
		path, text string
		options    []Option
	}{
		{"", "is empty", nil},
		{":memory:", "needs a file", nil},
		{dir, "is a directory", nil},
		{filepath.Join(dir, "missing", "a.db"), "folder does not exist", nil},
		{filepath.Join(dir, "missing") + string(filepath.Separator), "names a directory", nil},
		{filepath.Join(dir, "a\x00b"), "its path cannot", nil},
		{filepath.Join(dir, "a.db"), "it does not exist", []Option{ReadOnly()}},
		{path, "it is empty", []Option{ReadOnly()}},
		{path, "negative", []Option{BusyTimeout(-1)}},
		{path, "nil", []Option{nil}},
	} {
		_, err := Open(t.Context(), c.path, c.options...)
		wantProblem(t, err, problem.InvalidConfiguration, c.text)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := Open(ctx, filepath.Join(dir, "a.db"))
	wantProblem(t, err, problem.Cancellation, "cannot open")
	wantUntouched()
}

func TestPathsAreTakenLiterally(t *testing.T) {
	names := []string{"a b.db", "a#b", "100%", "a%20b", "a&b=c+d", "棋 é.db", "it's"}
	if runtime.GOOS != "windows" {
		names = append(names, "a?mode=ro", "file:a.db", `a\b`)
	}
	for _, name := range names {
		dir := t.TempDir()
		t.Chdir(dir)
		s := open(t, name)
		must(t, s.Commit(t.Context(), first("t")))
		must(t, s.Close())
		if files := contents(t, dir); len(files) != 1 || files[name] == "" {
			t.Errorf("%q is not the one file", name)
		}
		wantVersion(t, open(t, filepath.Join(dir, name), ReadOnly()), "t", 1)
	}
}

func TestUnfinishedCreationIsTakenUp(t *testing.T) {
	for _, path := range []string{
		written(t, ""),
		edited(t, newPath(t), "PRAGMA journal_mode = WAL"),
		interrupted(t, newPath(t), "PRAGMA journal_mode = WAL; BEGIN;"+migrations[0]),
		interrupted(t, seeded(t), "PRAGMA journal_mode = DELETE;"+spill),
	} {
		must(t, open(t, path).Commit(t.Context(), first("t")))
	}
}

func TestReadOnlyChangesNothing(t *testing.T) {
	inUse := newPath(t)
	must(t, open(t, inUse).Commit(t.Context(), first("t")))
	for _, path := range []string{seeded(t, "t"), crashed(t, inUse)} {
		wantUntouched := watch(t, path)
		s := open(t, path, ReadOnly())
		wantVersion(t, s, "t", 1)
		wantProblem(t, s.Commit(t.Context(), first("u")), problem.InvalidState, "read-only")
		_, _, err := s.Claim(t.Context(), noon, noon, 1)
		wantProblem(t, err, problem.InvalidState, "read-only")
		must(t, s.Close())
		wantUntouched()
	}
}

func TestReadOnlySeesALaterWriter(t *testing.T) {
	path := seeded(t)
	s := open(t, path, ReadOnly())
	wantVersion(t, s, "t", 0)
	must(t, open(t, path).Commit(t.Context(), first("t")))
	wantVersion(t, s, "t", 1)
}

func TestMigrationByANewerProcessStopsWrites(t *testing.T) {
	path := newPath(t)
	s := open(t, path)
	must(t, s.Commit(t.Context(), first("t")))
	edit(t, path, "PRAGMA user_version = 3")
	wantProblem(t, s.Commit(t.Context(), first("u")), problem.UnsupportedVersion, "format 3")
	wantVersion(t, s, "u", 0)
}
