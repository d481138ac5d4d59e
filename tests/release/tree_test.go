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
	releasedCommit  = "3bb6f21b769236fa782a5e92979599afee99bccc"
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

var unpacked = sync.OnceValues(func() (string, error) {
	archive, err := run(root, "git", "archive", "--format=tar", releasedCommit)
	if err != nil {
		return "", err
	}
	tree := filepath.Join(scratch, "tree")
	unpack(archive, tree)
	must(0, os.CopyFS(filepath.Join(tree, "tests", "release", "internal"), os.DirFS("internal")))
	must(0, os.CopyFS(filepath.Join(tree, "tests", "internal"), os.DirFS("../internal")))
	return tree, nil
})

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

// releasedTree returns a directory with the released code, and our internal packages in it.
func releasedTree(t *testing.T) string {
	t.Helper()
	tree, err := unpacked()
	if err != nil && os.Getenv(requireVariable) == "" {
		t.Skipf("needs git and the released commit: %v", err)
	} else if err != nil {
		t.Fatal(err)
	}
	return tree
}
