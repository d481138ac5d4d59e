//go:build !race

package memory

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/parley-engine/parley/internal/pgtest"
)

var onPostgres = flag.Bool("postgres", false, "also run on Postgres")

const (
	capBytes = 512 << 20
	// The test binary becomes the agent when this variable has a store's URL.
	agentVariable = "PARLEY_TEST_AGENT"
)

func TestOnePeerCannotExhaustTheAgentsMemory(t *testing.T) {
	if url := os.Getenv(agentVariable); url != "" {
		must(0, syscall.Setrlimit(syscall.RLIMIT_DATA, &syscall.Rlimit{Cur: capBytes, Max: capBytes}))
		endure(t, url)
		return
	}
	under := func(t *testing.T, url string) {
		cmd := exec.CommandContext(t.Context(), must(os.Executable()), "-test.run=^TestOnePeer", "-test.v", "-peer-mib="+flag.Lookup("peer-mib").Value.String())
		cmd.Env = append(os.Environ(), agentVariable+"="+url)
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("%v\n%.3000s", err, out)
		}
		t.Logf("%speak %d MiB", out, cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss>>10)
	}
	t.Run("sqlite", func(t *testing.T) { under(t, "sqlite:"+filepath.Join(t.TempDir(), "threads.db")) })
	t.Run("postgres", func(t *testing.T) {
		if !*onPostgres {
			t.Skip("it takes a minute; ask for it with -postgres")
		}
		under(t, pgtest.StartOnDisk(t).NewDatabase(t))
	})
}
