package pgtest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

const requirePoolerVariable = "PARLEY_REQUIRE_PGBOUNCER"

// Few server connections, taken in turn, so that a client seldom gets the same one twice.
const poolerSettings = `[databases]
* = host=127.0.0.1 port=%d
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %d
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users
pool_mode = transaction
default_pool_size = 4
server_round_robin = 1
`

// A Pooler is a PgBouncer on loopback that pools by transaction.
type Pooler struct {
	port    int
	process *process
}

// Pooler starts one in front of the server, until the test ends. Without pgbouncer on
// the PATH the test is skipped, or fails if PARLEY_REQUIRE_PGBOUNCER is set.
func (s *Server) Pooler(tb testing.TB) *Pooler {
	tb.Helper()
	bin, err := exec.LookPath("pgbouncer")
	if err != nil && os.Getenv(requirePoolerVariable) == "" {
		tb.Skipf("needs PgBouncer: %v", err)
	}
	must(tb, "find PgBouncer", err)
	dir, owner := newHome(tb, "")
	must(tb, "write PgBouncer's users", writeSecret(filepath.Join(dir, "users"), fmt.Sprintf("%q %q\n", superuser, s.password)))
	p := &Pooler{}
	must(tb, "start PgBouncer", onFreePort(&p.port, func() (err error) {
		if err := writeSecret(filepath.Join(dir, "settings"), fmt.Sprintf(poolerSettings, s.port, p.port)); err != nil {
			return err
		}
		cmd := exec.Command(bin, "settings")
		cmd.Dir = dir
		owner.runs(cmd)
		p.process, err = launch(cmd, "process up")
		return err
	}))
	tb.Cleanup(func() { p.Kill(tb) })
	return p
}

// Address returns the host and port on which the pooler listens.
func (p *Pooler) Address() string { return address(p.port) }

// Kill ends the pooler at once, with all its connections.
func (p *Pooler) Kill(tb testing.TB) {
	tb.Helper()
	err := p.process.cmd.Process.Kill() // This fails, harmlessly, the second time.
	if !p.process.endsWithin(patience) {
		tb.Fatalf("pgtest: PgBouncer is still running: %v", err)
	}
}
