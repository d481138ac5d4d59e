package storetest

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/threads"
)

const (
	alice = "did:example:alice" // Self, unless a test says otherwise.
	bob   = "did:example:bob"   // Peer, likewise.
	carol = "did:example:carol"
	chess = "https://example.com/chess/1.0"

	plenty = 1000 // A limit that no test reaches.
)

var statuses = []threads.Status{threads.Active, threads.Reset, threads.Completed, threads.Abandoned, threads.Silenced}

func key(id string) threads.Key { return threads.Key{Self: alice, ID: id} }

// first returns the first record of an ordinary thread.
func first(id string) threads.Record {
	return threads.Record{Key: key(id), Version: 1, Peer: bob, Protocol: chess, Status: threads.Active, Value: "value of " + id}
}

func next(r threads.Record) threads.Record {
	r.Version++
	return r
}

func deletion(r threads.Record) threads.Change {
	return threads.Change{Record: threads.Record{Key: r.Key, Version: r.Version + 1}, Delete: true}
}

func mark(id string, value int64) threads.Mark { return threads.Mark{ID: id, Value: value} }

func items(seqs ...int64) []threads.Item {
	var items []threads.Item
	for _, seq := range seqs {
		items = append(items, threads.Item{Seq: seq, Value: fmt.Sprint("item ", seq)})
	}
	return items
}

func minute(n int) time.Time { return time.Date(2001, time.February, 3, 4, n, 0, 0, time.UTC) }

func compareKeys(a, b threads.Key) int {
	return cmp.Or(strings.Compare(a.Self, b.Self), strings.Compare(a.ID, b.ID))
}

func byKey(a, b threads.Record) int { return compareKeys(a.Key, b.Key) }

// same leaves a store free to choose the location of a time.
func same(a, b threads.Record) bool {
	a.Due, b.Due = a.Due.UTC(), b.Due.UTC()
	return a == b
}

// show prints a value for a failure, with odd bytes escaped and without pages of name.
func show(v any) string {
	const most = 600
	text := fmt.Sprintf("%+v", v)
	if len(text) > most {
		text = text[:most/2] + " … " + text[len(text)-most/2:]
	}
	return fmt.Sprintf("%q", text)
}

// A subject is a store under test. Its methods end the test at the first broken
// promise, so they are for the test's own goroutine only.
type subject struct {
	*testing.T
	store threads.Store
}

func (s subject) must(call string, err error) {
	s.Helper()
	if err != nil {
		s.Fatalf("%s: %v", call, err)
	}
}

func (s subject) wantError(call string, err, want error) {
	s.Helper()
	if !errors.Is(err, want) {
		s.Fatalf("%s: the error is %v, want %v", call, err, want)
	}
}

func (s subject) commit(c threads.Change) {
	s.Helper()
	s.must("Commit of "+show(c.Record.Key), s.store.Commit(s.Context(), &c))
}

func (s subject) put(r threads.Record, marks ...threads.Mark) threads.Record {
	s.Helper()
	s.commit(threads.Change{Record: r, Marks: marks})
	return r
}

func (s subject) putDue(id string, due time.Time) threads.Record {
	s.Helper()
	r := first(id)
	r.Due = due
	return s.put(r)
}

func (s subject) wantConflict(c threads.Change) {
	s.Helper()
	s.wantError("Commit of "+show(c), s.store.Commit(s.Context(), &c), threads.ErrConflict)
}

func (s subject) load(k threads.Key, ids ...string) (threads.Record, []threads.Mark) {
	s.Helper()
	r, marks, err := s.store.Load(s.Context(), k, ids)
	s.must("Load of "+show(k), err)
	return r, marks
}

func (s subject) wantRecord(want threads.Record) {
	s.Helper()
	if got, _ := s.load(want.Key); !same(got, want) {
		s.Fatalf("Load gave\n%s, want\n%s", show(got), show(want))
	}
}

func (s subject) wantAbsent(k threads.Key) {
	s.Helper()
	_, _, err := s.store.Load(s.Context(), k, []string{"m1"})
	s.wantError("Load of "+show(k), err, threads.ErrNotFound)
}

func (s subject) wantMarks(k threads.Key, ids []string, want ...threads.Mark) {
	s.Helper()
	byID := func(a, b threads.Mark) int { return strings.Compare(a.ID, b.ID) }
	_, got := s.load(k, ids...)
	got, want = slices.SortedFunc(slices.Values(got), byID), slices.SortedFunc(slices.Values(want), byID)
	if !slices.Equal(got, want) {
		s.Fatalf("Load of %s gave the marks\n%s, want\n%s", show(ids), show(got), show(want))
	}
}

// wantFound expects any one of the keys, or no thread if there are none.
func (s subject) wantFound(self, peer, id string, anyOf ...threads.Key) {
	s.Helper()
	call := "Find of " + show([]string{self, peer, id})
	got, err := s.store.Find(s.Context(), self, peer, id)
	if len(anyOf) == 0 {
		s.wantError(call, err, threads.ErrNotFound)
		return
	}
	s.must(call, err)
	if !slices.Contains(anyOf, got) {
		s.Fatalf("%s gave %s, want one of %s", call, show(got), show(anyOf))
	}
}

func (s subject) outbox(k threads.Key, from int64, limit int) []threads.Item {
	s.Helper()
	got, err := s.store.Outbox(s.Context(), k, from, limit)
	s.must("Outbox", err)
	return got
}

func (s subject) wantOutbox(k threads.Key, from int64, limit int, want ...threads.Item) {
	s.Helper()
	if got := s.outbox(k, from, limit); !slices.Equal(got, want) {
		s.Fatalf("Outbox of %s from %d, limit %d, gave\n%s, want\n%s", show(k), from, limit, show(got), show(want))
	}
}

func (s subject) wantList(f threads.Filter, after threads.Key, limit int, want ...threads.Record) {
	s.Helper()
	got, err := s.store.List(s.Context(), f, after, limit)
	s.must("List", err)
	if !slices.EqualFunc(got, want, same) {
		s.Fatalf("List of %s after %s, limit %d, gave %d records\n%s, want %d\n%s",
			show(f), show(after), limit, len(got), show(got), len(want), show(want))
	}
}

func (s subject) wantCount(self, peer string, want int) {
	s.Helper()
	got, err := s.store.Count(s.Context(), self, peer)
	s.must("Count", err)
	if got != want {
		s.Fatalf("Count of %s with %s is %d, want %d", show(self), show(peer), got, want)
	}
}

// wantClaim expects as many of the due records as the limit allows, each once. The
// contract leaves open which, in what order, and whether they show the old Due or
// the new.
func (s subject) wantClaim(now, until time.Time, limit int, due ...threads.Record) (claimed []threads.Record, next time.Time) {
	s.Helper()
	claimed, next, err := s.store.Claim(s.Context(), now, until, limit)
	s.must("Claim", err)
	if want := min(limit, len(due)); len(claimed) != want {
		s.Fatalf("Claim at %v, limit %d, gave %d records, want %d: %s", now, limit, len(claimed), want, show(claimed))
	}
	left := slices.Clone(due)
	for _, got := range claimed {
		i := slices.IndexFunc(left, func(r threads.Record) bool { return same(got, r) || same(got, moved(r, until)) })
		if i < 0 {
			s.Fatalf("Claim at %v gave\n%s, want one of\n%s", now, show(got), show(left))
		}
		left = slices.Delete(left, i, i+1)
	}
	return claimed, next
}

func moved(r threads.Record, due time.Time) threads.Record {
	r.Due = due
	return r
}

func (s subject) wantNext(got, want time.Time) {
	s.Helper()
	if !got.Equal(want) {
		s.Fatalf("Claim gave %v as the next due time, want %v", got, want)
	}
}
