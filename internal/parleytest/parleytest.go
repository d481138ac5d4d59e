// Package parleytest builds the parley command for tests outside it.
package parleytest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
)

var dir string

var built = sync.OnceValues(func() (_ string, err error) {
	if dir, err = os.MkdirTemp("", "parley"); err != nil {
		return "", err
	}
	path := filepath.Join(dir, "parley.exe") // Windows needs the suffix, and the others do not mind it.
	out, err := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", path, "github.com/parley-engine/parley/cmd/parley").CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("%w\n%s", err, out)
	}
	return path, nil
})

// Path returns that of the command, which it builds once.
func Path(t testing.TB) string {
	t.Helper()
	path, err := built()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// Remove deletes the command, when all the tests have run.
func Remove() {
	_ = os.RemoveAll(dir) // It is only a temporary file.
}
