package catalog

import (
	"errors"
	"io/fs"

	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
)

// Load reads the files at paths into one catalogue. Its error is a
// [*problem.Error] whose [problem.Faults] list all that is wrong in any of them.
func Load(paths ...string) (*Catalog, error) {
	l := newLoader()
	for _, path := range paths {
		l.read(path, doc.Load(path))
	}
	return l.finish()
}

// LoadFS is [Load] for the files in fsys that match the patterns of [fs.Glob].
// A pattern that matches nothing is a fault.
func LoadFS(fsys fs.FS, patterns ...string) (*Catalog, error) {
	if fsys == nil {
		return nil, fail.Argument("fsys", "", "the file system is nil")
	}
	l := newLoader()
	for _, pattern := range patterns {
		paths, err := fs.Glob(fsys, pattern)
		if err != nil {
			return nil, fail.Argument("patterns", pattern, "the pattern %s is malformed", plain.Quote(pattern))
		}
		if len(paths) == 0 {
			paths = []string{pattern} // Opening it gives the fault, with its cause.
		}
		for _, path := range paths {
			l.read(path, doc.LoadFS(fsys, path))
		}
	}
	return l.finish()
}

// Parse is [Load] for one file whose bytes are at hand. Faults carry the name.
func Parse(name string, data []byte) (*Catalog, error) {
	l := newLoader()
	l.read(name, doc.Parse(name, data))
	return l.finish()
}

// A loader gathers files into a catalogue.
type loader struct {
	catalog *Catalog
	places  map[slot]string // Where each entry was first given.
	failed  loadError
}

// A slot is the room for one entry.
type slot struct {
	key  key
	lang string
}

func newLoader() *loader {
	return &loader{catalog: &Catalog{entries: map[key][]entry{}}, places: map[slot]string{}}
}

func (l *loader) read(name string, file *doc.File) {
	l.readRoot(name, file.Root())
	if err := file.Err(); err != nil {
		faults, _ := errors.AsType[problem.Faults](err)
		l.failed.Faults = append(l.failed.Faults, faults...)
		if _, onlyFaults := errors.Unwrap(err).(problem.Faults); !onlyFaults { //nolint:errorlint // The direct cause tells.
			l.failed.unread = append(l.failed.unread, err)
		}
	}
}

func (l *loader) finish() (*Catalog, error) {
	if len(l.failed.Faults) == 0 {
		return l.catalog, nil
	}
	err := &problem.Error{Kind: problem.InvalidConfiguration, Shallow: true, Err: l.failed.Faults}
	if len(l.failed.unread) > 0 {
		err.Err = &l.failed
	}
	return nil, err
}

// A loadError lets errors.Is find why a file could not be read, such as
// [fs.ErrNotExist], beside the faults of all the files.
type loadError struct {
	problem.Faults
	unread []error
}

func (e *loadError) Unwrap() []error { return append([]error{e.Faults}, e.unread...) }
