package release

import (
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

// An overlay has the go command read a release's files in the place of today's.
type overlay struct {
	today, released string
	// Replace is by today's path. A file that is replaced by "" does not exist.
	Replace map[string]string
}

func newOverlay(t *testing.T, r release) overlay {
	return overlay{must(filepath.Abs(root)), r.tree(t), map[string]string{}}
}

// swap puts a folder's released files that match some patterns in the place of today's that match another.
func (o overlay) swap(folder, todays string, released ...string) {
	for _, file := range filesIn(filepath.Join(o.today, folder), todays) {
		o.Replace[file] = ""
	}
	for _, pattern := range released {
		for _, file := range filesIn(filepath.Join(o.released, folder), pattern) {
			o.Replace[filepath.Join(o.today, folder, filepath.Base(file))] = file
		}
	}
}

// swapAll swaps all the files of a released folder, and of those within it.
func (o overlay) swapAll(folder string) {
	must(0, fs.WalkDir(os.DirFS(o.released), folder, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() {
			o.swap(path, "*", "*")
		}
		return err
	}))
}

func filesIn(dir, pattern string) (files []string) {
	for _, path := range must(filepath.Glob(filepath.Join(dir, pattern))) {
		if !must(os.Stat(path)).IsDir() {
			files = append(files, path)
		}
	}
	return files
}

func (o overlay) flag(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "overlay.json")
	must(0, os.WriteFile(path, must(json.Marshal(o)), 0o600))
	return "-overlay=" + path
}
