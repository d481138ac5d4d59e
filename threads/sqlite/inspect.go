package sqlite

import (
	"context"
	"os"

	sqlite3 "modernc.org/sqlite/lib"
)

// inspect refuses a file that is not ours to use. It only reads, since a connection
// that may write would replay the journal or log of whoever owns the file.
func (f *file) inspect(ctx context.Context) error {
	if !f.exists {
		return ctx.Err()
	}
	if f.protected() {
		if !f.readOnly {
			return f.refuse(nil, notWritable)
		}
		if !f.hadLog && f.needsLog() {
			// Nobody is using it, and a log of our making would stay and lock its owner out.
			f.readMode = modeRaw
		}
	}
	return f.whenFree(ctx, func() error {
		found, err := f.peek(f.readMode)
		if code(err) == sqlite3.SQLITE_READONLY_ROLLBACK {
			// A crash left a journal. It is ours if it came while we switched to WAL,
			// or the host's if the file has our tables.
			found, err = f.peek(modeRaw)
		}
		if f.layout = found.layout; err == nil && found.version == 0 && f.readOnly {
			return f.refuse(nil, "it is not a Parley database: it is empty")
		}
		return err
	})
}

// protected reports whether we may read the file but not write it. SQLite opens such
// a file without complaint in any mode.
func (f *file) protected() bool {
	c, err := f.connect(modeWrite)
	if err != nil {
		return false
	}
	defer c.close() //nolint:errcheck // Nothing was written.
	readOnly, _ := c.link.(direct).Conn.(interface{ IsReadOnly(string) (bool, error) }).IsReadOnly("main")
	return readOnly
}

// needsLog reports whether the file is in WAL mode, and makes no log to find out. A
// host's file that is not may be in use though no log lies beside it.
func (f *file) needsLog() bool {
	_, err := f.peek(modeNoLock)
	return primary(err) == sqlite3.SQLITE_CANTOPEN
}

// peek returns the file's format through a connection of its own.
func (f *file) peek(mode string) (format, error) {
	c, err := f.connect(mode)
	if err != nil {
		return format{}, err
	}
	defer c.close() //nolint:errcheck // Nothing was written.
	return f.format(c)
}

// removeEmptyLog removes the empty log that reading made and could not remove. It leaves that
// to SQLite, which alone knows whether anyone else has come to use it.
func (f *file) removeEmptyLog() {
	if log, err := os.Stat(f.path + "-wal"); f.exists && !f.hadLog && err == nil && log.Size() == 0 {
		_, _ = f.peek(modeWrite) // An empty log that stays does no harm.
	}
}
