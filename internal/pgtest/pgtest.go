// Package pgtest runs private Postgres servers, standbys and poolers for tests.
//
// The environment variable PARLEY_POSTGRES_BIN names the directory that holds
// initdb, postgres and pg_ctl. Without it, a test that needs a server is skipped.
package pgtest

import (
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"
)

const (
	binVariable = "PARLEY_POSTGRES_BIN"
	superuser   = "parley"
)

// A Server is a Postgres with default durability that listens on loopback only.
type Server struct {
	bin, dir string
	owner    account
	// password is random, since any local user can reach the port.
	password  string
	port      int
	process   *process
	databases atomic.Int64
}

// Start runs a new server, which is stopped and removed when the test ends. Subtests
// should share one and call [Server.NewDatabase]. Its files are in memory if there is
// room. They outlast a crash of the server there just as they do on a disk.
func Start(tb testing.TB) *Server {
	tb.Helper()
	return StartIn(tb, inMemory())
}

// StartOnDisk is [Start] for measures, and for tests that need a commit to take its real time.
func StartOnDisk(tb testing.TB) *Server {
	tb.Helper()
	return StartIn(tb, "")
}

// StartIn is [Start] with the server's files under a directory that all users may enter.
func StartIn(tb testing.TB, parent string) *Server {
	tb.Helper()
	s := newServer(tb, parent)
	must(tb, "create a cluster", s.initialise())
	must(tb, "start Postgres", onFreePort(&s.port, s.start))
	must(tb, "change the password", s.changePassword())
	return s
}

func newServer(tb testing.TB, parent string) *Server {
	tb.Helper()
	s := &Server{bin: os.Getenv(binVariable)}
	if s.bin == "" {
		tb.Skipf("needs Postgres: set %s to the directory of its binaries, such as /usr/lib/postgresql/15/bin", binVariable)
	}
	s.dir, s.owner = newHome(tb, parent)
	tb.Cleanup(func() {
		if err := s.stop(); err != nil {
			tb.Errorf("pgtest: cannot stop Postgres: %v", err)
		}
	})
	return s
}

// newHome makes a directory for a server. That of tb.TempDir would be closed to an
// unprivileged owner.
func newHome(tb testing.TB, parent string) (string, account) {
	tb.Helper()
	dir, err := os.MkdirTemp(parent, "pgtest")
	must(tb, "make a directory", err)
	tb.Cleanup(func() { must(tb, "remove the directory", os.RemoveAll(dir)) })
	owner, err := handOver(dir)
	must(tb, "hand over the directory", err)
	return dir, owner
}

// Address returns the host and port on which the server listens.
func (s *Server) Address() string { return address(s.port) }

// NewDatabase returns the URL of a new, empty database. The URL has a query, and
// the password of a superuser.
func (s *Server) NewDatabase(tb testing.TB) string {
	tb.Helper()
	name := fmt.Sprint("test", s.databases.Add(1))
	must(tb, "create a database", s.exec("CREATE DATABASE "+name))
	return s.url(name)
}

// Restart stops the server as a crash would, with no checkpoint, and starts it on
// the same port. It returns when recovery is over.
func (s *Server) Restart(tb testing.TB) {
	tb.Helper()
	s.Crash(tb)
	must(tb, "start Postgres again", s.start())
}

// Crash stops the server with no checkpoint.
func (s *Server) Crash(tb testing.TB) {
	tb.Helper()
	must(tb, "stop Postgres", s.stop())
}

// Revive restarts the server unless it answers. A full disk may or may not have stopped it.
func (s *Server) Revive(tb testing.TB) {
	tb.Helper()
	if s.exec("SELECT") != nil {
		s.Restart(tb)
	}
}

// changePassword gives the server one of its own, so that a client that reaches another
// server on a port that was used before is refused.
func (s *Server) changePassword() error {
	password := rand.Text()
	err := s.exec(fmt.Sprintf("ALTER ROLE %s PASSWORD '%s'", superuser, password))
	s.password = password
	return err
}

func (s *Server) data() string { return filepath.Join(s.dir, "data") }

// writeSecret writes a file that only a server's owner can read.
func writeSecret(path, text string) error {
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		return err
	}
	_, err := handOver(path)
	return err
}

func (s *Server) url(database string) string {
	return fmt.Sprintf("postgres://%s:%s@%s/%s?sslmode=disable", superuser, s.password, s.Address(), database)
}

func (s *Server) exec(sql string) error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	conn, err := pgx.Connect(ctx, s.url("postgres"))
	if err != nil {
		return err
	}
	defer conn.Close(ctx) //nolint:errcheck // The statement's outcome is known by then.
	_, err = conn.Exec(ctx, sql)
	return err
}

func must(tb testing.TB, doing string, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatalf("pgtest: cannot %s: %v", doing, err)
	}
}
