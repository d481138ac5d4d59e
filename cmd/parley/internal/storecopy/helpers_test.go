package storecopy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/parley-engine/parley/cmd/parley/internal/storeurl"
	"github.com/parley-engine/parley/internal/bulk"
	"github.com/parley-engine/parley/internal/pgtest"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

var noon = time.Date(2030, time.January, 1, 12, 0, 0, 0, time.UTC)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newFile(t *testing.T) string { return "sqlite:" + filepath.Join(t.TempDir(), "threads.db") }

// A route makes the URLs of new stores for each end of a copy.
type route struct{ from, to func(*testing.T) string }

// with opens a store as an engine's host would, for the time of use.
func with(t *testing.T, url string, use func(threads.Store)) {
	t.Helper()
	store := must(storeurl.Open(t.Context(), url, false))
	defer func() { must(0, store.Close()) }()
	use(store)
}

// small makes even a few threads take many pages and reads.
var small = limits{records: 3, rows: 8, bytes: 1000}

func smallCopier() *copier {
	c := newCopier(func(string, int, int) {})
	c.limits, c.patience = small, time.Minute // A busy server is slow to end a session.
	return c
}

func wantProblem(t *testing.T, err error, kind problem.Kind, text string) {
	t.Helper()
	if e, ok := errors.AsType[*problem.Error](err); !ok || e.Kind != kind || !strings.Contains(e.Error(), text) {
		t.Fatalf("the error is %v, want one of kind %q that says %q", err, kind, text)
	}
}

// sample returns threads in order of key, each with all of its marks and items.
func sample() (all []threads.Change) {
	long := strings.Repeat("日", 2000)
	for i, id := range []string{"a", "b", `it's "odd"; \`, "many", "z", long + "1", long + "2"} {
		c := threads.Change{Record: threads.Record{
			Key: threads.Key{Self: "alice", ID: id}, Version: int64(1 + i%3), Peer: []string{"bob", "", "bob", long}[i%4], Protocol: "chess",
			Status: []threads.Status{threads.Active, threads.Reset, threads.Active, threads.Completed}[i%4], Undelivered: i == 2,
			Value: strings.Repeat("\x00\xff", 100*i),
		}}
		if i%2 == 0 {
			c.Record.Due = noon.Add(time.Duration(i) * time.Microsecond)
		}
		for n := range []int{0, 1, 2, 20, 0, 3, 1}[i] {
			c.Marks = append(c.Marks, threads.Mark{ID: fmt.Sprintf([]string{"m%d", "0123abcd-0000-4000-8000-%012x"}[n%2], 100*i+n), Value: int64(n - 1)})
		}
		for n := range []int{1, 0, 0, 5, 2, 0, 1}[i] {
			c.Put = append(c.Put, threads.Item{Seq: int64(1 + 3*n), Value: strings.Repeat("\x00item", 60*n)})
		}
		all = append(all, c)
	}
	return all
}

var sampleSummary = Summary{Threads: 7, Marks: 27, Items: 9}

// filled commits threads to a store, each up to its version, and returns the store's URL.
func filled(t *testing.T, url string, all []threads.Change) string {
	with(t, url, func(store threads.Store) {
		var commits errgroup.Group
		commits.SetLimit(256)
		for _, change := range all {
			commits.Go(func() (err error) {
				for version := int64(1); version < change.Record.Version && err == nil; version++ {
					err = store.Commit(t.Context(), &threads.Change{Record: threads.Record{Key: change.Record.Key, Version: version}})
				}
				return cmp.Or(err, store.Commit(t.Context(), &change))
			})
		}
		must(0, commits.Wait())
	})
	return url
}

// wantHolding checks a store through the methods that an engine calls, and none that a copy adds.
func wantHolding(t *testing.T, url string, all []threads.Change) {
	t.Helper()
	with(t, url, func(store threads.Store) {
		ctx, open := t.Context(), map[[2]string]int{}
		if listed := must(store.List(ctx, threads.Filter{}, threads.Key{}, len(all)+1)); len(listed) != len(all) {
			t.Fatalf("it has %d threads, want %d", len(listed), len(all))
		}
		for i, want := range all {
			key, peer := want.Record.Key, want.Record.Peer
			for _, mark := range want.Marks {
				_, marks, err := store.Load(ctx, key, []string{mark.ID})
				if !slices.Equal(must(marks, err), []threads.Mark{mark}) || must(store.Find(ctx, key.Self, peer, mark.ID)) != key {
					t.Errorf("thread %d has the marks %v, want %v and to be found by it", i, marks, mark)
				}
			}
			record, _, err := store.Load(ctx, key, nil)
			if must(record, err) != want.Record || !slices.Equal(must(store.Outbox(ctx, key, 1, 100)), want.Put) {
				t.Errorf("thread %d has another record or outbox", i)
			}
			party := [2]string{key.Self, peer}
			if open[party] += 0; record.Status.Open() {
				open[party]++
			}
		}
		for party, want := range open {
			if got := must(store.Count(ctx, party[0], party[1])); got != want {
				t.Errorf("%.20q has %d open threads, want %d", party, got, want)
			}
		}
	})
}

// A watched store tells of each write once it is done, and fails if told to.
type watched struct {
	bulk.Store
	wrote func(what any) error
}

func (w watched) AddRecords(ctx context.Context, records []threads.Record) error {
	return cmp.Or(w.Store.AddRecords(ctx, records), w.wrote(records))
}

func (w watched) AddRows(ctx context.Context, changes []threads.Change) error {
	return cmp.Or(w.Store.AddRows(ctx, changes), w.wrote(changes))
}

func (w watched) SetUnfinished(ctx context.Context, unfinished bool) error {
	return cmp.Or(w.Store.SetUnfinished(ctx, unfinished), w.wrote(unfinished))
}

// watching returns a small copier whose target is watched.
func watching(wrote func(what any) error) *copier {
	c := smallCopier()
	c.open = func(ctx context.Context, url string, readOnly bool) (bulk.Store, error) {
		store, err := storeurl.OpenBulk(ctx, url, readOnly)
		if err != nil || readOnly {
			return store, err
		}
		return watched{store, wrote}, nil
	}
	return c
}

// TestCopy runs every case in each direction, and between two files for those who have no Postgres.
func TestCopy(t *testing.T) {
	cases := func(r route) func(*testing.T) {
		return func(t *testing.T) {
			for name, test := range map[string]func(*testing.T, route){
				"goes on after a failure at each write": goesOnAfterEachWrite,
				"refuses other threads":                 refusesOtherThreads,
				"notices a source that changes":         noticesChanges,
				"takes a store of the release":          takesTheRelease,
				"engines finish their threads":          enginesFinish,
			} {
				t.Run(name, func(t *testing.T) {
					t.Parallel()
					test(t, r)
				})
			}
		}
	}
	t.Run("between files", cases(route{newFile, newFile}))
	t.Run("postgres", func(t *testing.T) {
		server := pgtest.Start(t)
		newDatabase := func(t *testing.T) string { return server.NewDatabase(t) }
		t.Run("to", cases(route{newFile, newDatabase}))
		t.Run("from", cases(route{newDatabase, newFile}))
		t.Run("sessions", func(t *testing.T) { noticesSessions(t, newDatabase(t)) })
	})
}
