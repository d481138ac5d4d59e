package sqlite

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

var noon = time.Date(2030, time.January, 1, 12, 0, 0, 0, time.UTC)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newPath(t testing.TB) string { return filepath.Join(t.TempDir(), "parley.db") }

func open(t testing.TB, path string, options ...Option) *Store {
	t.Helper()
	s, err := Open(t.Context(), path, options...)
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

func key(id string) threads.Key { return threads.Key{Self: "alice", ID: id} }

// first returns the change that opens a thread, with something for every table.
func first(id string) *threads.Change {
	return &threads.Change{
		Record: threads.Record{Key: key(id), Version: 1, Peer: "bob", Protocol: "chess", Status: threads.Active, Due: noon, Value: "value"},
		Marks:  []threads.Mark{{ID: "m", Value: 1}},
		Put:    []threads.Item{{Seq: 1, Value: "item"}},
	}
}

// seeded returns the path of a closed store that has the given threads.
func seeded(t *testing.T, ids ...string) string {
	t.Helper()
	path := newPath(t)
	s := open(t, path)
	for _, id := range ids {
		must(t, s.Commit(t.Context(), first(id)))
	}
	must(t, s.Close())
	return path
}

// outsider connects to a file as another program would, and runs a script. Call
// leave to disconnect before the test ends.
func outsider(t *testing.T, path, script string) (c *conn, leave func()) {
	t.Helper()
	c, err := (&file{path: path}).connect(modeCreate)
	must(t, err)
	leave = func() { must(t, c.close()) }
	t.Cleanup(leave)
	must(t, c.exec(script))
	return c, leave
}

// edit runs a script on a file as another program would, and disconnects.
func edit(t *testing.T, path, script string) {
	t.Helper()
	_, leave := outsider(t, path, script)
	leave()
}

func wantProblem(t *testing.T, err error, kind problem.Kind, text string) {
	t.Helper()
	e, ok := err.(*problem.Error) //nolint:errorlint // The outermost type is what callers see.
	if !ok || e.Kind != kind || !strings.Contains(e.Error(), text) {
		t.Fatalf("the error is %v, want a *problem.Error of kind %q that says %q", err, kind, text)
	}
}

// wantVersion checks a thread's version, which is 0 if it is not there.
func wantVersion(t *testing.T, s *Store, id string, want int64) {
	t.Helper()
	rec, _, err := s.Load(t.Context(), key(id), nil)
	if !errors.Is(err, threads.ErrNotFound) {
		must(t, err)
	}
	if rec.Version != want {
		t.Fatalf("thread %s has version %d, want %d", id, rec.Version, want)
	}
}

// contents reads the files of a folder. It leaves out what is in a "-shm" file,
// which is memory that readers share and no part of a database.
func contents(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	must(t, err)
	files := map[string]string{}
	for _, entry := range entries {
		var data []byte
		if !strings.HasSuffix(entry.Name(), "-shm") {
			data, err = os.ReadFile(filepath.Join(dir, entry.Name()))
			must(t, err)
		}
		files[entry.Name()] = string(data)
	}
	return files
}

// watch returns a check that the folder of path is still as it is now.
func watch(t *testing.T, path string) (wantUntouched func()) {
	t.Helper()
	before := contents(t, filepath.Dir(path))
	return func() {
		t.Helper()
		if !maps.Equal(before, contents(t, filepath.Dir(path))) {
			t.Fatal("a file was changed, added or removed")
		}
	}
}

// crashed returns a copy of a database in use, as a crash would leave it.
func crashed(t *testing.T, path string) string {
	t.Helper()
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS(filepath.Dir(path))))
	return filepath.Join(dir, filepath.Base(path))
}
