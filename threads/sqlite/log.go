package sqlite

import (
	"context"
	"fmt"
	"strconv"
)

// A logKeeper keeps commits cheap while a reader, such as a backup, holds an old snapshot.
// The write-ahead log cannot be folded into the file then, yet SQLite would try after every
// commit, and sort the whole log each time. The keeper lets it try again only when the
// backlog has grown by a quarter.
type logKeeper struct {
	tried int64 // The backlog at the last try, in pages.
}

// transact is [conn.transact], with automatic checkpoints off unless one is worth trying.
func (k *logKeeper) transact(ctx context.Context, c *conn, work func() error) error {
	switch every, backlog := checkpointState(c); {
	case every == 0, backlog < every:
		k.tried = 0
	case backlog < k.tried, backlog > k.tried+k.tried/4:
		k.tried = backlog
	default:
		if err := setCheckpoints(c, 0); err != nil {
			return err
		}
		defer func() { c.stuck = setCheckpoints(c, every) != nil || c.stuck }()
	}
	err := c.transact(ctx, work)
	if outOfRoom(err) {
		// The log may be what fills the disk, and it cannot grow until the next try.
		_ = c.exec("PRAGMA main.wal_checkpoint(PASSIVE)") // The first error says more.
	}
	return err
}

// checkpointState returns how many pages make SQLite fold the log in, and how many wait.
// Both are 0 if the host folds it in itself, or if they cannot be had: a fault that matters
// will show in the transaction.
func checkpointState(c *conn) (every, backlog int64) {
	if c.file.oldSQLite {
		return 0, 0
	}
	if every, _, _ = c.integer("PRAGMA wal_autocheckpoint"); every == 0 {
		return 0, 0
	}
	_ = c.query("PRAGMA main.wal_checkpoint(NOOP)", func(r row) error {
		logged, _ := r[1].(int64)
		folded, _ := r[2].(int64)
		backlog = logged - folded
		return errEnough
	})
	return every, backlog
}

// lacksNoop reports whether a version of SQLite would take a NOOP checkpoint for a real one.
func lacksNoop(version string) bool {
	var major, minor int
	_, _ = fmt.Sscanf(version, "%d.%d", &major, &minor) // What it cannot read counts as old.
	return major < 3 || major == 3 && minor < 51
}

func setCheckpoints(c *conn, every int64) error {
	return c.exec("PRAGMA wal_autocheckpoint = " + strconv.FormatInt(every, 10))
}
