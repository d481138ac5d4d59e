package sqlite

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/parley-engine/parley/internal/fail"
)

// Nothing interrupts a system call on a stalled disk, so reads and writes run on other
// goroutines than the caller's, and may outlast the call. What they run must share nothing
// with the caller, who may look at its results only if there was no error. In the host's
// transaction they run in the call, since the host may use it again as soon as that returns.

func (s *Store) read(ctx context.Context, look func(*conn) error) error {
	return s.readFrom(ctx, s.readers, func(_ context.Context, c *conn) error { return look(c) })
}

// readFrom has one of a crew run look, from its start again if the file was busy.
func (s *Store) readFrom(ctx context.Context, from *crew, look func(context.Context, *conn) error) error {
	if err := s.admit(ctx); err != nil {
		return err
	}
	if s.joined != nil {
		return s.file.explain(s.file.use(ctx, s.joined.conns, func(c *conn) error { return look(ctx, c) }), "read")
	}
	return s.file.bound(ctx, "read", func(ctx context.Context) error { return from.read(ctx, look) })
}

// write has the writer run apply, and waits until that is durable.
func (s *Store) write(ctx context.Context, apply func(*conn) error) error {
	return s.writeSized(ctx, 0, apply)
}

// writeSized is write for a job that brings some bytes to its batch.
func (s *Store) writeSized(ctx context.Context, size int, apply func(*conn) error) error {
	if err := s.admitWrite(ctx); err != nil {
		return err
	}
	if s.joined != nil {
		return s.file.explain(s.joined.write(ctx, apply), "write to")
	}
	return s.file.bound(ctx, "write to", func(ctx context.Context) error {
		return s.writer.do(&job{ctx: ctx, apply: apply, size: size})
	})
}

// bound runs a call under a context that ends when it has taken as long as any may.
func (f *file) bound(ctx context.Context, verb string, call func(context.Context) error) error {
	return f.boundWith(ctx, verb, f.grace, call)
}

// boundWith is bound for a call that may take some time of its own beyond the busy timeout.
func (f *file) boundWith(ctx context.Context, verb string, grace time.Duration, call func(context.Context) error) error {
	patience := max(f.busyTimeout+grace, f.busyTimeout)                        // The sum may overflow.
	if deadline, ok := ctx.Deadline(); ok && time.Until(deadline) < patience { //nolint:forbidigo // Contexts end in real time.
		return f.explain(call(ctx), verb)
	}
	bounded, stop := context.WithTimeout(ctx, patience)
	defer stop()
	err := call(bounded)
	if errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil {
		return f.stalled(verb, patience)
	}
	return f.explain(err, verb)
}

func (f *file) stalled(verb string, patience time.Duration) error {
	return f.timeout(nil, fmt.Sprintf("cannot %s %s: no answer in %s: the disk, or a call ahead of this one, has stalled", verb, f, patience))
}

// admit says why a call may not begin, if it may not.
func (s *Store) admit(ctx context.Context) error {
	select {
	case <-s.closing:
		return s.file.closed()
	default:
		return s.file.explain(ctx.Err(), "use")
	}
}

func (s *Store) admitWrite(ctx context.Context) error {
	if s.file.readOnly {
		return fail.State("cannot write to %s: it was opened read-only", s.file)
	}
	return s.admit(ctx)
}
