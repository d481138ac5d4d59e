package storetest

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/parley-engine/parley/threads"
)

const callers = 8

var concurrentPromises = []promise{
	{"of concurrent commits to one version exactly one wins", func(s subject) {
		for version := range int64(10) {
			changes, ids := make([]threads.Change, callers), make([]string, callers)
			from := version*callers + 1
			for i := range changes {
				ids[i] = fmt.Sprint("m", from+int64(i))
				r := first("t")
				r.Version, r.Value = version+1, ids[i]
				changes[i] = threads.Change{Record: r, Marks: []threads.Mark{mark(ids[i], 1)}, Put: items(from + int64(i))}
			}
			won := s.contest(changes)
			s.wantRecord(won.Record)
			s.wantMarks(key("t"), ids, won.Marks...)
			s.wantOutbox(key("t"), from, plenty, won.Put...)
			s.wantCount(alice, bob, 1)
		}
	}},
	{"of concurrent deletes exactly one wins", func(s subject) {
		s.put(first("constant"))
		for range 5 {
			s.contest(slices.Repeat([]threads.Change{deletion(s.put(first("t")))}, callers))
			s.wantAbsent(key("t"))
			s.wantCount(alice, bob, 1)
		}
	}},
	{"concurrent commits to different threads all succeed", func(s subject) {
		const each = 6
		id := func(caller, i int) string { return fmt.Sprint("t", caller, "-", i) }
		s.together(callers, func(caller int) error {
			for i := range each {
				r := first(id(caller, i))
				r.Peer = []string{bob, carol}[caller%2]
				opening := threads.Change{Record: r, Marks: []threads.Mark{mark("shared", 1), mark(r.Key.ID, 1)}}
				r.Peer = []string{bob, carol}[i%2]
				if err := errors.Join(
					s.store.Commit(s.Context(), &opening),
					s.store.Commit(s.Context(), &threads.Change{Record: next(r)}),
				); err != nil {
					return err
				}
			}
			return nil
		})
		s.wantCount(alice, bob, callers*each/2)
		s.wantCount(alice, carol, callers*each/2)
		for caller := range callers {
			s.wantFound(alice, bob, id(caller, 0), key(id(caller, 0)))
			s.wantFound(alice, carol, id(caller, 1), key(id(caller, 1)))
		}
	}},
	{"concurrent claims give no record twice", func(s subject) {
		const due = 60
		for i := range due {
			s.putDue(fmt.Sprint("t", i), minute(i%7))
		}
		var given sync.Map
		claim := func(int) error {
			for {
				claimed, _, err := s.store.Claim(s.Context(), minute(10), minute(20), 3)
				for _, r := range claimed {
					if _, twice := given.Swap(r.Key, true); twice {
						return fmt.Errorf("%s was claimed twice", show(r.Key))
					}
				}
				if err != nil || len(claimed) < 3 {
					return err
				}
			}
		}
		s.together(callers, claim)
		for i := range due {
			if _, ok := given.Load(key(fmt.Sprint("t", i))); !ok {
				s.Fatalf("every caller was told that no more could be had, but t%d was left", i)
			}
		}
	}},
	{"a claim does not disturb a concurrent commit", func(s subject) {
		r := s.putDue("t", minute(1))
		for range 20 {
			r = moved(next(r), minute(1))
			s.put(r)
			r = moved(next(r), minute(30))
			s.together(2, func(caller int) error {
				if caller == 0 {
					return s.store.Commit(s.Context(), &threads.Change{Record: r})
				}
				_, _, err := s.store.Claim(s.Context(), minute(1), minute(9), 1)
				return err
			})
			s.wantRecord(r)
		}
	}},
	{"marks are at least as new as the record", func(s subject) {
		ids := make([]string, 40)
		for i := range ids {
			ids[i] = fmt.Sprint("m", i)
		}
		r := s.put(first("t"), mark(ids[0], 1))
		var written atomic.Bool
		write := func() error {
			defer written.Store(true)
			for _, id := range ids[1:] {
				r = next(r)
				if err := s.store.Commit(s.Context(), &threads.Change{Record: r, Marks: []threads.Mark{mark(id, 1)}}); err != nil {
					return err
				}
			}
			return nil
		}
		read := func() error {
			for last := false; !last; {
				last = written.Load()
				got, marks, err := s.store.Load(s.Context(), key("t"), ids)
				if err != nil {
					return err
				}
				if int64(len(marks)) < got.Version {
					return fmt.Errorf("each commit added a mark, but version %d came with %d", got.Version, len(marks))
				}
			}
			return nil
		}
		s.together(2, func(caller int) error { return []func() error{write, read}[caller]() })
	}},
}

// together runs n calls at once, and ends the test if any fails.
func (s subject) together(n int, call func(caller int) error) {
	s.Helper()
	var wg sync.WaitGroup
	start, errs := make(chan struct{}), make([]error, n)
	for i := range n {
		wg.Go(func() {
			<-start
			errs[i] = call(i)
		})
	}
	close(start)
	wg.Wait()
	s.must("concurrent calls", errors.Join(errs...))
}

// contest commits the changes at once, and returns the only one without a conflict.
func (s subject) contest(changes []threads.Change) threads.Change {
	s.Helper()
	winners := make(chan int, len(changes))
	s.together(len(changes), func(i int) error {
		err := s.store.Commit(s.Context(), &changes[i])
		if err == nil {
			winners <- i
		} else if errors.Is(err, threads.ErrConflict) {
			return nil
		}
		return err
	})
	if len(winners) != 1 {
		s.Fatalf("%d commits of version %d succeeded, want 1", len(winners), changes[0].Record.Version)
	}
	return changes[<-winners]
}
