package gen

import (
	"bytes"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/parley-engine/parley/internal/fail"
)

// Write puts source in the file at path, whole or not at all, and follows a link. It
// replaces only a file that is empty or came from [Source], and leaves one that is up
// to date untouched. An error is a [*problem.Error].
func Write(path string, source []byte) error {
	err := write(path, source)
	if inPath, ok := errors.AsType[*fs.PathError](err); ok {
		err = inPath.Err // Its path may be the temporary file's.
	}
	return fail.Translate(err, "cannot write "+path)
}

func write(path string, source []byte) error {
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		return replace(path, source, nil)
	}
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return fail.Argument("output", path, "%s is not a regular file; give --output the name of a Go file", path)
	}
	old, err := os.ReadFile(path)
	switch {
	case err != nil || bytes.Equal(old, source):
		return err
	case len(old) > 0 && !isOurs(string(old)):
		return fail.Argument("output", path, "%s was not written by parley gen; remove it, or choose another --output", path)
	}
	target, err := filepath.EvalSymlinks(path)
	if err != nil {
		return err
	}
	return replace(target, source, info)
}

// isOurs looks for the mark in the opening comments, since a tool may have put a
// licence above it.
func isOurs(source string) bool {
	for line := range strings.Lines(strings.TrimPrefix(source, "\uFEFF")) {
		switch line = strings.TrimSpace(line); {
		case strings.HasPrefix(line, mark) && strings.HasSuffix(line, markEnd):
			return true
		case strings.HasPrefix(line, "package "):
			return false
		}
	}
	return false
}

// replace renames a finished file to path, with the permissions of the old one, if any.
func replace(path string, source []byte, old fs.FileInfo) error {
	// Not os.CreateTemp, whose files only their owner may read.
	dir, _ := filepath.Split(path)
	temp, err := os.OpenFile(dir+".parley-"+rand.Text(), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name()) //nolint:errcheck // After the rename it is gone.
	_, err = temp.Write(source)
	if err == nil && old != nil {
		err = temp.Chmod(old.Mode().Perm())
	}
	if err := errors.Join(err, temp.Sync(), temp.Close()); err != nil {
		return err
	}
	return os.Rename(temp.Name(), path)
}
