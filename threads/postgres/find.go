package postgres

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/parley-engine/parley/threads"
)

// findSQL looks among the tagged threads and then the untagged, and says whether many
// of those have seen the id.
var findSQL = `
SELECT coalesce(` + threadWithSQL(taggedSQL(`$1::bytea`, `$2::bytea`)) + `, ` + threadWithSQL(`$1::bytea`) + `),
	EXISTS (` + marksWithSQL(`$1::bytea`) + ` OFFSET 4)`

func threadWithSQL(id string) string {
	return `(
	SELECT t.id FROM (` + marksWithSQL(id) + ` OFFSET 0) m,
	LATERAL (SELECT id, peer FROM parley_threads WHERE key = m.thread OFFSET 0) t
	WHERE t.peer = $2::bytea LIMIT 1)`
}

// Find implements [threads.Store], at a cost that does not depend on how many threads
// have seen the id. Threads from format 1 are looked at one by one, until the first call
// that meets many of them has had them indexed anew.
func (s *Store) Find(ctx context.Context, self, peer, id string) (threads.Key, error) {
	return s.find(ctx, s, self, peer, id)
}

func (s *Store) find(ctx context.Context, in reader, self, peer, id string) (threads.Key, error) {
	var (
		mark    = digest(self, id)
		found   byteString
		crowded bool
	)
	err := in.read(ctx, query{findSQL, []any{mark, []byte(peer)}, func(row pgx.Rows) error { return row.Scan(&found, &crowded) }})
	if err != nil {
		return threads.Key{}, translate(err, "cannot find a thread in Postgres")
	}
	if crowded {
		s.tagCrowd(mark)
	}
	if found == "" {
		return threads.Key{}, threads.ErrNotFound
	}
	return threads.Key{Self: self, ID: string(found)}, nil
}
