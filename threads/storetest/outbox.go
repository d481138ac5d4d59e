package storetest

import (
	"math"

	"github.com/parley-engine/parley/threads"
)

var outboxPromises = []promise{
	{"the outbox is in order of seq", func(s subject) {
		r := first("t")
		s.commit(threads.Change{Record: r, Put: items(10, math.MaxInt64, 2)})
		s.commit(threads.Change{Record: next(r), Put: items(256, 1, 9)})
		s.wantOutbox(r.Key, 0, plenty, items(1, 2, 9, 10, 256, math.MaxInt64)...)
	}},
	{"the outbox is read from a seq up to a limit", func(s subject) {
		s.commit(threads.Change{Record: first("t"), Put: items(8, 2, 6, 4)})
		s.wantOutbox(key("t"), 4, plenty, items(4, 6, 8)...)
		s.wantOutbox(key("t"), 3, 2, items(4, 6)...)
		s.wantOutbox(key("t"), 9, plenty)
		s.wantOutbox(key("t"), 1, 0)
		s.wantOutbox(key("t"), 8, math.MaxInt, items(8)...)
	}},
	{"a thread that is not there has no items", func(s subject) {
		s.commit(threads.Change{Record: first("t"), Put: items(1)})
		s.wantOutbox(key("u"), 1, plenty)
		s.wantOutbox(threads.Key{Self: carol, ID: "t"}, 1, plenty)
	}},
	{"items stay until they are removed", func(s subject) {
		r := first("t")
		s.commit(threads.Change{Record: r, Put: items(1, 2, 3, 4, 5)})
		r = s.put(next(r))
		s.wantOutbox(r.Key, 1, plenty, items(1, 2, 3, 4, 5)...)
		s.commit(threads.Change{Record: next(r), Put: items(6), Remove: []int64{4, 2}})
		s.wantOutbox(r.Key, 1, plenty, items(1, 3, 5, 6)...)
	}},
	{"removing an item that is not there does nothing", func(s subject) {
		s.commit(threads.Change{Record: first("t"), Put: items(1, 2), Remove: []int64{7}})
		s.commit(threads.Change{Record: first("u"), Remove: []int64{2}})
		s.commit(threads.Change{Record: next(first("t")), Remove: []int64{1, 1, 3}})
		s.wantOutbox(key("t"), 1, plenty, items(2)...)
	}},
	{"a seq is unique only among the items of one thread", func(s subject) {
		other := []threads.Item{{Seq: 1, Value: "other"}}
		r := first("t")
		s.commit(threads.Change{Record: r, Put: items(1)})
		s.commit(threads.Change{Record: first("u"), Put: other})
		s.wantOutbox(r.Key, 1, plenty, items(1)...)
		s.commit(threads.Change{Record: next(r), Remove: []int64{1}})
		s.wantOutbox(key("u"), 1, plenty, other...)
		s.commit(threads.Change{Record: next(next(r)), Put: other})
		s.wantOutbox(r.Key, 1, plenty, other...)
	}},
}
