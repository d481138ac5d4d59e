package postgres

import (
	"context"
	"math"

	"github.com/parley-engine/parley/threads"
)

// sortKeySQL is the start of a key, short enough to index. As no name holds a NUL,
// these sort as their keys do, except that long keys may share one.
const sortKeySQL = `substr(self || decode('00', 'hex') || id, 1, 512)`

const (
	listMatchSQL = `
SELECT ` + recordColumns + ` FROM parley_threads
WHERE ` + sortKeySQL + ` BETWEEN substr($1::bytea, 1, 512) AND $2
	AND (self, id) > ($3, $4)
	AND $5::bytea IN ('', self) AND $6::bytea IN ('', peer) AND $7::bytea IN ('', protocol) AND $8::bytea IN ('', status)`
	listOrderSQL = ` ORDER BY ` + sortKeySQL + `, self, id LIMIT $9`
)

var (
	listSQL            = withinSQL(recordColumns, listMatchSQL+listOrderSQL, `$10`)
	listUndeliveredSQL = withinSQL(recordColumns, listMatchSQL+` AND undelivered`+listOrderSQL, `$10`)
)

// List implements [threads.Store]. An index serves the order and the filter's Self
// and Undelivered. Its other fields are checked row by row.
func (s *Store) List(ctx context.Context, filter threads.Filter, after threads.Key, limit int) ([]threads.Record, error) {
	return s.ListWithin(ctx, filter, after, limit, math.MaxInt)
}

// ListWithin implements [threads.ByteLimiter].
func (s *Store) ListWithin(ctx context.Context, filter threads.Filter, after threads.Key, limit, bytes int) ([]threads.Record, error) {
	return listThreads(ctx, s, filter, after, limit, bytes)
}

func listThreads(ctx context.Context, in reader, filter threads.Filter, after threads.Key, limit, bytes int) ([]threads.Record, error) {
	sql := listSQL
	if filter.Undelivered {
		sql = listUndeliveredSQL
	}
	from, to := after.Self+"\x00"+after.ID, "\xff"
	if filter.Self != "" {
		from, to = max(from, filter.Self+"\x00"), filter.Self+"\x01"
	}
	args := []any{
		[]byte(from), []byte(to), []byte(after.Self), []byte(after.ID),
		[]byte(filter.Self), []byte(filter.Peer), []byte(filter.Protocol), []byte(filter.Status), max(limit, 0), bytes,
	}
	var records []threads.Record
	if err := in.read(ctx, query{sql, args, collect(&records)}); err != nil {
		return nil, translate(err, "cannot list threads in Postgres")
	}
	return records, nil
}
