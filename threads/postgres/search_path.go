package postgres

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
)

// searchSQL returns the first schema of the search path, and whether "$user" put it there.
// Then come the first schema that has the tables, if any, and whether this role owns them.
const searchSQL = `
SELECT coalesce(current_schema()::text, ''),
	coalesce(current_schema() = current_user AND strpos(current_setting('search_path'), '$user') > 0, false),
	coalesce(n.nspname::text, ''), coalesce(pg_get_userbyid(c.relowner) = current_user, false)
FROM (SELECT) one
LEFT JOIN pg_class c ON c.oid = to_regclass('parley_format')
LEFT JOIN pg_namespace n ON n.oid = c.relnamespace`

// ownSchema returns the schema in which the tables are, or are to be made.
//
// That is the first of the search path, if someone chose it. But by default the path begins
// with "$user", which means nothing until a schema of that name is made, for whatever reason.
// Tables behind it that the role owns are its own. Another's may be those of another agent.
func ownSchema(ctx context.Context, tx pgx.Tx) (string, error) {
	var (
		first, found    string
		unchosen, owned bool
	)
	if err := tx.QueryRow(ctx, searchSQL).Scan(&first, &unchosen, &found, &owned); err != nil {
		return "", err
	}
	switch {
	case !unchosen || found == "" || found == first:
		return first, nil
	case owned:
		return found, nil
	}
	return "", fail.Argument("search_path", first,
		"the Postgres schema %s is named for the role, and comes before another role's Parley tables in %s: set search_path to %[2]s to use them, or to %[1]s for a new store",
		plain.Quote(first), plain.Quote(found))
}
