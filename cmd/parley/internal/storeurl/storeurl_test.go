package storeurl_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parley-engine/parley/cmd/parley/internal/storeurl"
	"github.com/parley-engine/parley/internal/pgtest"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func TestABadURLIsRefusedWithoutItsPassword(t *testing.T) {
	for url, want := range map[string]string{
		"":                         "has no known scheme",
		"threads.db":               "has no known scheme",
		"password=hunter2://":      "has no known scheme",
		"hunter2:x":                "has no known scheme",
		"postgres:me:hunter2@/db":  "has no known scheme",
		"mysql://me:hunter2@/db":   "has the unknown scheme mysql://",
		"sqlite:":                  "names no file",
		"sqlite://":                "names no file",
		"sqlite://me:hunter2@/a/b": "has two slashes",
	} {
		store, err := storeurl.Open(t.Context(), url, true)
		ours, _ := errors.AsType[*problem.Error](err)
		if store != nil || ours == nil || ours.Kind != problem.InvalidConfiguration || !strings.Contains(ours.Text, want) {
			t.Errorf("%q: got %v, %v; want an error that it %s", url, store, err, want)
		} else if all := fmt.Sprintf("%#v", *ours); strings.Contains(all, "hunter2") {
			t.Errorf("%q: the password is in %s", url, all)
		}
	}
}

func TestSQLite(t *testing.T) {
	url := "sqlite:" + filepath.Join(t.TempDir(), "threads.db")
	writeThenRead(t, url, url)
}

func TestPostgresUnderBothSchemes(t *testing.T) {
	_, rest, _ := strings.Cut(pgtest.Start(t).NewDatabase(t), "://")
	writeThenRead(t, "postgres://"+rest, "postgresql://"+rest)
}

// writeThenRead takes two URLs of one database that does not have its tables yet.
func writeThenRead(t *testing.T, writeURL, readURL string) {
	if store, err := storeurl.Open(t.Context(), readURL, true); store != nil || err == nil {
		t.Fatalf("opened a store that is not there: %v, %v", store, err)
	}
	record := threads.Record{Key: threads.Key{Self: "me", ID: "t1"}, Version: 1, Status: threads.Active, Value: "v"}
	if err := open(t, writeURL, false).Commit(t.Context(), &threads.Change{Record: record}); err != nil {
		t.Fatal(err)
	}
	reader := open(t, readURL, true)
	if got, _, err := reader.Load(t.Context(), record.Key, nil); err != nil || got.Value != record.Value {
		t.Errorf("read %+v, %v", got, err)
	}
	record.Version++
	if err := reader.Commit(t.Context(), &threads.Change{Record: record}); err == nil {
		t.Error("a read-only store took a commit")
	}
}

func open(t *testing.T, url string, readOnly bool) storeurl.Store {
	t.Helper()
	store, err := storeurl.Open(t.Context(), url, readOnly)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := store.Close(); err != nil {
			t.Error(err)
		}
	})
	return store
}
