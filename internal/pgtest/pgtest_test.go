package pgtest_test

import (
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
