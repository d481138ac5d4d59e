package sqlite

import (
	"context"
	"math"

	"github.com/parley-engine/parley/threads"
)

// List implements [threads.Store]. A filter's Self and Undelivered go through an
// index. Its other fields do not, since every commit would pay for one: the call
// walks the threads in order until it has enough.
func (s *Store) List(ctx context.Context, filter threads.Filter, after threads.Key, limit int) ([]threads.Record, error) {
	return s.ListWithin(ctx, filter, after, limit, math.MaxInt)
}

// ListWithin implements [threads.ByteLimiter].
func (s *Store) ListWithin(ctx context.Context, filter threads.Filter, after threads.Key, limit, bytes int) ([]threads.Record, error) {
	if limit < 1 || filter.Self != "" && filter.Self < after.Self {
		return nil, s.admit(ctx)
	}
	query, args := listQuery(filter, after)
	found := page{limit: limit, bytes: bytes}
	err := s.readFrom(ctx, s.searchers, func(ctx context.Context, c *conn) error { return c.scan(ctx, query, found.add, args...) })
	if err != nil {
		return nil, err
	}
	return found.records, nil
}

func listQuery(filter threads.Filter, after threads.Key) (query string, args []any) {
	// A row whose key is not text has no place in the order, and would make the
	// caller's paging go round for ever.
	query = selectRecords + `WHERE typeof(self) = 'text' AND typeof(id) = 'text'`
	and := func(condition string, values ...any) {
		query, args = query+" AND "+condition, append(args, values...)
	}
	switch filter.Self {
	case "":
		and("(self, id) > (?, ?)", after.Self, after.ID)
	case after.Self:
		and("self = ? AND id > ?", after.Self, after.ID)
	default:
		and("self = ?", filter.Self)
	}
	if filter.Peer != "" {
		and("peer = ?", filter.Peer)
	}
	if filter.Protocol != "" {
		and("protocol = ?", string(filter.Protocol))
	}
	if filter.Status != "" {
		and("status = ?", string(filter.Status))
	}
	if filter.Undelivered {
		and("undelivered")
	}
	return query + " ORDER BY self, id", args
}
