package step

import (
	"errors"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// movedOn is the error for a call that does not fit where the thread stands now.
func movedOn(format string, args ...any) *problem.Error {
	err := fail.State(format, args...)
	err.Err = fail.Quiet(threads.ErrMovedOn)
	return err
}

// notMovedOn takes [threads.ErrMovedOn] from the error of a call that was made with the
// thread just where its maker saw it. That is a mistake, which a listener must not pass over.
// A point is not: it may be the peer's, which the listener cannot see coming.
func notMovedOn(err error) error {
	if failure, ok := errors.AsType[*problem.Error](err); ok && errors.Is(failure.Err, threads.ErrMovedOn) && !errors.Is(err, threads.ErrPastPoint) {
		failure.Err = nil
	}
	return err
}

// Tied is an input that applies only while the step that an event told of stands (rule 25).
type Tied struct {
	Input
	To *threads.Event
	// Implied is set where a listener did not ask for the tie. Its call is then refused
	// only if the step is known to be taken back, and is otherwise as if untied.
	Implied bool
}

func (in Tied) apply(r *run) error {
	t := r.t
	stands, newest := t.Stands(in.To)
	if in.Implied && (stands || t.Base.Seq > 0 && !t.Past.Undone.Has(in.To.Seq)) {
		return in.Input.apply(r) // Format 1 does not say which steps before the trail stand.
	}
	if !stands || t.Status == threads.Abandoned && !t.HasPoint() {
		return movedOn("the step %s of thread %s has been taken back", plain.Quote(in.To.Name), plain.Quote(t.ID))
	}
	open := t.Status.Open()
	err := in.Input.apply(r)
	switch {
	case errors.Is(err, threads.ErrIDTaken):
		return fail.Also(err, threads.ErrMovedOn)
	case newest && open:
		return notMovedOn(err)
	}
	return err
}
