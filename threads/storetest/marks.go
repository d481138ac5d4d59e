package storetest

import (
	"fmt"
	"math"

	"github.com/parley-engine/parley/threads"
)

var markPromises = []promise{
	{"load returns the marks asked for and no others", func(s subject) {
		r := s.put(first("t"), mark("m1", 1), mark("m2", 2))
		s.put(next(r), mark("m3", 3))
		s.wantMarks(r.Key, nil)
		s.wantMarks(r.Key, []string{"m4"})
		s.wantMarks(r.Key, []string{"m3", "m4", "m1"}, mark("m1", 1), mark("m3", 3))
	}},
	{"marks belong to one thread", func(s subject) {
		theirs := first("t")
		theirs.Key.Self = carol
		s.put(theirs, mark("m1", 3))
		s.put(first("t"), mark("m1", 1))
		s.put(first("u"), mark("m1", 2), mark("m2", 2))
		s.wantMarks(key("t"), []string{"m1", "m2"}, mark("m1", 1))
		s.wantMarks(key("u"), []string{"m1"}, mark("m1", 2))
		s.wantMarks(theirs.Key, []string{"m1", "m2"}, mark("m1", 3))
	}},
	{"a mark that the thread has is left as it was", func(s subject) {
		r := s.put(first("t"), mark("m1", 1))
		s.put(next(r), mark("m1", 9), mark("m2", 2))
		s.wantMarks(r.Key, []string{"m1", "m2"}, mark("m1", 1), mark("m2", 2))
	}},
	{"a mark holds any int64", func(s subject) {
		marks := []threads.Mark{mark("min", math.MinInt64), mark("zero", 0), mark("max", math.MaxInt64)}
		s.put(first("t"), marks...)
		s.wantMarks(key("t"), []string{"min", "zero", "max"}, marks...)
	}},
	{"a long thread keeps all its marks", func(s subject) {
		var (
			r     = first("t")
			ids   []string
			marks []threads.Mark
		)
		for _, batch := range []int{1, 2, 10, 100, 1500} {
			for range batch {
				id := fmt.Sprint("message-", len(ids))
				ids, marks = append(ids, id), append(marks, mark(id, int64(len(ids))))
			}
			r = next(s.put(r, marks[len(marks)-batch:]...))
			s.wantMarks(r.Key, ids, marks...)
			s.wantFound(alice, bob, ids[0], r.Key)
			s.wantFound(alice, bob, ids[len(ids)-1], r.Key)
		}
	}},
	{"find matches self, peer and message id", func(s subject) {
		s.put(first("t"), mark("m1", 1))
		s.put(first("u"), mark("m2", 1))
		s.wantFound(alice, bob, "m1", key("t"))
		s.wantFound(alice, bob, "m2", key("u"))
		s.wantFound(alice, bob, "t")
		s.wantFound(alice, carol, "m1")
		s.wantFound(carol, bob, "m1")
		s.wantFound(bob, alice, "m1")
		s.wantFound(alice, "", "m1")
		s.wantFound("", bob, "m1")
	}},
	{"find returns a thread of any status", func(s subject) {
		for _, status := range statuses {
			r := first(string(status))
			r.Status = status
			s.put(r, mark(r.Key.ID, 1))
			s.wantFound(alice, bob, r.Key.ID, r.Key)
		}
	}},
	{"find returns any of several threads while one is left", func(s subject) {
		var left []threads.Key
		for i := range 6 {
			left = append(left, s.put(first(fmt.Sprint("t", i)), mark("m1", 1)).Key)
		}
		for len(left) > 0 {
			s.wantFound(alice, bob, "m1", left...)
			s.commit(deletion(first(left[0].ID)))
			left = left[1:]
		}
		s.wantFound(alice, bob, "m1")
	}},
	{"find follows a change of peer", func(s subject) {
		r := first("t")
		r.Peer = ""
		s.put(r, mark("m1", 1))
		s.wantFound(alice, "", "m1", r.Key)
		for _, peer := range []string{bob, carol, bob} {
			old := r.Peer
			r.Peer = peer
			r = s.put(next(r), mark("from "+peer, 1))
			s.wantFound(alice, peer, "m1", r.Key)
			s.wantFound(alice, peer, "from "+peer, r.Key)
			s.wantFound(alice, old, "m1")
			s.wantFound(alice, old, "from "+peer)
		}
	}},
}
