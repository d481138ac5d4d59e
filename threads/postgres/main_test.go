package postgres

import (
	"context"
	"fmt"
	"log"
	"os"
	"slices"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"github.com/parley-engine/parley/internal/pgtest"
)

func TestMain(m *testing.M) {
	url := os.Getenv(openerVariable)
	if url == "" {
		goleak.VerifyTestMain(suite{m})
		return
	}
	s, err := Open(context.Background(), url)
	if err == nil {
		err = s.Close()
	}
	if err != nil {
		log.Fatal(err)
	}
}

// A suite stops the shared server once its tests have run.
type suite struct{ *testing.M }

func (s suite) Run() int {
	code := s.M.Run()
	for _, cleanup := range slices.Backward(shared.cleanups) {
		cleanup()
	}
	return code
}

var shared struct {
	sync.Mutex
	server   *pgtest.Server
	cleanups []func()
}

// sharedServer returns the server of all tests that keep to databases and roles of their own.
func sharedServer(t *testing.T) *pgtest.Server {
	shared.Lock()
	defer shared.Unlock()
	if shared.server == nil {
		shared.server = pgtest.Start(lasting{t})
		// No test crashes this server.
		connect(t, shared.server.NewDatabase(t), `ALTER SYSTEM SET fsync = off`, `SELECT pg_reload_conf()`)
	}
	return shared.server
}

// lasting is a test whose cleanups wait for the end of the suite.
type lasting struct{ testing.TB }

func (lasting) Cleanup(cleanup func())              { shared.cleanups = append(shared.cleanups, cleanup) }
func (lasting) Errorf(format string, args ...any)   { panic(fmt.Sprintf(format, args...)) }
func (l lasting) Fatalf(format string, args ...any) { l.Errorf(format, args...) }

func readFile(tb testing.TB, path string) string {
	tb.Helper()
	content, err := os.ReadFile(path)
	must(tb, err)
	return string(content)
}
