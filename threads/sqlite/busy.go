package sqlite

import (
	"context"
	"math/rand/v2"
	"time"

	sqlite3 "modernc.org/sqlite/lib"
)

// whenFree calls try until it does not find the file locked, for up to the busy
// timeout. SQLite's own busy handler will not do: it is not called when two
// connections switch to WAL at once, and it backs off so far that a process which
// writes without pause starves the others.
func (f *file) whenFree(ctx context.Context, try func() error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	start := time.Now() //nolint:forbidigo // Locks are held in real time, and the first try may itself wait.
	err := try()
	for busy(err) && ctx.Err() == nil && time.Since(start) < f.busyTimeout { //nolint:forbidigo // Likewise.
		time.Sleep(rand.N(2 * time.Millisecond)) //nolint:forbidigo // Nothing signals that another process has let go of a lock.
		err = try()
	}
	if busy(err) && ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}

func busy(err error) bool { return err != nil && primary(err) == sqlite3.SQLITE_BUSY }
