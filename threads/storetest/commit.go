package storetest

import (
	"errors"
	"strings"
	"time"

	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

var commitPromises = []promise{
	{"a thread that is not there is not found", func(s subject) {
		s.wantAbsent(key("t"))
		s.put(first("t"))
		s.wantAbsent(key("u"))
		s.wantAbsent(threads.Key{Self: carol, ID: "t"})
	}},
	{"a commit replaces every field of the record", func(s subject) {
		full := first("t")
		full.Due, full.Undelivered = minute(1), true
		s.wantRecord(s.put(full))
		s.wantRecord(s.put(threads.Record{Key: full.Key, Version: 2, Status: threads.Reset}))
		full.Version = 3
		s.wantRecord(s.put(full))
	}},
	{"a key is both self and id", func(s subject) {
		var all []threads.Record
		for _, k := range []threads.Key{{Self: "ab", ID: "c"}, {Self: "a", ID: "bc"}, {Self: "a", ID: "c"}, {ID: "abc"}} {
			r := first(k.Self + "/" + k.ID)
			r.Key = k
			all = append(all, s.put(r))
		}
		for _, r := range all {
			s.wantRecord(r)
		}
	}},
	{"a new thread takes version 1 only", func(s subject) {
		s.wantConflict(threads.Change{Record: next(first("t"))})
		s.wantAbsent(key("t"))
		s.wantRecord(s.put(first("t")))
	}},
	{"a stored thread takes the next version only", func(s subject) {
		stored := s.put(next(s.put(first("t"))))
		for _, version := range []int64{1, 2, 4, 1<<32 + 3} {
			r := stored
			r.Version, r.Value = version, "refused"
			s.wantConflict(threads.Change{Record: r})
			s.wantConflict(threads.Change{Record: r, Delete: true})
		}
		s.wantRecord(stored)
		s.wantRecord(s.put(next(stored)))
	}},
	{"a conflict applies nothing", func(s subject) {
		wantUntouched := s.furnish()
		for _, version := range []int64{1, 3} {
			s.wantConflict(upheaval(version))
			wantUntouched()
		}
	}},
	{"an invalid change is refused whole", func(s subject) {
		wantUntouched := s.furnish()
		for _, c := range invalidChanges() {
			err := s.store.Commit(s.Context(), &c)
			if e, ok := errors.AsType[*problem.Error](err); !ok || e.Kind != problem.InvalidConfiguration {
				s.Fatalf("Commit of %s: the error is %v, want that of Change.Validate", show(c), err)
			}
			wantUntouched()
		}
	}},
	{"delete removes the thread with its marks and outbox", func(s subject) {
		s.furnish()
		s.commit(deletion(first("t")))
		s.wantAbsent(key("t"))
		s.wantFound(alice, bob, "m1")
		s.wantOutbox(key("t"), 1, plenty)
		s.wantCount(alice, bob, 0)
		s.wantList(threads.Filter{}, threads.Key{}, plenty)
		_, due := s.wantClaim(minute(50), minute(51), plenty)
		s.wantNext(due, time.Time{})

		s.wantRecord(s.put(first("t")))
		s.wantMarks(key("t"), []string{"m1"})
		s.wantFound(alice, bob, "m1")
		s.wantOutbox(key("t"), 1, plenty)
	}},
	{"delete leaves other threads alone", func(s subject) {
		wantUntouched := s.furnish()
		for _, k := range []threads.Key{key("u"), {Self: carol, ID: "t"}} {
			r := first("other")
			r.Key = k
			s.commit(threads.Change{Record: r, Marks: []threads.Mark{mark("m1", 2)}, Put: items(1)})
			s.commit(deletion(r))
			wantUntouched()
		}
	}},
	{"delete uses only the key and version", func(s subject) {
		s.furnish()
		c := upheaval(2)
		c.Delete = true
		s.commit(c)
		s.wantAbsent(key("t"))
		s.wantFound(alice, carol, "m2")
		s.wantOutbox(key("t"), 1, plenty)
		s.wantCount(alice, bob, 0)
		s.wantCount(alice, carol, 0)
	}},
	{"deleting a thread that is not there is a conflict", func(s subject) {
		s.wantConflict(threads.Change{Record: first("t"), Delete: true})
		s.wantConflict(deletion(first("t")))
		s.wantAbsent(key("t"))
	}},
}

// furnish stores thread t with something in every table. The function that it
// returns checks that this is still all there is.
func (s subject) furnish() (wantUntouched func()) {
	s.Helper()
	r := moved(first("t"), minute(10))
	s.commit(threads.Change{Record: r, Marks: []threads.Mark{mark("m1", 1)}, Put: items(1)})
	return func() {
		s.Helper()
		s.wantList(threads.Filter{}, threads.Key{}, plenty, r)
		s.wantMarks(r.Key, []string{"m1", "m2"}, mark("m1", 1))
		s.wantOutbox(r.Key, 1, plenty, items(1)...)
		s.wantFound(alice, bob, "m1", r.Key)
		s.wantFound(alice, bob, "m2")
		s.wantFound(alice, carol, "m2")
		s.wantCount(alice, bob, 1)
		s.wantCount(alice, carol, 0)
		_, due := s.wantClaim(minute(9), minute(20), plenty)
		s.wantNext(due, r.Due)
	}
}

// upheaval changes everything that furnish stored.
func upheaval(version int64) threads.Change {
	return threads.Change{
		Record: threads.Record{Key: key("t"), Version: version, Peer: carol, Status: threads.Reset, Due: minute(5)},
		Marks:  []threads.Mark{mark("m2", 2)},
		Put:    items(2),
		Remove: []int64{1},
	}
}

var invalidNames = []string{"t\x00", "t\xff", strings.Repeat("t", threads.MaxName+1)}

// invalidChanges returns upheavals that have one fault each.
func invalidChanges() []threads.Change {
	var changes []threads.Change
	add := func(spoil func(*threads.Change)) {
		c := upheaval(2)
		spoil(&c)
		changes = append(changes, c)
	}
	for _, name := range invalidNames {
		add(func(c *threads.Change) { c.Record.Key.Self = name })
		add(func(c *threads.Change) { c.Record.Key.ID = name })
		add(func(c *threads.Change) { c.Record.Peer = name })
		add(func(c *threads.Change) { c.Record.Protocol = message.Protocol(name) })
		add(func(c *threads.Change) { c.Record.Status = threads.Status(name) })
		add(func(c *threads.Change) { c.Marks = append(c.Marks, mark(name, 1)) })
	}
	add(func(c *threads.Change) { c.Record.Key.ID = "" })
	add(func(c *threads.Change) { c.Marks = append(c.Marks, mark("", 1)) })
	for _, n := range []int64{0, -1} {
		add(func(c *threads.Change) { c.Record.Version = n })
		add(func(c *threads.Change) { c.Put = items(2, n) })
	}
	return changes
}
