package pgtest

import (
	"crypto/rand"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
)

// A template is what initdb made. A copy of it costs a tenth of running initdb again.
type template struct {
	password string
	entries  []entry // A directory comes before what it holds.
}

type entry struct {
	path    string // Relative to the cluster.
	isDir   bool
	content []byte
}

// first is the template of this process. It is kept in memory, so nothing is left to remove.
var first struct {
	sync.Mutex
	*template
}

// initialise gives the server a new cluster, which has the template's password.
func (s *Server) initialise() (err error) {
	first.Lock()
	defer first.Unlock()
	if first.template == nil {
		first.template, err = s.initdb()
		return err
	}
	s.password = first.password
	return first.copyTo(s.data())
}

func (s *Server) initdb() (*template, error) {
	s.password = rand.Text()
	passwordFile := filepath.Join(s.dir, "password")
	if err := writeSecret(passwordFile, s.password); err != nil {
		return nil, err
	}
	if err := s.run("initdb", "--username", superuser, "--pwfile", passwordFile,
		"--auth", "scram-sha-256", "--encoding", "UTF8", "--locale", "C", "--no-sync"); err != nil {
		return nil, err
	}
	entries, err := readTree(os.DirFS(s.data()))
	if err != nil {
		return nil, err
	}
	return &template{s.password, entries}, nil
}

func readTree(tree fs.FS) (entries []entry, err error) {
	err = fs.WalkDir(tree, ".", func(path string, found fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		e := entry{path: path, isDir: found.IsDir()}
		if !e.isDir {
			e.content, err = fs.ReadFile(tree, path)
		}
		entries = append(entries, e)
		return err
	})
	return entries, err
}

func (t *template) copyTo(dir string) error {
	var paths []string
	for _, e := range t.entries {
		path := filepath.Join(dir, e.path)
		if err := e.write(path); err != nil {
			return err
		}
		paths = append(paths, path)
	}
	_, err := handOver(paths...)
	return err
}

func (e entry) write(path string) error {
	if e.isDir {
		return os.Mkdir(path, 0o700)
	}
	return os.WriteFile(path, e.content, 0o600)
}
