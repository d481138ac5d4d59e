package sqlite

import (
	"context"
	"fmt"
	"time"

	"github.com/parley-engine/parley/threads"
)

var _ threads.Scrubber = (*Store)(nil)

const (
	// scrubWait is how long a scrub keeps others out while it waits for those who are in.
	// Without that, reads and writes that overlap would never leave it a turn.
	scrubWait = 100 * time.Millisecond
	// slowestScrub is the pace, in bytes a second, below which the disk counts as stalled.
	slowestScrub = 1 << 20
)

// Scrub implements [threads.Scrubber]. It rewrites the whole database with VACUUM, and then
// empties the write-ahead log. SQLite's secure_delete would not do: it slows commits, and
// leaves what was freed while it was off.
//
// Other writers wait meanwhile, and it needs free space of twice the database's size. It
// fails with [problem.Timeout] if at any step another connection writes, or holds an old
// snapshot, for longer than [BusyTimeout]. Each step may take a second more than other calls
// for each MiB of the database.
//
// In the host's database it rewrites the host's tables too. If that would change their rowids,
// as in a table with no primary key or index from which rows were deleted, it fails with
// [problem.InvalidState].
func (s *Store) Scrub(ctx context.Context) error {
	if err := s.admitWrite(ctx); err != nil {
		return err
	}
	if s.identity.probe != nil {
		return nil // It has no file.
	}
	var size int64
	err := s.write(ctx, func(c *conn) (err error) {
		if size, _, err = c.integer("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"); err != nil {
			return err
		}
		return dropTraces(c)
	})
	if err != nil {
		return err
	}
	grace := s.file.grace + time.Duration(size/slowestScrub)*time.Second
	// The first step finds a long reader before the log has grown by a whole database in vain.
	for _, step := range []func(context.Context) error{s.emptyLog, s.rewrite, s.emptyLog} {
		if err := s.file.boundWith(ctx, "scrub", grace, step); err != nil {
			return err
		}
	}
	return nil
}

// dropTraces removes the live rows that may quote a deleted thread: the place where
// [Store.moveOldMarks] stands, and the samples of our indexes that ANALYZE keeps.
func dropTraces(c *conn) error {
	err := c.exec(`
		DELETE FROM @migration WHERE NOT EXISTS (SELECT 1 FROM @marks WHERE id >= next_id);
		UPDATE @migration SET next_id = (SELECT min(id) FROM @marks WHERE id >= next_id)`)
	if err != nil {
		return err
	}
	err = c.exec(`DELETE FROM main.sqlite_stat4 WHERE tbl IN ('@threads', '@marks', '@party_marks', '@outbox', '@open_counts')`)
	if says(err, "no such table") {
		return nil
	}
	return err
}

// rewrite builds every page anew from the rows that are left.
func (s *Store) rewrite(ctx context.Context) error {
	return s.exclusively(ctx, func(ctx context.Context, c *conn) error {
		if err := checkRowids(c); err != nil {
			return err
		}
		vacuum := func() error {
			// A journal that the host keeps between transactions would hold all the old pages.
			return c.with("main.journal_size_limit", 0, func() error { return c.execUntil(ctx, "VACUUM") })
		}
		if s.file.borrowed {
			return vacuum() // To change temp_store would drop the host's temporary tables.
		}
		const inFile = 1
		return c.with("temp_store", inFile, vacuum)
	})
}

// emptyLog folds the write-ahead log into the file, if there is one, and cuts it to nothing.
//
//nolint:forbidigo // Locks are held in real time, and nothing signals that a reader has ended.
func (s *Store) emptyLog(ctx context.Context) error {
	for start := time.Now(); ; {
		var blocked int64
		err := s.exclusively(ctx, func(_ context.Context, c *conn) (err error) {
			blocked, _, err = c.integer("PRAGMA main.wal_checkpoint(TRUNCATE)")
			return err
		})
		if err != nil || blocked == 0 {
			return err
		}
		if time.Since(start) >= s.file.busyTimeout {
			return s.file.timeout(nil, "cannot scrub "+s.file.String()+": another connection, such as a backup, keeps using its log")
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(scrubWait): // Others get the lock half the time.
		}
	}
}

// exclusively has the writer run work between two transactions. The context that work gets
// also ends when the store is closed.
func (s *Store) exclusively(ctx context.Context, work func(context.Context, *conn) error) error {
	during, stop := context.WithCancel(ctx)
	defer stop()
	defer context.AfterFunc(s.writer.life, stop)()
	err := s.writer.do(&job{ctx: during, outsideTx: true, apply: func(c *conn) error {
		return c.with("busy_timeout", min(scrubWait, s.file.busyTimeout).Milliseconds(), func() error { return work(during, c) })
	}})
	switch {
	case err == nil || during.Err() == nil:
		return err
	case ctx.Err() != nil:
		return ctx.Err()
	}
	return s.file.closed()
}

// with runs work under another value of a pragma.
func (c *conn) with(pragma string, value int64, work func() error) error {
	set := func(value int64) error { return c.exec(fmt.Sprintf("PRAGMA %s = %d", pragma, value)) }
	before, _, err := c.integer("PRAGMA " + pragma)
	if err != nil {
		return err
	}
	if err := set(value); err != nil {
		return err
	}
	defer func() { c.stuck = set(before) != nil || c.stuck }()
	return work()
}

// execUntil runs a long statement, which is interrupted when the context ends.
func (c *conn) execUntil(ctx context.Context, query string) error {
	s, err := c.prepare(query, nil)
	if err == nil {
		_, err = s.ExecContext(ctx, nil)
	}
	return err
}
