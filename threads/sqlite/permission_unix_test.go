//go:build unix

package sqlite

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// unprivileged starts a replica that permissions apply to, even if we are root.
func unprivileged(t *testing.T, dir string) process {
	binary, err := os.Executable()
	must(t, err)
	cmd := exec.Command(binary)
	if os.Getuid() == 0 {
		// The binary and the folder lie where only their owner may go.
		code, err := os.ReadFile(binary)
		must(t, err)
		binary = filepath.Join(t.TempDir(), "replica")
		must(t, os.WriteFile(binary, code, 0o755))
		must(t, os.Chmod(filepath.Dir(dir), 0o755))
		const nobody = 65534
		cmd = exec.Command(binary)
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	return start(t, cmd, dir)
}

func TestReadOnlyFileOrFolder(t *testing.T) {
	for _, c := range []struct {
		test, request, want string
		folder, file        os.FileMode
	}{
		{"file", "parley.db", "read-only", 0o777, 0o444},
		{"folder", "parley.db", "read-only", 0o555, 0o666},
		{"folder of a new file", "new.db", "read-only", 0o555, 0o666},
		{"looking at a file", "look at parley.db", "<nil>", 0o777, 0o444},
		{"looking at both", "look at parley.db", "<nil>", 0o555, 0o444},
	} {
		t.Run(c.test, func(t *testing.T) {
			path := seeded(t, "t")
			dir := filepath.Dir(path)
			must(t, os.Chmod(path, c.file))
			must(t, os.Chmod(dir, c.folder))
			t.Cleanup(func() { must(t, os.Chmod(dir, 0o755)) })
			wantUntouched := watch(t, path)
			p := unprivileged(t, dir)
			fmt.Fprintln(p.names, c.request)
			if answer := p.answer(); !strings.Contains(answer, c.want) {
				t.Errorf("the replica answered %q", answer)
			}
			wantUntouched()
		})
	}
}
