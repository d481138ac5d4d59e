package storetest

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/parley-engine/parley/threads"
)

var claimPromises = []promise{
	{"claim returns what is due at or before now", func(s subject) {
		early, onTime := s.putDue("early", minute(1)), s.putDue("on time", minute(2))
		s.putDue("late", minute(2).Add(time.Microsecond))
		s.putDue("never", time.Time{})
		s.wantClaim(minute(0), minute(9), plenty)
		s.wantClaim(minute(2), minute(9), math.MaxInt, early, onTime)
	}},
	{"claim returns threads of any self and status", func(s subject) {
		var due []threads.Record
		for _, status := range statuses {
			r := moved(first("t"), minute(1))
			r.Key.Self, r.Status, r.Undelivered = string(status), status, len(due)%2 == 0
			due = append(due, s.put(r))
		}
		s.wantClaim(minute(1), minute(9), plenty, due...)
	}},
	{"claim moves due and keeps the version", func(s subject) {
		r, later := s.putDue("t", minute(1)), s.putDue("later", minute(3))
		s.wantClaim(minute(2), minute(9), plenty, r)
		s.wantRecord(moved(r, minute(9)))
		s.wantList(threads.Filter{}, threads.Key{}, plenty, later, moved(r, minute(9)))
		s.wantRecord(s.put(next(r)))
	}},
	{"a claim lasts until the time given", func(s subject) {
		r := s.putDue("t", minute(1))
		s.wantClaim(minute(1), minute(9), plenty, r)
		s.wantClaim(minute(9).Add(-time.Microsecond), minute(20), plenty)
		s.wantClaim(minute(9), minute(20), plenty, moved(r, minute(9)))
	}},
	{"a commit ends a claim", func(s subject) {
		r := s.putDue("t", minute(1))
		s.wantClaim(minute(1), minute(9), plenty, r)
		s.wantClaim(minute(1), minute(9), plenty, s.put(next(r)))
	}},
	{"a claim that is over at once returns a record once", func(s subject) {
		t, u := s.putDue("t", minute(1)), s.putDue("u", minute(2))
		_, due := s.wantClaim(minute(3), minute(3), plenty, t, u)
		s.wantNext(due, minute(3))
		s.wantClaim(minute(3), minute(9), plenty, moved(t, minute(3)), moved(u, minute(3)))
	}},
	{"claim returns fewer than the limit only at the end", func(s subject) {
		var left []threads.Record
		for i := range 11 {
			left = append(left, s.putDue(fmt.Sprint("t", i), minute(i%3)))
		}
		for _, limit := range []int{0, 1, 4, 4, 4, 4} {
			claimed, _ := s.wantClaim(minute(5), minute(9), limit, left...)
			for _, got := range claimed {
				left = slices.DeleteFunc(left, func(r threads.Record) bool { return r.Key == got.Key })
			}
		}
	}},
	{"next is the earliest due after the claim", func(s subject) {
		t, u := s.putDue("t", minute(2)), s.putDue("u", minute(2))
		v := s.putDue("v", minute(5))
		_, due := s.wantClaim(minute(1), minute(9), plenty)
		s.wantNext(due, minute(2))
		claimed, due := s.wantClaim(minute(3), minute(9), 1, t, u)
		s.wantNext(due, minute(2))
		if claimed[0].Key == u.Key {
			u = t
		}
		_, due = s.wantClaim(minute(3), minute(9), 1, u)
		s.wantNext(due, minute(5))
		_, due = s.wantClaim(minute(5), minute(7), plenty, v)
		s.wantNext(due, minute(7))
	}},
	{"next follows commits and is zero when nothing has a due time", func(s subject) {
		_, due := s.wantClaim(minute(0), minute(1), plenty)
		s.wantNext(due, time.Time{})
		r := first("t")
		for _, want := range []time.Time{{}, minute(5), minute(8), minute(2), {}} {
			r = next(s.put(moved(r, want)))
			_, due = s.wantClaim(minute(0), minute(1), plenty)
			s.wantNext(due, want)
		}
	}},
}
