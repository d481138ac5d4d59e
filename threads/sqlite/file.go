package sqlite

import (
	"context"
	"errors"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	modernc "modernc.org/sqlite"

	"github.com/parley-engine/parley/internal/fail"
)

// A file is where a store lies, and how it is to be opened.
type file struct {
	config
	name     string // As the caller gave it.
	path     string // Absolute, with links resolved if it exists.
	exists   bool   // When it was located.
	hadLog   bool   // Likewise.
	readMode string // How readers connect.

	borrowed    bool   // It is reached through the host's *sql.DB, and has only a name.
	layout      layout // Settled while the store is opened.
	hasOldMarks bool   // Likewise: [Store.moveOldMarks] has work to do.
	oldSQLite   bool   // Likewise: see [lacksNoop]. Only a host's driver may be.
	hints       hints
}

// The ways to connect, as parameters of an SQLite URI.
const (
	modeCreate = "mode=rwc"
	modeWrite  = "mode=rw"
	modeRead   = "mode=ro"
	modeRaw    = "mode=ro&immutable=1" // It ignores locks and journals.
	modeNoLock = "mode=ro&nolock=1"    // It cannot open a file that is in WAL mode.
)

// smallestPage is the least that an SQLite file holds if it is not empty.
const smallestPage = 512

func (f *file) String() string {
	if f.name == "" {
		return "the SQLite store in the host's database"
	}
	return "the SQLite store " + strconv.Quote(f.name)
}

// locate refuses the paths about which SQLite would be vague, or too lenient. It
// does not open the file: closing it would drop every lock that the process has on it.
func locate(name string, config config) (*file, error) {
	switch {
	case name == "":
		return nil, fail.Argument("path", name, "the path of the SQLite store is empty")
	case name == ":memory:":
		return nil, fail.Argument("path", name, "an SQLite store needs a file: use the memory store in place of :memory:")
	case os.IsPathSeparator(name[len(name)-1]):
		return nil, fail.Argument("path", name, "the path of the SQLite store, %q, names a directory", name)
	}
	f := &file{config: config, name: name, readMode: modeRead}
	var err error
	if f.path, err = filepath.Abs(name); err != nil {
		return nil, f.refuse(err, "its path cannot be resolved")
	}
	if resolved, err := filepath.EvalSymlinks(name); err == nil {
		// SQLite keeps the log beside the target of a link.
		f.path, _ = filepath.Abs(resolved)
	}
	info, err := os.Stat(f.path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		if _, err := os.Stat(filepath.Dir(f.path)); err != nil {
			return nil, f.refuse(err, "its folder does not exist")
		}
		if f.readOnly {
			return nil, f.refuse(err, "it does not exist")
		}
		return f, nil
	case err != nil:
		return nil, f.refuse(err, "its path cannot be used")
	case info.IsDir():
		return nil, f.refuse(nil, "it is a directory")
	case !info.Mode().IsRegular():
		return nil, f.refuse(nil, "it is not a regular file")
	case info.Size() > 0 && info.Size() < smallestPage:
		// SQLite would take a file of one byte for an empty one, and overwrite it.
		return nil, f.refuse(nil, notSQLite)
	}
	_, err = os.Stat(f.path + "-wal")
	f.exists, f.hadLog = true, err == nil
	return f, nil
}

func (f *file) connect(mode string) (*conn, error) {
	path := filepath.ToSlash(f.path)
	if !strings.HasPrefix(path, "/") {
		path = "/" + path // A drive letter.
	}
	uri := url.URL{Scheme: "file", Path: path, RawQuery: mode}
	c, err := new(modernc.Driver).Open(uri.String())
	if err != nil {
		return nil, err
	}
	return newConn(f, direct{c}), nil
}

// connectWriter returns the one connection that writes, with the tables ready.
func (f *file) connectWriter(ctx context.Context) (*conn, error) {
	c, err := f.connect(modeCreate)
	if err != nil {
		return nil, err
	}
	if err := f.whenFree(ctx, func() error { return f.setUp(ctx, c) }); err != nil {
		_ = c.close() // The first error says more.
		return nil, err
	}
	return c, nil
}

func (f *file) setUp(ctx context.Context, c *conn) error {
	// The file may have appeared since it was inspected.
	version, err := f.adopt(c)
	if err != nil {
		return err
	}
	if err := c.exec(writerSettings); err != nil {
		return err
	}
	journal, err := c.text(f.layout.journalPragma())
	switch {
	case err != nil:
		return err
	case journal != "wal" && f.layout == ownFile:
		return f.refuse(nil, "its file system does not support a write-ahead log")
	case journal == "wal" && f.relaxed: // With a rollback journal it would put the host's data at risk.
		err = c.exec("PRAGMA synchronous = NORMAL")
	}
	if err != nil {
		return err
	}
	return f.upgrade(ctx, c, version)
}

const writerSettings = `
	PRAGMA synchronous = FULL;
	PRAGMA fullfsync = ON;                -- On macOS a plain fsync stops short of the disk.
	PRAGMA temp_store = MEMORY;
	PRAGMA cache_size = -16384;           -- KiB.
	PRAGMA wal_autocheckpoint = 4096;     -- Pages. One written often is then copied seldom.
	PRAGMA journal_size_limit = 67108864; -- Bytes, to which a log that once grew is cut back.`
