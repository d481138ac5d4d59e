package storetest

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/parley-engine/parley/threads"
)

var bytePromises = []promise{
	{"a byte limiter lists up to the record that reaches the bytes", func(s subject) {
		limiter, all := s.limiter(), s.putSized(10, 0, 5, 1000, 1)
		for bytes, want := range map[int]int{0: 1, 1: 1, 10: 1, 11: 3, 15: 3, 16: 4, 1015: 4, 1016: 5, 1017: 5, math.MaxInt: 5} {
			s.listingWithin(limiter, bytes).wantList(threads.Filter{}, threads.Key{}, plenty, all[:want]...)
		}
	}},
	{"a byte limiter lists by filter, key and limit too", func(s subject) {
		limiter, all := s.limiter(), s.putSized(1000, 10, 1000, 10, 10, 10)
		all[2].Peer = carol
		s.put(next(all[2]))
		s = s.listingWithin(limiter, 25)
		bobs := threads.Filter{Peer: bob}
		s.wantList(bobs, all[0].Key, plenty, all[1], all[3], all[4])
		s.wantList(bobs, all[0].Key, 2, all[1], all[3])
		s.wantList(bobs, all[0].Key, 0)
		s.wantList(bobs, all[5].Key, plenty)
	}},
	{"a byte limiter claims up to the record that reaches the bytes", func(s subject) {
		limiter, left := s.limiter(), s.putSized(slices.Repeat([]int{10}, 12)...)
		for _, c := range []struct{ limit, bytes, want int }{
			{0, 100, 0}, {plenty, 0, 1}, {plenty, 10, 1}, {plenty, 11, 2}, {plenty, 30, 3}, {2, 100, 2}, {plenty, math.MaxInt, 3}, {plenty, 1, 0},
		} {
			claimed, due, err := limiter.ClaimWithin(s.Context(), minute(1), minute(9), c.limit, c.bytes)
			s.must("ClaimWithin", err)
			if len(claimed) != c.want {
				s.Fatalf("ClaimWithin of %d bytes, limit %d, gave %d records of 10 bytes, want %d", c.bytes, c.limit, len(claimed), c.want)
			}
			if left = s.wantOnlyMoved(left, claimed, minute(9)); len(left) > 0 {
				s.wantNext(due, minute(1))
			} else {
				s.wantNext(due, minute(9))
			}
		}
	}},
	{"a byte limiter claims large records and small ones, each once", func(s subject) {
		const bytes = 100
		limiter, left := s.limiter(), s.putSized(5000, 0, 60, 60, 100_000, 99, 1, 0, 30)
		for len(left) > 0 {
			claimed, _, err := limiter.ClaimWithin(s.Context(), minute(1), minute(9), plenty, bytes)
			s.must("ClaimWithin", err)
			left = s.wantOnlyMoved(left, claimed, minute(9))
			// The order is open, so any may have been the last.
			total, largest := 0, 0
			for _, r := range claimed {
				total, largest = total+len(r.Value), max(largest, len(r.Value))
			}
			if total-largest >= bytes || total < bytes && len(left) > 0 {
				s.Fatalf("ClaimWithin of %d bytes gave %d in %d records, and left %d records", bytes, total, len(claimed), len(left))
			}
		}
	}},
	{"a byte limiter returns the error of a cancelled context", func(s subject) {
		limiter, wantUntouched := s.limiter(), s.furnish()
		ctx, cancel := context.WithCancel(s.Context())
		cancel()
		_, _, err := limiter.ClaimWithin(ctx, minute(1), minute(2), plenty, plenty)
		s.wantError("ClaimWithin", err, context.Canceled)
		_, err = limiter.ListWithin(ctx, threads.Filter{}, threads.Key{}, plenty, plenty)
		s.wantError("ListWithin", err, context.Canceled)
		wantUntouched()
	}},
}

// limiter skips the test for a store that is no [threads.ByteLimiter].
func (s subject) limiter() threads.ByteLimiter {
	limiter, ok := s.store.(threads.ByteLimiter)
	if !ok {
		s.Skip("the store is no threads.ByteLimiter, and need not be")
	}
	return limiter
}

// putSized stores threads, in order of key and all due at minute 1, whose values have these lengths.
func (s subject) putSized(lengths ...int) (all []threads.Record) {
	for i, length := range lengths {
		r := moved(first(fmt.Sprintf("t%02d", i)), minute(1))
		r.Value = strings.Repeat("é", length)[:length] // Bytes count, not characters.
		all = append(all, s.put(r))
	}
	return all
}

// wantOnlyMoved checks that of the due records just the claimed ones are leased, and returns the rest.
func (s subject) wantOnlyMoved(due, claimed []threads.Record, until time.Time) (left []threads.Record) {
	s.Helper()
	for _, r := range due {
		if slices.ContainsFunc(claimed, func(got threads.Record) bool { return same(got, r) || same(got, moved(r, until)) }) {
			s.wantRecord(moved(r, until))
		} else {
			s.wantRecord(r)
			left = append(left, r)
		}
	}
	if len(left)+len(claimed) != len(due) {
		s.Fatalf("ClaimWithin gave\n%s, want some of\n%s, each once", show(claimed), show(due))
	}
	return left
}

// listingWithin returns the subject with ListWithin in the place of List.
func (s subject) listingWithin(limiter threads.ByteLimiter, bytes int) subject {
	return subject{s.T, limitedList{s.store, limiter, bytes}}
}

type limitedList struct {
	threads.Store
	limiter threads.ByteLimiter
	bytes   int
}

func (l limitedList) List(ctx context.Context, filter threads.Filter, after threads.Key, limit int) ([]threads.Record, error) {
	return l.limiter.ListWithin(ctx, filter, after, limit, l.bytes)
}
