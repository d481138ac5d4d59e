package keys

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"sync"

	"github.com/parley-engine/parley/examples/agent/internal/did"
)

// MaxSize is the size in bytes past which a [File] takes no more identities.
const MaxSize = 16 << 20

// Errors that a File wraps. Its other errors are the system's, or package did's.
var (
	ErrExposed  = errors.New("others have access to the key file")
	ErrCorrupt  = errors.New("the key file is damaged")
	ErrFull     = errors.New("the key file is full")
	ErrLabel    = errors.New("bad label")
	ErrNotFound = errors.New("no such identity of ours")
)

// A File holds identities, one to a line. It is only ever appended to, so a crash
// cannot harm an identity that is in it, and one that was being added is either
// whole or ignored. Goroutines may share a File. Processes may share the file on a
// local disk, and each finds what the others add.
type File struct {
	mu       sync.Mutex
	file     *os.File
	size     int64 // Of the file, when it was last read.
	read     int64 // Where its last whole line ended then.
	lines    int   // The number of that line.
	byLabel  map[string]*Identity
	byDID    map[string]*Identity
	byVerkey map[did.Verkey]*Identity
}

// Open opens a key file, or creates it with mode 0600. It refuses one that gives
// the group or others any access. Windows has no such modes, and there it checks none.
func Open(path string) (*File, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	f := &File{
		file:     file,
		byLabel:  map[string]*Identity{},
		byDID:    map[string]*Identity{},
		byVerkey: map[did.Verkey]*Identity{},
	}
	if err = secure(file); err == nil {
		err = f.catchUp()
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return f, nil
}

// secure checks the mode of a file, and makes its name durable.
func secure(file *os.File) error {
	info, err := file.Stat()
	switch {
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return fmt.Errorf("%w: %s is not a regular file", ErrCorrupt, file.Name())
	case runtime.GOOS == "windows":
		return nil
	case info.Mode().Perm()&0o077 != 0:
		return fmt.Errorf("%w: %s has mode %04o, and needs 0600", ErrExposed, file.Name(), info.Mode().Perm())
	}
	dir, err := os.Open(filepath.Dir(file.Name()))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// Close closes the file. The identities that it returned stay usable.
func (f *File) Close() error { return f.file.Close() }

// Ensure returns the identity with a label. If there is none it makes one, which is
// on disk before Ensure returns. So a step that is repeated after a crash gets the
// same DID. The method and services matter only the first time. A label is UTF-8,
// of at most 32 KiB.
func (f *File) Ensure(label string, method did.Method, services ...did.Service) (*Identity, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if found, err := find(f, f.byLabel, label); !errors.Is(err, ErrNotFound) {
		return found, err
	}
	identity, err := Generate(method, services...)
	if err != nil {
		return nil, err
	}
	if err := f.add(record{label, identity.DID, identity.signing.Seed()}); err != nil {
		return nil, err
	}
	// Another process may have added the label meanwhile. The first line counts.
	return find(f, f.byLabel, label)
}

func (f *File) add(r record) error {
	line, err := r.line()
	if err != nil {
		return err
	}
	info, err := f.file.Stat()
	if err != nil {
		return err
	}
	if info.Size()+int64(len(line)) > MaxSize {
		return f.full(info.Size())
	}
	// What is written to a file that has lost its name is lost with the process.
	if named, err := os.Stat(f.file.Name()); err != nil || !os.SameFile(info, named) {
		return errors.Join(fmt.Errorf("%w: %s was removed or replaced while open", ErrCorrupt, f.file.Name()), err)
	}
	_, err = f.file.Write(line)
	return err
}

func (f *File) full(size int64) error {
	return fmt.Errorf("%w: %s has %d bytes, of at most %d", ErrFull, f.file.Name(), size, MaxSize)
}

// ByDID returns the identity that a DID or DID URL names, in either form.
func (f *File) ByDID(id string) (*Identity, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return find(f, f.byDID, did.Short(id))
}

// ByVerkey returns the identity that signs with a key.
func (f *File) ByVerkey(key did.Verkey) (*Identity, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return find(f, f.byVerkey, key)
}

// Len returns the number of identities. Those that other processes have added count
// from the next time that this File adds one, or looks for one that it has not read.
func (f *File) Len() int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return len(f.byDID)
}

func find[K comparable](f *File, index map[K]*Identity, key K) (*Identity, error) {
	if index[key] == nil {
		if err := f.catchUp(); err != nil {
			return nil, err
		}
	}
	if index[key] == nil {
		return nil, ErrNotFound
	}
	return index[key], nil
}

// catchUp reads the lines that were added since it last ran. It syncs them first,
// whoever wrote them, so that no identity is used before it is durable.
func (f *File) catchUp() error {
	info, err := f.file.Stat()
	switch {
	case err != nil || info.Size() == f.size:
		return err
	case info.Size() < f.size:
		return fmt.Errorf("%w: %s has shrunk while open", ErrCorrupt, f.file.Name())
	case info.Size() > 2*MaxSize: // Processes that add at once can each pass MaxSize by a line.
		return f.full(info.Size())
	}
	data := make([]byte, info.Size()-f.read)
	if _, err := f.file.ReadAt(data, f.read); err != nil {
		return err
	}
	if err := f.file.Sync(); err != nil {
		return err
	}
	for line := range bytes.Lines(data) {
		identity, err := parse(line)
		if err != nil {
			return fmt.Errorf("%w: %s, line %d: %w", ErrCorrupt, f.file.Name(), f.lines+1, err)
		}
		if identity != nil {
			f.index(identity)
		}
		// A last line without its end may be in the middle of being written.
		if bytes.HasSuffix(line, []byte("\n")) {
			f.read, f.lines = f.read+int64(len(line)), f.lines+1
		}
	}
	f.size = info.Size()
	return nil
}

func (f *File) index(identity *Identity) {
	f.byDID[did.Short(identity.DID)], f.byVerkey[identity.Verkey] = identity, identity
	if f.byLabel[identity.Label] == nil {
		f.byLabel[identity.Label] = identity
	}
}
