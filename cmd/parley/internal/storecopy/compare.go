package storecopy

import (
	"context"
	"errors"
	"slices"

	"github.com/parley-engine/parley/internal/bulk"
	"github.com/parley-engine/parley/threads"
)

// A comparison says how far the target is like the source.
type comparison struct {
	Summary             // Of the pages from the start that are alike in all.
	last    threads.Key // The end of those.

	partial  bool // The page after them has other marks or items.
	foreign  bool // The target's records are not the first of the source's.
	finished bool // An earlier copy has left nothing to do.
}

func (l comparison) whole(total int) bool { return !l.partial && !l.foreign && l.Threads == total }
func (l comparison) empty() bool          { return l.whole(0) }

var errForeign = errors.New("the records differ")

// compare reads the target, and as much of the source.
func (c *copier) compare(ctx context.Context, stage string) (found comparison, err error) {
	var after threads.Key
	err = c.eachPage(ctx, c.target, after, func(page []threads.Record) error {
		original, err := c.source.Records(ctx, after, len(page), c.bytes)
		if err != nil {
			return err
		}
		if !slices.Equal(page, original) {
			return errForeign
		}
		if after = page[len(page)-1].Key; found.partial {
			return nil
		}
		want, err := c.tallyRows(ctx, c.source, page)
		if err != nil {
			return err
		}
		got, err := c.tallyRows(ctx, c.target, page)
		if found.partial = got != want; err != nil || found.partial {
			return err
		}
		found.last, found.Threads = after, found.Threads+len(page)
		found.Marks, found.Items = found.Marks+got[bulk.Marks].count, found.Items+got[bulk.Outbox].count
		c.progress(stage, found.Threads, c.before.count)
		return nil
	})
	if errors.Is(err, errForeign) {
		return comparison{foreign: true}, nil
	}
	return found, err
}

func (l limits) tallyRows(ctx context.Context, store bulk.Store, page []threads.Record) (tallies [2]tally, err error) {
	for _, table := range tables {
		err := l.eachRead(ctx, store, table, page, func(rows []bulk.Row) error {
			add(&tallies[table], rows)
			return nil
		})
		if err != nil {
			return tallies, err
		}
	}
	return tallies, nil
}
