package postgres

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/parley-engine/parley/threads"
)

const outboxSQL = `SELECT seq, value FROM parley_outbox WHERE thread = $1 AND seq >= $2 ORDER BY seq LIMIT $3`

// Outbox implements [threads.Store].
func (s *Store) Outbox(ctx context.Context, key threads.Key, from int64, limit int) ([]threads.Item, error) {
	return readOutbox(ctx, s, key, from, limit)
}

func readOutbox(ctx context.Context, in reader, key threads.Key, from int64, limit int) ([]threads.Item, error) {
	var items []threads.Item
	err := in.read(ctx, query{outboxSQL, []any{digest(key.Self, key.ID), from, max(limit, 0)}, func(row pgx.Rows) error {
		var item threads.Item
		err := row.Scan(&item.Seq, (*byteString)(&item.Value))
		items = append(items, item)
		return err
	}})
	if err != nil {
		return nil, translate(err, "cannot read an outbox from Postgres")
	}
	return items, nil
}
