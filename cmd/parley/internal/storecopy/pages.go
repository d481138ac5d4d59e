package storecopy

import (
	"context"
	"hash/maphash"

	"github.com/parley-engine/parley/internal/bulk"
	"github.com/parley-engine/parley/threads"
)

var tables = []bulk.Table{bulk.Marks, bulk.Outbox}

// eachPage visits a store's records after some key.
func (l limits) eachPage(ctx context.Context, store bulk.Store, after threads.Key, visit func([]threads.Record) error) error {
	for {
		page, err := store.Records(ctx, after, l.records, l.bytes)
		if err != nil || len(page) == 0 {
			return err
		}
		if err := visit(page); err != nil {
			return err
		}
		after = page[len(page)-1].Key
	}
}

// eachRead visits the rows that a page's threads have in a table.
func (l limits) eachRead(ctx context.Context, store bulk.Store, table bulk.Table, page []threads.Record, visit func([]bulk.Row) error) error {
	for after := (bulk.Cursor{}); ; {
		rows, next, err := store.Read(ctx, table, page, after, l.rows, l.bytes)
		if err != nil || len(rows) == 0 {
			return err
		}
		if err := visit(rows); err != nil {
			return err
		}
		after = next
	}
}

// A tally stands for a set of values, in whatever order they came.
type tally struct {
	count int
	sum   uint64
}

var seed = maphash.MakeSeed()

func add[T comparable](t *tally, values []T) {
	t.count += len(values)
	for _, value := range values {
		t.sum += maphash.Comparable(seed, value)
	}
}
