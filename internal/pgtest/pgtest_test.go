package pgtest_test

import (
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/parley-engine/parley/internal/pgtest"
)

func TestRestartIsACrash(t *testing.T) {
	server := pgtest.Start(t)
	url := server.NewDatabase(t)
	before, err := pgx.Connect(t.Context(), url)
	if err != nil {
		t.Fatal(err)
	}
	defer before.Close(t.Context()) //nolint:errcheck // It is broken by then.
	// Recovery empties an unlogged table, and a clean stop does not.
	if _, err := before.Exec(t.Context(), `CREATE TABLE kept AS SELECT 1; CREATE UNLOGGED TABLE lost AS SELECT 1`); err != nil {
		t.Fatal(err)
	}

	server.Restart(t)

	after, err := pgx.Connect(t.Context(), url)
	if err != nil {
		t.Fatal(err)
	}
	defer after.Close(t.Context()) //nolint:errcheck // It only read.
	var kept, lost int
	err = after.QueryRow(t.Context(), `SELECT (SELECT count(*) FROM kept), (SELECT count(*) FROM lost)`).Scan(&kept, &lost)
	if err != nil || kept != 1 || lost != 0 {
		t.Fatalf("%d logged and %d unlogged rows are left, error %v; want 1 and 0", kept, lost, err)
	}
}

// ask returns the one value of a query, made on a connection of its own.
func ask(t *testing.T, url, sql string) (answer string) {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), url+"&default_query_exec_mode=exec")
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close(t.Context()) //nolint:errcheck // The answer is known by then.
	if err := conn.QueryRow(t.Context(), sql).Scan(&answer); err != nil {
		t.Fatal(err)
	}
	return answer
}

func TestAStandbyIsSynchronousAndTakesOver(t *testing.T) {
	t.Parallel()
	primary := pgtest.Start(t)
	url := primary.NewDatabase(t)
	standby := primary.Standby(t, primary.Address())
	if state := ask(t, url, `SELECT sync_state FROM pg_stat_replication`); state != "sync" {
		t.Errorf("the standby is %s", state)
	}
	object := ask(t, url, `SELECT lo_from_bytea(0, 'kept')::text`)

	primary.Crash(t)
	standby.Promote(t)

	url = strings.Replace(url, primary.Address(), standby.Address(), 1)
	if removed := ask(t, url, `SELECT lo_unlink(`+object+`)::text`); removed != "1" {
		t.Errorf("removing what the primary wrote gave %s", removed)
	}
}

func TestAPoolerSharesSessions(t *testing.T) {
	t.Parallel()
	server := pgtest.Start(t)
	url := strings.Replace(server.NewDatabase(t), server.Address(), server.Pooler(t).Address(), 1)
	ask(t, url, `SELECT set_config('left.behind', 'yes', false)`)
	if got := ask(t, url, `SELECT current_setting('left.behind')`); got != "yes" {
		t.Errorf("the next client finds %q", got)
	}
}

func TestServersShareNeitherDataNorPassword(t *testing.T) {
	t.Parallel()
	one := pgtest.Start(t)
	url := one.NewDatabase(t)
	ask(t, url, `SELECT lo_create(0)::text`)
	other := pgtest.Start(t)
	if n := ask(t, other.NewDatabase(t), `SELECT count(*)::text FROM pg_largeobject_metadata`); n != "0" {
		t.Errorf("a new server has %s objects", n)
	}
	_, err := pgx.Connect(t.Context(), strings.Replace(url, one.Address(), other.Address(), 1))
	if err == nil || !strings.Contains(err.Error(), "password authentication failed") {
		t.Errorf("with another server's password the error is %v", err)
	}
}
