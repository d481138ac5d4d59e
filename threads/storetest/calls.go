package storetest

import (
	"context"
	"time"

	"github.com/parley-engine/parley/threads"
)

var callPromises = []promise{
	{"a cancelled context is an error and a live one works after it", func(s subject) {
		ctx, cancel := context.WithCancel(s.Context())
		cancel()
		s.wantContextError(ctx, context.Canceled)
	}},
	{"an expired context is an error and a live one works after it", func(s subject) {
		ctx, cancel := context.WithDeadline(s.Context(), time.Unix(0, 0))
		defer cancel()
		s.wantContextError(ctx, context.DeadlineExceeded)
	}},
	{"the store keeps no slice or pointer that it was given", func(s subject) {
		c := threads.Change{Record: first("t"), Marks: []threads.Mark{mark("m1", 1)}, Put: items(1, 2)}
		s.must("Commit", s.store.Commit(s.Context(), &c))
		c.Record, c.Marks[0], c.Put[0] = first("u"), mark("m2", 2), threads.Item{Seq: 1}
		s.wantRecord(first("t"))
		s.wantMarks(key("t"), []string{"m1", "m2"}, mark("m1", 1))
		s.wantOutbox(key("t"), 1, plenty, items(1, 2)...)
	}},
	{"only a commit changes marks and items", func(s subject) {
		wantUntouched := s.furnish()
		_, marks := s.load(key("t"), "m1")
		clear(marks)
		clear(s.outbox(key("t"), 1, plenty))
		wantUntouched()
	}},
}

func (s subject) wantContextError(done context.Context, want error) {
	wantUntouched := s.furnish()
	_, _, err := s.store.Load(done, key("t"), []string{"m1"})
	s.wantError("Load", err, want)
	_, err = s.store.Find(done, alice, bob, "m1")
	s.wantError("Find", err, want)
	_, _, err = s.store.Claim(done, minute(1), minute(2), plenty)
	s.wantError("Claim", err, want)
	_, err = s.store.Outbox(done, key("t"), 1, plenty)
	s.wantError("Outbox", err, want)
	_, err = s.store.List(done, threads.Filter{}, threads.Key{}, plenty)
	s.wantError("List", err, want)
	_, err = s.store.Count(done, alice, bob)
	s.wantError("Count", err, want)
	wantUntouched()

	// The outcome of this commit is unknown, but it is all or nothing.
	c := upheaval(2)
	s.wantError("Commit", s.store.Commit(done, &c), want)
	if r, _ := s.load(key("t")); r.Version == 1 {
		wantUntouched()
		s.commit(c)
	}
	s.wantRecord(c.Record)
	s.wantMarks(key("t"), []string{"m2"}, c.Marks...)
	s.wantOutbox(key("t"), 1, plenty, c.Put...)
}
