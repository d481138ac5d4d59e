package pgtest

import (
	"path/filepath"
	"strings"
	"testing"
)

const awaitStandby = `DO $$ BEGIN
	WHILE NOT EXISTS (SELECT FROM pg_stat_replication WHERE sync_state = 'sync') LOOP
		PERFORM pg_sleep(0.01), pg_stat_clear_snapshot();
	END LOOP;
END $$`

// Standby starts a copy of the server that follows it through an address: the server's
// own, or a proxy's. From its return, no commit succeeds until the standby has it on disk.
// A server may be given one standby in its life.
func (s *Server) Standby(tb testing.TB, through string) *Server {
	tb.Helper()
	standby := newServer(tb, filepath.Dir(s.dir))
	standby.password = s.password
	standby.databases.Store(s.databases.Load())
	must(tb, "copy the cluster", standby.run("pg_basebackup", "--dbname", strings.Replace(s.url("postgres"), s.Address(), through, 1),
		"--write-recovery-conf", "--checkpoint", "fast", "--no-sync", "--no-manifest"))
	must(tb, "start the standby", onFreePort(&standby.port, standby.start))
	for _, sql := range []string{
		`ALTER SYSTEM SET synchronous_standby_names = '*'`, `SELECT pg_reload_conf()`, awaitStandby,
		`SELECT pg_logical_emit_message(true, '', '')`, // This commit waits for all earlier ones.
	} {
		must(tb, "make the standby synchronous", s.exec(sql))
	}
	return standby
}

// Promote makes a standby a server of its own, and returns when it takes writes.
func (s *Server) Promote(tb testing.TB) {
	tb.Helper()
	must(tb, "promote the standby", s.run("pg_ctl", "promote", "--wait"))
}
