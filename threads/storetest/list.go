package storetest

import (
	"fmt"
	"math"
	"slices"

	"github.com/parley-engine/parley/threads"
)

var listPromises = []promise{
	{"list is in byte order of self and then id", func(s subject) {
		// Collations, UTF-16, and a self joined to its id would each sort these otherwise.
		var want []threads.Record
		for _, self := range []string{"", "B", "a", "a ", "a!", "é"} {
			for _, id := range []string{"10", "9", "Z", "_", "a", "\uff5e", "\U0001f600"} {
				r := first(id)
				r.Key.Self = self
				want = append(want, r)
			}
		}
		for _, r := range slices.Backward(want) {
			s.put(r)
		}
		s.wantList(threads.Filter{}, threads.Key{}, math.MaxInt, want...)
		for i, r := range want {
			s.wantList(threads.Filter{}, r.Key, 2, want[i+1:min(i+3, len(want))]...)
		}
	}},
	{"list pages through the matches", func(s subject) {
		var (
			filter = threads.Filter{Peer: bob}
			want   []threads.Record
		)
		for i := range 20 {
			r := first(fmt.Sprintf("t%02d", i))
			if i%3 == 0 {
				r.Peer = carol
			} else {
				want = append(want, r)
			}
			s.put(r)
		}
		s.wantList(filter, threads.Key{}, 0)
		for _, limit := range []int{1, 5, len(want), plenty} {
			var after threads.Key
			for page := range slices.Chunk(want, limit) {
				s.wantList(filter, after, limit, page...)
				after = page[len(page)-1].Key
			}
			s.wantList(filter, after, limit)
		}
	}},
	{"list starts after a key that need not be stored", func(s subject) {
		s.put(first("a"))
		c := s.put(first("c"))
		theirs := first("a")
		theirs.Key.Self = carol
		s.put(theirs)
		s.wantList(threads.Filter{}, key("b"), plenty, c, theirs)
		s.wantList(threads.Filter{}, threads.Key{Self: bob, ID: "z"}, plenty, theirs)
		s.wantList(threads.Filter{Self: carol}, key("z"), plenty, theirs)
		s.wantList(threads.Filter{Self: alice}, threads.Key{Self: bob}, plenty)
	}},
	{"a filter selects by each field that is not zero", func(s subject) {
		plain, peer, protocol, status, stuck, self := first("1"), first("2"), first("3"), first("4"), first("5"), first("6")
		peer.Peer, protocol.Protocol, status.Status, stuck.Undelivered, self.Key.Self = carol, chess+"1", threads.Reset, true, carol
		all := []threads.Record{plain, peer, protocol, status, stuck, self}
		for _, r := range all {
			s.put(r)
		}
		for filter, want := range map[threads.Filter][]threads.Record{
			{}:                         all,
			{Self: carol}:              {self},
			{Peer: carol}:              {peer},
			{Protocol: chess + "1"}:    {protocol},
			{Status: threads.Reset}:    {status},
			{Undelivered: true}:        {stuck},
			{Self: carol, Peer: carol}: nil,
			{Self: alice, Peer: bob, Protocol: chess, Status: threads.Active}: {plain, stuck},
		} {
			s.wantList(filter, threads.Key{}, plenty, want...)
		}
	}},
	{"count is of the open threads of self with peer", func(s subject) {
		s.wantCount(alice, bob, 0)
		for _, status := range statuses {
			r := first(string(status))
			r.Status = status
			s.put(r)
		}
		other := first("t")
		other.Peer = carol
		s.put(other)
		s.wantCount(alice, bob, 2)
		s.wantCount(alice, carol, 1)
		s.wantCount(bob, alice, 0)
		s.wantCount(carol, bob, 0)
		s.wantCount(alice, "", 0)
		s.wantCount("", bob, 0)
	}},
	{"count follows status, peer and deletion", func(s subject) {
		s.put(first("constant"))
		r := first("t")
		r.Version = 0
		for _, step := range []struct {
			peer                 string
			status               threads.Status
			nobody, bobs, carols int
		}{
			{"", threads.Active, 1, 1, 0},
			{bob, threads.Active, 0, 2, 0},
			{bob, threads.Reset, 0, 2, 0},
			{bob, threads.Completed, 0, 1, 0},
			{bob, threads.Active, 0, 2, 0},
			{carol, threads.Abandoned, 0, 1, 0},
			{carol, threads.Reset, 0, 1, 1},
			{carol, threads.Silenced, 0, 1, 0},
			{bob, threads.Active, 0, 2, 0},
			{bob, threads.Silenced, 0, 1, 0},
		} {
			r.Peer, r.Status = step.peer, step.status
			r = s.put(next(r))
			s.wantCount(alice, "", step.nobody)
			s.wantCount(alice, bob, step.bobs)
			s.wantCount(alice, carol, step.carols)
		}
		s.commit(deletion(r))
		s.wantCount(alice, bob, 1)
		s.commit(deletion(first("constant")))
		s.wantCount(alice, bob, 0)
	}},
}
