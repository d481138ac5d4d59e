package threads_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
	"github.com/parley-engine/parley/threads/storetest"
)

const self, peer = "did:example:alice", "did:example:bob"

var value = strings.Repeat("v", 1024)

// id returns the nth of a series of ids that are as long as UUIDs.
func id(n int) string { return fmt.Sprintf("%036d", n) }

func record(n int) threads.Record {
	return threads.Record{
		Key: threads.Key{Self: self, ID: id(n)}, Version: 1, Peer: peer, Protocol: "https://example.com/chess/1.0",
		Status: threads.Active, Due: time.Unix(int64(n), 0), Value: value,
	}
}

func commit(tb testing.TB, store threads.Store, c *threads.Change) {
	if err := store.Commit(tb.Context(), c); err != nil {
		tb.Fatal(err)
	}
}

// filled returns a store of n threads with three marks each.
func filled(tb testing.TB, n int) threads.Store {
	store := threads.NewMemory()
	for i := range n {
		commit(tb, store, &threads.Change{Record: record(i), Marks: []threads.Mark{{ID: id(i)}, {ID: id(n + i)}, {ID: id(2*n + i)}}})
	}
	return store
}

func liveHeap() int {
	runtime.GC()
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func TestMemoryKeepsTheContract(t *testing.T) {
	storetest.Run(t, func(*testing.T) threads.Store { return threads.NewMemory() })
}

func TestMemoryClaimsTheEarliestThenTheOldest(t *testing.T) {
	store, random := threads.NewMemory(), rand.New(rand.NewPCG(1, 2))
	want := make([]threads.Record, 5000)
	for version := range int64(3) {
		for i := range want {
			want[i] = record(i)
			want[i].Version, want[i].Due = version+1, time.Unix(random.Int64N(100), 0)
			if random.IntN(4) == 0 {
				want[i].Due = time.Time{}
			}
			commit(t, store, &threads.Change{Record: want[i]})
		}
	}
	want = slices.DeleteFunc(want, func(r threads.Record) bool { return r.Due.IsZero() })
	slices.SortStableFunc(want, func(a, b threads.Record) int { return a.Due.Compare(b.Due) })
	for batch := range slices.Chunk(want, 7) {
		got, _, err := store.Claim(t.Context(), time.Unix(100, 0), time.Unix(200, 0), 7)
		if err != nil || !slices.EqualFunc(got, batch, func(a, b threads.Record) bool { return a.Key == b.Key }) {
			t.Fatalf("Claim = %.40v, %v; want %.40v", got, err, batch)
		}
	}
}

func TestMemoryFindsTheSameThreadEveryTime(t *testing.T) {
	run := func() (found []threads.Key) {
		store := threads.NewMemory()
		for i := range 200 {
			commit(t, store, &threads.Change{Record: record(i), Marks: []threads.Mark{{ID: "shared"}}})
		}
		for range 200 {
			key, err := store.Find(t.Context(), self, peer, "shared")
			if err != nil {
				t.Fatal(err)
			}
			found = append(found, key)
			commit(t, store, &threads.Change{Record: threads.Record{Key: key, Version: 2}, Delete: true})
		}
		return found
	}
	if a, b := run(), run(); !slices.Equal(a, b) {
		t.Errorf("two stores found\n%v and\n%v", a, b)
	}
}

func TestMemoryKeepsADistantTimeInTheFuture(t *testing.T) {
	store, r := threads.NewMemory(), record(0)
	r.Due = time.Unix(1<<60, 0)
	commit(t, store, &threads.Change{Record: r})
	now := time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)
	if claimed, next, err := store.Claim(t.Context(), now, now, 1); err != nil || len(claimed) > 0 || !next.After(now) {
		t.Errorf("Claim = %d records, %v, %v; want none until later", len(claimed), next, err)
	}
}

func TestMemoryRefusesANilChange(t *testing.T) {
	if err := threads.NewMemory().Commit(t.Context(), nil); err == nil || errors.Is(err, threads.ErrConflict) {
		t.Errorf("Commit = %v, want a refusal", err)
	}
}

func TestMemoryAllocations(t *testing.T) {
	const size, runs = 2000, 1000
	store, ctx := filled(t, size), t.Context()
	key, unmarked, marked := record(0).Key, []string{id(-1), id(-2)}, []string{id(0)}
	plain := threads.Change{Record: record(0)}
	var marking []threads.Change
	for i := range runs + 1 {
		c := threads.Change{Record: record(1 + i), Marks: []threads.Mark{{ID: id(-2 * i)}, {ID: id(-2*i - 1)}}}
		c.Record.Version++
		marking = append(marking, c)
	}
	for _, tc := range []struct {
		name string
		want float64
		call func() error
	}{
		{"Load of unmarked ids", 0, func() error { _, _, err := store.Load(ctx, key, unmarked); return err }},
		{"Load of a marked id", 1, func() error { _, _, err := store.Load(ctx, key, marked); return err }},
		{"Commit without marks", 0, func() error { plain.Record.Version++; return store.Commit(ctx, &plain) }},
		{"Commit of two marks", 1, func() error { c := &marking[0]; marking = marking[1:]; return store.Commit(ctx, c) }},
		{"Find", 0, func() error { _, err := store.Find(ctx, self, peer, marked[0]); return err }},
		{"Count", 0, func() error { _, err := store.Count(ctx, self, peer); return err }},
		{"Claim of nothing", 0, func() error { _, _, err := store.Claim(ctx, time.Unix(-1, 0), time.Unix(0, 0), 100); return err }},
		{"List of one", 1, func() error { _, err := store.List(ctx, threads.Filter{}, threads.Key{}, 1); return err }},
	} {
		got := testing.AllocsPerRun(runs, func() {
			if err := tc.call(); err != nil {
				t.Fatal(err)
			}
		})
		if got > tc.want {
			t.Errorf("%s: %v allocations, want at most %v", tc.name, got, tc.want)
		}
	}
}

func TestMemoryHeapPerThread(t *testing.T) {
	const n, most = 20_000, 460
	before := liveHeap()
	store := filled(t, n)
	if got := (liveHeap() - before) / n; got > most {
		t.Errorf("a thread with three marks takes %d bytes beside its value, want at most %d", got, most)
	}
	runtime.KeepAlive(store)
}

func TestMemoryDoesNotPinWhatNamesWereCutFrom(t *testing.T) {
	const size = 4 << 20
	store, before := threads.NewMemory(), liveHeap()
	// The commits create, keep the names, end, change peer, and outgrow packed marks.
	for i, status := range []string{"active", "active", "completed", "completed", "completed"} {
		text := fmt.Sprint("self id chess ", status, " peer", i/3)
		for n := range 1 + 50*(i/4) {
			text += " " + id(100*i+n)
		}
		words := strings.Fields(text + strings.Repeat(" ", size))
		c := threads.Change{Record: threads.Record{
			Key: threads.Key{Self: words[0], ID: words[1]}, Version: int64(i + 1),
			Protocol: message.Protocol(words[2]), Status: threads.Status(words[3]), Peer: words[4],
		}}
		for _, word := range words[5:] {
			c.Marks = append(c.Marks, threads.Mark{ID: word})
		}
		commit(t, store, &c)
	}
	if grown := liveHeap() - before; grown > size/2 {
		t.Errorf("one thread holds %d bytes", grown)
	}
	runtime.KeepAlive(store)
}
