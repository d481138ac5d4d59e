package postgres

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/parley-engine/parley/internal/bulk"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/shortid"
	"github.com/parley-engine/parley/threads"
)

func init() { bulk.Postgres = openBulk }

// While a copy into the store is unfinished, parley_format has a second row. A table
// would take a right that the store's role need not have.
const (
	unfinishedSQL = `SELECT EXISTS (SELECT FROM parley_format WHERE version = -1)`
	beginCopySQL  = `INSERT INTO parley_format VALUES (-1) ON CONFLICT DO NOTHING`
	endCopySQL    = `DELETE FROM parley_format WHERE version = -1`
)

var (
	allMarksSQL = rowsSQL(`
		SELECT value AS number, name AS record, id AS place FROM parley_marks
		WHERE thread = k.key AND id > CASE k.n WHEN 1 THEN $2::bytea ELSE '' END ORDER BY id`, `place`)
	allItemsSQL = rowsSQL(`
		SELECT seq AS number, value AS record, ''::bytea AS place FROM parley_outbox
		WHERE thread = k.key AND seq > CASE k.n WHEN 1 THEN $2::bigint ELSE 0 END ORDER BY seq`, `number`)
)

// rowsSQL runs a query for each of the keys in $1, up to $3 rows and $4 bytes in all.
func rowsSQL(each, order string) string {
	return withinSQL(`n - 1, number, record, place`,
		`SELECT k.n, r.* FROM unnest($1::bytea[]) WITH ORDINALITY k (key, n), LATERAL (`+each+` LIMIT $3) r ORDER BY n, `+order+` LIMIT $3`, `$4`)
}

const copyThreadsSQL = `
inserted AS (
	INSERT INTO parley_threads (key, version, due, undelivered, party, self, id, peer, protocol, status, record, tagged)
	SELECT key, version, due, undelivered, party, self, id, peer, protocol, status, record, true FROM changes
	ON CONFLICT DO NOTHING
	RETURNING party
),
deltas AS (SELECT party, count(*) AS n FROM inserted WHERE party IS NOT NULL GROUP BY party),` + addCountsSQL

// usersSQL finds a session whose last statement was a store's signed commit. Behind a pooler
// that outlives the store, so it counts only for three of an engine's default polls.
const usersSQL = `
SELECT pid FROM pg_stat_activity
WHERE datname = current_database() AND query = $1 AND state_change > now() - interval '15 seconds' LIMIT 1`

// signedCommit ends the transactions of a store that may write. The server shows it for as
// long as the session is idle, which tells a copy that these tables are in use.
func signedCommit(at *site) string { return `/* parley ` + at.tables + ` */ COMMIT` }

// refuseUnfinished keeps engines off a store that has only a part of its threads.
func refuseUnfinished(ctx context.Context, conn *pgx.Conn) error {
	var unfinished bool
	if err := conn.QueryRow(ctx, unfinishedSQL).Scan(&unfinished); err != nil || !unfinished {
		return err
	}
	return fail.State("cannot use the Postgres store: %s", bulk.Refusal)
}

// A bulkStore is a [bulk.Store].
type bulkStore struct{ *Store }

func openBulk(ctx context.Context, url string, readOnly bool) (bulk.Store, error) {
	s, err := Open(ctx, url, func(s *settings) { s.readOnly, s.forCopy = readOnly, true })
	if err != nil {
		return nil, err
	}
	return bulkStore{s}, nil
}

func (b bulkStore) Same(other bulk.Store) bool {
	o, ok := other.(bulkStore)
	return ok && *b.home.site.Load() == *o.home.site.Load()
}

func (b bulkStore) User(ctx context.Context) (user string, err error) {
	err = b.read(ctx, query{usersSQL, []any{signedCommit(b.home.site.Load())}, func(row pgx.Rows) error {
		var pid int
		err := row.Scan(&pid)
		user = fmt.Sprintf("the Postgres session %d has used it in the last 15 seconds", pid)
		return err
	}})
	return user, translate(err, "cannot look at the sessions of Postgres")
}

func (b bulkStore) Unfinished(ctx context.Context) (unfinished bool, err error) {
	err = b.read(ctx, query{unfinishedSQL, nil, func(row pgx.Rows) error { return row.Scan(&unfinished) }})
	return unfinished, translate(err, "cannot read from Postgres")
}

func (b bulkStore) SetUnfinished(ctx context.Context, unfinished bool) error {
	if unfinished {
		return b.exec(ctx, beginCopySQL, nil)
	}
	return b.exec(ctx, endCopySQL, nil)
}

func (b bulkStore) Outdated(context.Context) (bool, error) { return b.unmigrated.Load(), nil }

func (b bulkStore) Records(ctx context.Context, after threads.Key, limit, bytes int) ([]threads.Record, error) {
	return b.ListWithin(ctx, threads.Filter{}, after, limit, bytes)
}

func (b bulkStore) Read(ctx context.Context, table bulk.Table, of []threads.Record, after bulk.Cursor, limit, bytes int) ([]bulk.Row, bulk.Cursor, error) {
	var (
		keys [][]byte
		rows []bulk.Row
		last bulk.Cursor
	)
	for _, r := range of[after.Thread:] {
		keys = append(keys, digest(r.Key.Self, r.Key.ID))
	}
	sql, args := allItemsSQL, []any{keys, after.Seq, limit, bytes}
	if table == bulk.Marks {
		sql, args[1] = allMarksSQL, []byte(after.Mark)
	}
	err := b.read(ctx, query{sql, args, func(row pgx.Rows) error {
		var r bulk.Row
		err := row.Scan(&r.Thread, &r.Number, (*byteString)(&r.Text), (*byteString)(&last.Mark))
		if r.Thread += after.Thread; table == bulk.Marks {
			r.Text = shortid.Expand(r.Text)
		}
		rows, last.Thread, last.Seq = append(rows, r), r.Thread, r.Number
		return err
	}})
	return rows, last, translate(err, "cannot read marks or items from Postgres")
}

func (b bulkStore) AddRecords(ctx context.Context, records []threads.Record) error {
	commits := make([]*commit, len(records))
	for i, r := range records {
		commits[i] = newCommit(&threads.Change{Record: r})
	}
	var s statement
	changes := table(append(plainColumns(&s, commits), fullColumns(&s, commits)...)...)
	return b.exec(ctx, `WITH changes AS `+changes+`,`+copyThreadsSQL+` SELECT`, s.args)
}

func (b bulkStore) AddRows(ctx context.Context, changes []threads.Change) error {
	commits := make([]*commit, len(changes))
	for i := range changes {
		commits[i] = newCommit(&changes[i])
	}
	var s statement
	all := `WITH applied AS (SELECT generate_series(0, ` + s.arg(len(commits)-1, `integer`) + `) AS n, true AS tagged)`
	sql := all + marksSQL(&s, commits) + putSQL(&s, commits) + ` SELECT`
	return b.exec(ctx, sql, s.args)
}

// exec writes, and waits for the locks that the session of a killed copy may still hold.
func (b bulkStore) exec(ctx context.Context, sql string, args []any) error {
	err := b.retry(ctx, forRow, func(ctx context.Context) (again bool, err error) {
		err = b.write(ctx, func(batch *pgx.Batch) { batch.Queue(sql, args...) })
		return blocked(err), err
	})
	return translate(err, "cannot write to Postgres")
}
