package postgres

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/problem"
)

// schemaLock is the advisory lock under which tables are made: "parley" in ASCII.
const schemaLock int64 = 0x7061726c6579

// prepareTables brings the tables to the current format, or changes nothing.
func (s *Store) prepareTables(ctx context.Context) error {
	// At this level, what is read after the lock includes the last holder's work.
	options, prepare := pgx.TxOptions{IsoLevel: pgx.ReadCommitted}, migrate
	if s.settings.readOnly {
		options.AccessMode, prepare = pgx.ReadOnly, s.requireTables
	}
	try := func(ctx context.Context) (again bool, err error) {
		err = s.session(ctx, func(ctx context.Context, conn *pgx.Conn) error {
			tx, err := conn.BeginTx(ctx, options)
			if err != nil {
				return err
			}
			if err := prepare(ctx, tx); err != nil {
				_ = tx.Rollback(ctx) // If it fails, pgx closes the connection.
				return err
			}
			return uncancellable(conn.PgConn(), func() error { return tx.Commit(ctx) })
		})
		return lockFailed(err), err
	}
	if again, err := try(ctx); !again {
		return err
	}
	return s.retry(ctx, forTables, try)
}

// lockSchemaSQL takes a transaction id, so that [evictSQL] counts it as a writer.
const lockSchemaSQL = `SELECT pg_current_xact_id()::text, pg_advisory_xact_lock($1)`

func migrate(ctx context.Context, tx pgx.Tx) error {
	var readOnly bool
	if err := tx.QueryRow(ctx, `SELECT current_setting('transaction_read_only')::boolean`).Scan(&readOnly); err != nil {
		return err
	}
	if readOnly {
		return fail.State("the Postgres database is read-only")
	}
	if _, err := tx.Exec(ctx, pinSQL(schemaPins)+`, `+badgeSQL); err != nil {
		return err
	}
	if _, err := tx.Exec(ctx, lockSchemaSQL, schemaLock); err != nil {
		return err
	}
	stored, err := storedFormat(ctx, tx)
	if err != nil {
		return err
	}
	if stored == format {
		return nil
	}
	doing := "cannot create Parley's tables"
	if stored > 0 {
		doing = fmt.Sprintf("cannot migrate Parley's tables from format %d to %d, which takes the role that owns them", stored, format)
	}
	for _, migration := range migrations[stored:] {
		if _, err := tx.Exec(ctx, migration); err != nil {
			return translate(err, doing)
		}
	}
	if _, err := tx.Exec(ctx, `UPDATE parley_format SET version = $1`, format); err != nil {
		return err
	}
	_, err = storedFormat(ctx, tx) // Tables that were damaged are left as they were.
	return err
}

func (s *Store) requireTables(ctx context.Context, tx pgx.Tx) error {
	stored, err := storedFormat(ctx, tx)
	if err == nil && stored == 0 {
		return fail.State("the Postgres database has no Parley tables in the first schema of its search path")
	}
	s.unmigrated.Store(stored < format)
	return err
}

// storedFormat returns 0 if none of the tables exists. It refuses a newer format,
// and tables that only share our names.
func storedFormat(ctx context.Context, tx pgx.Tx) (int, error) {
	schema, err := ownSchema(ctx, tx)
	if err != nil {
		return 0, err
	}
	found, err := describeTables(ctx, tx, schema)
	if err != nil || len(found) == 0 {
		return 0, err
	}
	if !slices.Contains(found["parley_format"], "version integer") {
		return 0, foreign(slices.Min(slices.Collect(maps.Keys(found))))
	}
	var stored int
	if err := tx.QueryRow(ctx, `SELECT coalesce(max(version), 0) FROM parley_format`).Scan(&stored); err != nil {
		return 0, err
	}
	switch {
	case stored < 1:
		return 0, foreign("parley_format")
	case stored > format:
		return 0, unsupported(stored)
	case stored < format:
		return stored, nil
	}
	// A read-only store holds no lock, so the first look may have been before a migration.
	if found, err = describeTables(ctx, tx, schema); err != nil {
		return 0, err
	}
	for _, name := range slices.Sorted(maps.Keys(tables)) {
		for _, column := range tables[name] {
			if !slices.Contains(found[name], column) {
				return 0, fail.State("the Postgres table %s is missing or damaged: it should have the column %q", name, column)
			}
		}
	}
	return stored, nil
}

const describeSQL = `
SELECT c.relname::text, ARRAY(
	SELECT a.attname || ' ' || format_type(a.atttypid, NULL)
	FROM pg_attribute a WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped)
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE n.nspname = $2::name AND c.relname = ANY($1::name[])`

// describeTables returns the columns of whatever has the name of one of our tables.
func describeTables(ctx context.Context, tx pgx.Tx, schema string) (map[string][]string, error) {
	rows, err := tx.Query(ctx, describeSQL, slices.Collect(maps.Keys(tables)), schema)
	if err != nil {
		return nil, err
	}
	var (
		found   = map[string][]string{}
		name    string
		columns []string
	)
	_, err = pgx.ForEachRow(rows, []any{&name, &columns}, func() error {
		found[name] = slices.Clone(columns)
		return nil
	})
	return found, err
}

func foreign(table string) error {
	return fail.State("the Postgres table %s is not Parley's: choose another schema with search_path", table)
}

func unsupported(stored int) error {
	return &problem.Error{
		Kind: problem.UnsupportedVersion, Shallow: true,
		Text:            fmt.Sprintf("the Postgres tables have format %d, and this version of Parley reads format %d", stored, format),
		ProtocolVersion: strconv.Itoa(stored), SupportedMajors: []int{format},
	}
}
