package sqlite

import (
	"time"

	"github.com/parley-engine/parley/internal/fail"
)

// An Option changes how [Open] or [FromDB] opens a store.
type Option func(*config)

type config struct {
	readOnly    bool
	relaxed     bool
	forCopy     bool // It opens even if a copy into it is unfinished.
	busyTimeout time.Duration
	grace       time.Duration // What a call may take beyond busyTimeout.
}

// ReadOnly opens a store only to look at it, even while others write to it. The
// file must exist, and is never migrated or changed. Commit and Claim fail.
//
// SQLite needs its "-wal" and "-shm" files even to read. If they are missing they
// are made, empty, and removed again by Close. If they are missing and the file is
// write-protected, it is read without them and without locks: open it again to see
// what its owner writes later. With [FromDB] all that is up to the host's connections.
func ReadOnly() Option { return func(c *config) { c.readOnly = true } }

// RelaxedSync lets a commit return before it is on the disk (synchronous NORMAL,
// where the default is FULL). A crash of the process still loses nothing. A crash
// of the machine leaves the file sound but may lose the last commits, whose
// messages the peer may already have. It has no effect on a host's file that is not in
// WAL mode, and [FromDB] refuses it: there the host's own setting decides.
func RelaxedSync() Option { return func(c *config) { c.relaxed = true } }

// BusyTimeout sets how long to wait for a lock that another process or Store holds
// on the file, before failing with [problem.Timeout]. The default is 10 seconds.
// Zero is not to wait. A whole call, with its wait behind others and for the disk, may
// take 20 seconds more.
//
// With [FromDB] it replaces the host's busy_timeout in the store's own calls. It also
// bounds the wait for a connection of the pool, which is given at least 100 ms.
func BusyTimeout(d time.Duration) Option { return func(c *config) { c.busyTimeout = d } }

func configure(options []Option) (config, error) {
	c := config{busyTimeout: 10 * time.Second, grace: 20 * time.Second}
	for _, option := range options {
		if option == nil {
			return c, fail.Argument("options", "nil", "an option is nil")
		}
		option(&c)
	}
	if c.busyTimeout < 0 {
		return c, fail.Argument("BusyTimeout", c.busyTimeout.String(), "BusyTimeout must not be negative")
	}
	return c, nil
}
