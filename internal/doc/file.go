// Package doc reads the YAML and JSON files that people write, and says all that
// is wrong with one at once, by line.
//
// Reading never fails on the spot. A [Value] of the wrong type notes a fault and
// gives a zero, so the caller reads straight through and then asks [File.Err].
package doc

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/parley-engine/parley/internal/textfile"
	"github.com/parley-engine/parley/problem"
)

// MaxSize is the most bytes that a file may have.
const MaxSize = 1 << 20

// A File is a document and the faults found in it so far. The zero File has no
// content, and collects the faults of something that came from no file.
type File struct {
	name   string
	root   entry
	faults problem.Faults
	cause  error // Why the file could not be opened or read.
}

// Load reads the file at path.
func Load(path string) *File {
	return open(path, func() (fs.File, error) { return os.Open(path) })
}

// LoadFS reads the file at path in fsys.
func LoadFS(fsys fs.FS, path string) *File {
	if fsys == nil {
		return unread(path, errors.New("the file system is nil"))
	}
	return open(path, func() (fs.File, error) { return fsys.Open(path) })
}

func open(name string, opener func() (fs.File, error)) *File {
	r, err := opener()
	if err != nil {
		return unread(name, err)
	}
	defer r.Close() //nolint:errcheck // It was only read.
	return readFrom(name, r)
}

// Parse is [Load] for bytes at hand.
func Parse(name string, data []byte) *File {
	return readFrom(name, bytes.NewReader(data))
}

// readFrom reads one document: JSON if name ends in ".json", and otherwise JSON or
// YAML, whichever it is. Faults carry the name.
func readFrom(name string, r io.Reader) *File {
	text, err := textfile.Read(r, MaxSize)
	if err != nil {
		return unread(name, err)
	}
	f := &File{name: name}
	if len(bytes.TrimSpace(text)) == 0 {
		return f.refuse(errEmpty)
	}
	f.root, err = f.parseJSON(text)
	if err != nil && !strings.EqualFold(path.Ext(name), ".json") {
		f.faults = nil
		f.root, err = f.parseYAML(string(text))
	}
	if err != nil {
		return f.refuse(err)
	}
	return f
}

func unread(name string, err error) *File {
	f := &File{name: name}
	if bad, ok := errors.AsType[*textfile.Error](err); ok {
		return f.refuse(&refusal{bad.Line, bad.Text})
	}
	f.cause = err
	if inPath, ok := errors.AsType[*fs.PathError](err); ok {
		f.cause = inPath.Err
	}
	return f.refuse(f.cause)
}

// A refusal is a fault that leaves nothing to read.
type refusal struct {
	line int
	text string
}

func (r *refusal) Error() string { return r.text }

func refusef(line int, format string, args ...any) error {
	return &refusal{line, fmt.Sprintf(format, args...)}
}

var errEmpty = errors.New("the file is empty")

func (f *File) refuse(err error) *File {
	line := 0
	if r, ok := errors.AsType[*refusal](err); ok {
		line = r.line
	}
	f.root = entry{node: &node{unreadable: true}}
	f.faultf(line, "%v", err)
	return f
}

func (f *File) faultf(line int, format string, args ...any) {
	f.faults = append(f.faults, problem.Fault{File: f.name, Line: line, Text: fmt.Sprintf(format, args...)})
}

// Root returns the document's value. If the file could not be parsed, that is
// [Value.Unreadable].
func (f *File) Root() Value {
	return Value{file: f, entry: f.root, name: "the file"}
}

// Err returns nil if no fault was found, and otherwise a [*problem.Error] whose
// cause is the [problem.Faults] in order of line. If the file could not be read,
// errors.Is also finds why, such as [fs.ErrNotExist].
func (f *File) Err() error {
	if len(f.faults) == 0 {
		return nil
	}
	var faults problem.Faults
	seen := map[problem.Fault]bool{} // What has an alias is read more than once.
	for _, fault := range f.faults {
		if !seen[fault] {
			seen[fault] = true
			faults = append(faults, fault)
		}
	}
	slices.SortStableFunc(faults, func(a, b problem.Fault) int { return cmp.Compare(a.Line, b.Line) })
	err := &problem.Error{Kind: problem.InvalidConfiguration, Shallow: true, Err: faults}
	if f.cause != nil {
		err.Err = &readError{faults, f.cause}
	}
	return err
}

type readError struct {
	problem.Faults
	cause error
}

func (e *readError) Unwrap() []error { return []error{e.Faults, e.cause} }
