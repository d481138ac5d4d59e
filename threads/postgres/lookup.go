package postgres

import "context"

// A lookup is one of the two reads that come with each new thread, and so share round trips.
type lookup struct {
	load  *load
	count *count
}

func lookUp(ctx context.Context, in reader, lookups ...lookup) error {
	var (
		loads   []*load
		counts  []*count
		queries []query
	)
	for _, l := range lookups {
		if l.load != nil {
			loads = append(loads, l.load)
		} else {
			counts = append(counts, l.count)
		}
	}
	if len(loads) > 0 {
		queries = append(queries, loadQuery(loads))
	}
	if len(counts) > 0 {
		queries = append(queries, countQuery(counts))
	}
	return in.read(ctx, queries...)
}
