package sqlite

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"testing"
	"time"

	"github.com/parley-engine/parley/problem"
)

// brief makes the bound on a call a millisecond beyond the busy timeout, until the result is called.
func brief(s *Store) (restore func()) {
	grace := s.file.grace
	s.file.grace = time.Millisecond
	return func() { s.file.grace = grace }
}

// stallCrew keeps every member of a crew inside a read until resume is called.
func stallCrew(t *testing.T, r *crew, size int) (resume func()) {
	entered, released := make(chan struct{}), make(chan struct{})
	for range size {
		r.queue <- func() {
			entered <- struct{}{}
			<-released
		}
		<-entered
	}
	resume = sync.OnceFunc(func() { close(released) })
	t.Cleanup(resume)
	return resume
}

func TestNoCallWaitsForEverBehindAStalledOne(t *testing.T) {
	db, _ := newHost(t, walMode)
	for _, s := range []*Store{open(t, newPath(t), BusyTimeout(0)), fromDB(t, db, BusyTimeout(0))} {
		resumes := []func(){stall(t, s), stallCrew(t, s.readers, readerCount()), stallCrew(t, s.searchers, searcherCount), brief(s)}
		for _, err := range everyCall(t.Context(), s) {
			wantProblem(t, err, problem.Timeout, "has stalled")
		}
		for _, resume := range resumes {
			resume()
		}
		must(t, errors.Join(everyCall(t.Context(), s)...)) // The commit that gave up was not applied.
	}
}

func TestStalledReadLetsItsCallerGo(t *testing.T) {
	s := open(t, newPath(t))
	ctx, cancel := context.WithCancel(t.Context())
	returned := make(chan struct{})
	defer close(returned)
	err := s.read(ctx, func(*conn) error {
		cancel()
		<-returned
		return nil
	})
	wantProblem(t, err, problem.Cancellation, "cannot read")
}

func TestCommitsThatGaveUpDoNotPileUp(t *testing.T) {
	s := open(t, newPath(t), BusyTimeout(0))
	stall(t, s)
	brief(s)
	for i := range 20 {
		wantProblem(t, s.Commit(t.Context(), first(fmt.Sprint(i))), problem.Timeout, "has stalled")
	}
	if waiting := len(s.writer.queue); waiting > 1 {
		t.Errorf("%d changes are kept", waiting)
	}
}

func TestLongestBusyTimeoutIsNoShortBound(t *testing.T) {
	must(t, errors.Join(everyCall(t.Context(), open(t, newPath(t), BusyTimeout(math.MaxInt64)))...))
}
