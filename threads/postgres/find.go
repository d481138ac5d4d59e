package postgres

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/parley-engine/parley/threads"
)

// findSQL checks the peer on the thread, so that a change of peer rewrites no marks.
const findSQL = `
SELECT t.id
FROM (SELECT thread, id FROM parley_marks WHERE substr(id, 1, 7) = substr($1::bytea, 1, 7) OFFSET 0) m,
LATERAL (SELECT id, peer FROM parley_threads WHERE key = m.thread OFFSET 0) t
WHERE m.id = $1 AND t.peer = $2 LIMIT 1`

// Find implements [threads.Store]. Its cost grows with the number of self's
// threads that have seen the same message id.
func (s *Store) Find(ctx context.Context, self, peer, id string) (threads.Key, error) {
	return findThread(ctx, s, self, peer, id)
}

func findThread(ctx context.Context, from reader, self, peer, id string) (threads.Key, error) {
	var found byteString
	err := from.read(ctx, findSQL, []any{digest(self, id), []byte(peer)}, func(row pgx.Rows) error { return row.Scan(&found) })
	if err != nil {
		return threads.Key{}, translate(err, "cannot find a thread in Postgres")
	}
	if found == "" {
		return threads.Key{}, threads.ErrNotFound
	}
	return threads.Key{Self: self, ID: string(found)}, nil
}
