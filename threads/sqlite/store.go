// Package sqlite keeps threads in an SQLite file, without cgo. [Open] gives them a
// file of their own. [FromDB] puts them in the host's database, beside its tables, so
// that a call can commit in the host's transaction: see [Store.Join].
//
// Any number of processes on one machine may share the file, which must not be on
// a network file system. While it is in use, and after a crash, part of its content
// is in a write-ahead log beside it, named with the suffix "-wal". So back it up
// with SQLite's VACUUM INTO, which is safe at any time, and not by copying it.
package sqlite

import (
	"context"
	"errors"
	"sync"

	"github.com/parley-engine/parley/threads"
)

// A Store is a [threads.Store] in one SQLite database. Commits that come at the same
// time share a transaction, and reads run beside them. Get one from [Open] or [FromDB].
//
// No call waits longer than its context, or than [BusyTimeout] and 20 seconds more, even
// if the disk has stalled. It then fails with [problem.Timeout]. Only [Store.Scrub] is
// given longer.
//
// A record whose row holds a value of the wrong type comes back with an empty
// Value, which the engine refuses as corrupt.
type Store struct {
	file      *file
	identity  identity
	readers   *crew
	searchers *crew        // Apart, so that a long List holds up no Load.
	writer    *writer      // Nil if the store is read-only or joined.
	joined    *transaction // Nil unless [Store.Join] made the store.

	closing     <-chan struct{}
	close       func() error
	movingMarks sync.WaitGroup
}

var (
	_ threads.Store       = (*Store)(nil)
	_ threads.ByteLimiter = (*Store)(nil)
)

// newStore returns the store that connect sets up. The context that connect gets ends
// when the store is closed.
func newStore(f *file, connect func(life context.Context, s *Store) error) (*Store, error) {
	life, end := context.WithCancel(context.Background())
	s := &Store{file: f, closing: life.Done()}
	s.close = sync.OnceValue(func() error {
		end()
		return f.explain(s.disconnect(), "close")
	})
	if err := connect(life, s); err != nil {
		_ = s.Close() // The first error says more.
		return nil, f.explain(err, "open")
	}
	if f.hasOldMarks {
		s.movingMarks.Go(func() { s.moveOldMarks(life) })
	}
	return s, nil
}

// Close waits for the transaction and the reads under way, and releases the file.
// Calls that still wait their turn fail, as do all later ones, with
// [problem.InvalidState]. It may be called more than once. It leaves the database
// given to [FromDB] open, and the host's transactions as they are.
func (s *Store) Close() error { return s.close() }

// disconnect closes the writer last, since only it can fold the log into the file.
func (s *Store) disconnect() error {
	s.movingMarks.Wait()
	err := s.identity.close()
	for _, from := range []*crew{s.readers, s.searchers} {
		if from != nil {
			err = errors.Join(err, from.close())
		}
	}
	if s.writer == nil {
		s.file.removeEmptyLog()
		return err
	}
	<-s.writer.stopped
	return errors.Join(err, s.writer.source.close())
}
