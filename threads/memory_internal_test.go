package threads

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"
)

func TestMemoryLeavesNothingOfDeletedThreads(t *testing.T) {
	m := NewMemory().(*memory)
	for version := range int64(3) {
		for i := range 500 {
			c := Change{Delete: version == 2, Put: []Item{{Seq: version + 1}}, Record: Record{
				Key: Key{Self: fmt.Sprint("self", i%3), ID: fmt.Sprint(i)}, Version: version + 1,
				Peer: fmt.Sprint("peer", int64(i%5)*version), Status: Active, Due: time.Unix(int64(i), 0),
			}}
			for n := range i % 50 {
				c.Marks = append(c.Marks, Mark{ID: fmt.Sprint("shared", n)}, Mark{ID: fmt.Sprint(i, version, n)})
			}
			if err := m.Commit(t.Context(), &c); err != nil {
				t.Fatal(err)
			}
		}
	}
	for i := range stripes {
		s, x, p := &m.shards[i], &m.index[i], &m.parties[i]
		if s.threads != nil || s.twins != nil || s.queue != nil || x.sole != nil || x.shared != nil || p.tallies != nil {
			t.Errorf("stripe %d keeps %#v, %#v, %#v, %#v, %#v", i, s.threads, s.queue, x.sole, x.shared, p.tallies)
		}
	}
}

func TestShardTellsApartKeysWithOneDigest(t *testing.T) {
	const digest = 7
	var (
		s   shard
		all []*thread
	)
	for i := range 4 {
		all = append(all, &thread{id: fmt.Sprint(i), party: &party{}})
		s.add(digest, all[i])
	}
	gone := map[*thread]bool{}
	for _, i := range []int{1, 3, 0, 2} {
		s.remove(digest, all[i])
		gone[all[i]] = true
		for _, th := range all {
			if got := s.get(digest, th.key()); gone[th] && got != nil || !gone[th] && got != th {
				t.Fatalf("after removing %d, thread %s is %+v", i, th.id, got)
			}
		}
		if left := slices.Collect(s.all); len(left) != len(all)-len(gone) {
			t.Fatalf("after removing %d the shard lists %d threads", i, len(left))
		}
	}
}

func TestIndexCountsThreadsThatShareADigest(t *testing.T) {
	const hash, twins, other = 1, 7, 8
	var x index
	for _, thread := range []digest{twins, twins, other} {
		x.add(hash, thread)
	}
	for _, step := range []struct{ remove, want digest }{{twins, twins}, {twins, other}, {other, 0}} {
		x.remove(hash, step.remove)
		if got, _ := x.candidate(hash, nil); got != step.want {
			t.Fatalf("after removing %d the candidate is %d, want %d", step.remove, got, step.want)
		}
	}
}

func TestFindSkipsThreadsThatOnlyShareTheDigest(t *testing.T) {
	m := NewMemory().(*memory)
	commit := func(id, peer, mark string) Key {
		key := Key{Self: "self", ID: id}
		if err := m.Commit(t.Context(), &Change{Record: Record{Key: key, Version: 1, Peer: peer}, Marks: []Mark{{ID: mark}}}); err != nil {
			t.Fatal(err)
		}
		return key
	}
	for _, key := range []Key{commit("other mark", "peer", "other"), commit("other peer", "other", "m")} {
		_, d := m.locate(key)
		m.index.add(m.markHash(m.hash("self", "peer"), shorten(new([64]byte), "m")), d)
		if got, err := m.Find(t.Context(), "self", "peer", "m"); !errors.Is(err, ErrNotFound) {
			t.Fatalf("Find = %v, %v; want no thread", got, err)
		}
	}
	want := commit("right", "peer", "m")
	if got, err := m.Find(t.Context(), "self", "peer", "m"); got != want {
		t.Errorf("Find = %v, %v; want %v", got, err, want)
	}
}
