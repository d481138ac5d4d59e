package postgres

import (
	"context"

	"github.com/jackc/pgx/v5"
)

// A count is one caller's part of a batch.
type count struct {
	party []byte
	n     int
}

// Count implements [threads.Store], from counters that commits keep exact, and in one
// round trip that concurrent counts and loads share.
func (s *Store) Count(ctx context.Context, self, peer string) (int, error) {
	c := newCount(self, peer)
	return c.result(s.lookups.do(ctx, lookup{count: c}, len(c.party)))
}

func newCount(self, peer string) *count { return &count{party: digest(self, peer)} }

// result is what Count returns for a count that has ended with err.
func (c *count) result(err error) (int, error) {
	if err != nil {
		return 0, translate(err, "cannot count threads in Postgres")
	}
	return c.n, nil
}

func countQuery(counts []*count) query {
	var parties [][]byte
	asking := map[string][]*count{}
	for _, c := range counts {
		party := string(c.party)
		if asking[party] == nil {
			parties = append(parties, c.party)
		}
		asking[party] = append(asking[party], c)
	}
	return query{countSQL, []any{parties}, func(row pgx.Rows) error {
		var (
			party byteString
			n     int
		)
		err := row.Scan(&party, &n)
		for _, c := range asking[string(party)] {
			c.n = n
		}
		return err
	}}
}
