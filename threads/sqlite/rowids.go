package sqlite

import (
	"context"
	"database/sql/driver"
	"strings"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
)

// selectKeyless gives the host's tables whose rows VACUUM numbers anew, from 1.
const selectKeyless = `
	SELECT name FROM main.sqlite_master t
	WHERE type = 'table' AND rootpage > 0 AND name NOT GLOB 'sqlite_*' AND name NOT IN ('@format', '@migration')
		AND NOT EXISTS (SELECT 1 FROM pragma_table_info(t.name, 'main') WHERE pk)
		AND NOT EXISTS (SELECT 1 FROM pragma_index_list(t.name, 'main'))`

// checkRowids fails if VACUUM would change a rowid of the host's, to which a full-text
// index or another table may refer.
func checkRowids(c *conn) error {
	return c.query(selectKeyless, func(r row) error {
		table, _ := r[0].(string)
		if gaps, err := hasGaps(c, table); err != nil || !gaps {
			return err
		}
		return fail.State("cannot scrub %s: VACUUM would change the rowids of the table %s: give it a primary key or an index",
			c.file, plain.Quote(table))
	})
}

// hasGaps goes past [conn.prepare], which would take an @ in the name for ours.
func hasGaps(c *conn, table string) (bool, error) {
	s, err := c.link.prepare(`SELECT min(_rowid_) <> 1 OR max(_rowid_) <> count(*) FROM main."` + strings.ReplaceAll(table, `"`, `""`) + `"`)
	if err != nil {
		return false, err
	}
	defer s.Close() //nolint:errcheck // It only reads.
	rows, err := s.QueryContext(context.Background(), nil)
	if err != nil {
		return false, err
	}
	defer rows.Close() //nolint:errcheck // Likewise.
	answer := make([]driver.Value, 1)
	err = rows.Next(answer)
	return answer[0] == int64(1), err
}
