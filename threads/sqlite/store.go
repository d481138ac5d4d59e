// Package sqlite keeps threads in an SQLite file, without cgo.
//
// Any number of processes on one machine may share the file, which must not be on
// a network file system. While it is in use, and after a crash, part of its content
// is in a write-ahead log beside it, named with the suffix "-wal". So back it up
// with SQLite's VACUUM INTO, which is safe at any time, and not by copying it.
package sqlite

import (
	"context"
	"errors"
	"runtime"
	"sync"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/threads"
)

// A Store is a [threads.Store] in one SQLite file. Commits that come at the same
// time share a transaction, and reads run beside them. Get one from [Open].
//
// A record whose row holds a value of the wrong type comes back with an empty
// Value, which the engine refuses as corrupt.
type Store struct {
	file      *file
	readers   pool
	searchers pool    // Apart, so that a long List or Find holds up no Load.
	writer    *writer // Nil if the store is read-only.

	closing <-chan struct{}
	close   func() error
}

var _ threads.Store = (*Store)(nil)

// Open opens the store at path, and creates it if the file is missing or empty.
// The folder must exist. The path is a file's name, never a URI or ":memory:".
// The context bounds only the opening.
//
// A file that is no Parley database is refused with
// [problem.InvalidConfiguration], and one in a newer format with
// [problem.UnsupportedVersion]. Neither is changed.
func Open(ctx context.Context, path string, options ...Option) (*Store, error) {
	config, err := configure(options)
	if err != nil {
		return nil, err
	}
	f, err := locate(path, config)
	if err != nil {
		return nil, err
	}
	life, end := context.WithCancel(context.Background())
	s := &Store{file: f, closing: life.Done()}
	s.close = sync.OnceValue(func() error {
		end()
		return f.explain(s.disconnect(), "close")
	})
	if err := s.connect(ctx, life); err != nil {
		_ = s.Close() // The first error says more.
		return nil, f.explain(err, "open")
	}
	return s, nil
}

// Close waits for the transaction and the reads under way, and releases the file.
// Calls that still wait their turn fail, as do all later ones, with
// [problem.InvalidState]. It may be called more than once.
func (s *Store) Close() error { return s.close() }

func (s *Store) connect(ctx, life context.Context) error {
	if err := s.file.inspect(ctx); err != nil {
		return err
	}
	if !s.file.readOnly {
		c, err := s.file.connectWriter(ctx)
		if err != nil {
			return err
		}
		s.writer = startWriter(life, s.file, c)
	}
	// Each reader must fill its cache again after every commit, so more of them than
	// can run beside the writer only slow it.
	if err := s.readers.connect(s.file, min(max(runtime.GOMAXPROCS(0)/2, 1), 8)); err != nil {
		return err
	}
	return s.searchers.connect(s.file, 2)
}

// disconnect closes the writer last, since only it can fold the log into the file.
func (s *Store) disconnect() error {
	err := errors.Join(s.readers.close(), s.searchers.close())
	if s.writer == nil {
		s.file.tidy()
		return err
	}
	<-s.writer.stopped
	return errors.Join(err, s.writer.conn.close())
}

func (s *Store) read(ctx context.Context, look func(*conn) error) error {
	return s.readFrom(ctx, &s.readers, look)
}

// readFrom runs look on an idle connection, from its start again if the file was busy.
func (s *Store) readFrom(ctx context.Context, p *pool, look func(*conn) error) error {
	if err := s.admit(ctx); err != nil {
		return err
	}
	select {
	case c := <-p.idle:
		defer func() { p.idle <- c }()
		return s.file.explain(s.file.whenFree(ctx, func() error { return look(c) }), "read")
	case <-ctx.Done():
	case <-s.closing:
	}
	return s.admit(ctx)
}

// write has the writer run apply, and waits until that is durable. If the context
// ends first, apply may still run, so it must share nothing with the caller.
func (s *Store) write(ctx context.Context, apply func(*conn) error) error {
	if err := s.admitWrite(ctx); err != nil {
		return err
	}
	j := &job{ctx: ctx, apply: apply, done: make(chan error, 1)}
	s.writer.submit(j)
	select {
	case err := <-j.done:
		return s.file.explain(err, "write to")
	case <-ctx.Done():
		return s.file.explain(ctx.Err(), "write to")
	}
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
	if s.writer == nil {
		return fail.State("cannot write to %s: it was opened read-only", s.file)
	}
	return s.admit(ctx)
}
