package release

import (
	"archive/tar"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/parley-engine/parley/internal/parleytest"
)

const (
	requireVariable = "PARLEY_REQUIRE_RELEASE"
	root            = "../.."
	// patience bounds each wait. A first build compiles SQLite.
	patience = 5 * time.Minute
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// scratch is a directory that lasts for all the tests.
var scratch string

func TestMain(m *testing.M) {
	scratch = must(os.MkdirTemp("", "release"))
	defer parleytest.Remove()
	m.Run()
	must(0, os.RemoveAll(scratch))
}

// run returns the standard output of a command.
func run(dir, name string, args ...string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	var complaints bytes.Buffer
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Dir, cmd.Stderr, cmd.Env = dir, &complaints, append(os.Environ(), "GOWORK=off")
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w\n%s%s", cmd, err, out, &complaints)
	}
	return out, nil
}

// made has a function for each path under scratch, which makes it once.
var made sync.Map

// once returns the path with this name under scratch, which the first caller creates.
func once(name string, create func(path string) error) (string, error) {
	path := filepath.Join(scratch, name)
	first, _ := made.LoadOrStore(name, sync.OnceValue(func() error { return create(path) }))
	return path, first.(func() error)()
}

// export writes the released code, with today's test helpers in the place of its own.
func (r release) export(tree string) error {
	archive, err := run(root, "git", "archive", "--format=tar", r.commit)
	if err != nil {
		return err
	}
	unpack(archive, tree)
	for _, helpers := range []string{"tests/release/internal", "tests/internal"} {
		must(0, os.RemoveAll(filepath.Join(tree, helpers)))
		must(0, os.CopyFS(filepath.Join(tree, helpers), os.DirFS(filepath.Join(root, helpers))))
	}
	return nil
}

func unpack(archive []byte, dir string) {
	for files := tar.NewReader(bytes.NewReader(archive)); ; {
		header, err := files.Next()
		if errors.Is(err, io.EOF) {
			return
		}
		if must(header, err).Typeflag == tar.TypeReg {
			path := filepath.Join(dir, header.Name)
			must(0, os.MkdirAll(filepath.Dir(path), 0o700))
			must(0, os.WriteFile(path, must(io.ReadAll(files)), 0o600))
		}
	}
}

// tree returns a directory with the released code, and our internal packages in it.
func (r release) tree(t *testing.T) string {
	t.Helper()
	tree, err := once(r.name, r.export)
	if err != nil && os.Getenv(requireVariable) == "" {
		t.Skipf("needs git and the released commit: %v", err)
	} else if err != nil {
		t.Fatal(err)
	}
	return tree
}

// program returns the path of a command under internal, built against the released code.
func (r release) program(t *testing.T, name string) string {
	t.Helper()
	tree := r.tree(t)
	// Windows needs the suffix, and the others do not mind it.
	program, err := once(r.name+"-"+name+".exe", func(path string) error {
		_, err := run(tree, "go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", path, "./tests/release/internal/"+name)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return program
}
