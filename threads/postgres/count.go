package postgres

import (
	"context"

	"github.com/jackc/pgx/v5"
)

// foldCountsSQL follows a WITH query named deltas, and adds its (party, n) to the counts.
//
// A party's count is the sum of its rows. A writer replaces those that nobody else
// holds with one, or with none if they come to zero. So writers never wait for one
// another, and a party has no more rows than it had writers at once.
const foldCountsSQL = `
taken AS (
	DELETE FROM parley_counts WHERE ctid = ANY(ARRAY(
		SELECT ctid FROM parley_counts WHERE party = ANY(ARRAY(SELECT party FROM deltas)) FOR UPDATE SKIP LOCKED))
	RETURNING party, n
),
folded AS (
	INSERT INTO parley_counts (party, n)
	SELECT party, sum(n) FROM (TABLE deltas UNION ALL TABLE taken) parts GROUP BY party HAVING sum(n) <> 0
)`

// appendCountsSQL stands in for foldCountsSQL in a transaction with one snapshot, which
// would fail on a row that another thread of the party has folded since. It writes n
// as n+1 and -1, so that there is a negative row for tidyCountsSQL to find.
const appendCountsSQL = `
appended AS (
	INSERT INTO parley_counts (party, n)
	SELECT party, part FROM deltas, LATERAL (VALUES (n + 1), (-1)) parts (part) WHERE part <> 0
)`

// tidyCountsSQL folds the rows that cancel out, which writers leave when they end
// a party's last threads at once. One of such rows is always negative.
const tidyCountsSQL = `
WITH deltas AS (SELECT party, 0 AS n FROM parley_counts WHERE n < 0 LIMIT 1024),` + foldCountsSQL + `
SELECT`

const countSQL = `SELECT coalesce(sum(n), 0)::bigint FROM parley_counts WHERE party = $1`

// Count implements [threads.Store], from counters that commits keep exact.
func (s *Store) Count(ctx context.Context, self, peer string) (int, error) {
	return countThreads(ctx, s, self, peer)
}

func countThreads(ctx context.Context, from reader, self, peer string) (int, error) {
	var n int
	err := from.read(ctx, countSQL, []any{digest(self, peer)}, func(row pgx.Rows) error { return row.Scan(&n) })
	return n, translate(err, "cannot count threads in Postgres")
}
