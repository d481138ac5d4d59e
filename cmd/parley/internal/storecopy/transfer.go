package storecopy

import (
	"context"

	"github.com/parley-engine/parley/internal/bulk"
	"github.com/parley-engine/parley/threads"
)

// transfer copies the threads after some key, before which there are done.
func (c *copier) transfer(ctx context.Context, after threads.Key, done int) error {
	return c.eachPage(ctx, c.source, after, func(page []threads.Record) error {
		if err := c.target.AddRecords(ctx, page); err != nil {
			return err
		}
		for _, table := range tables {
			err := c.eachRead(ctx, c.source, table, page, func(rows []bulk.Row) error {
				return c.target.AddRows(ctx, changesOf(table, page, rows))
			})
			if err != nil {
				return err
			}
		}
		done += len(page)
		c.progress("copying", done, c.before.count)
		return nil
	})
}

// changesOf gathers rows by thread.
func changesOf(table bulk.Table, page []threads.Record, rows []bulk.Row) (changes []threads.Change) {
	for i, row := range rows {
		if i == 0 || row.Thread != rows[i-1].Thread {
			changes = append(changes, threads.Change{Record: page[row.Thread]})
		}
		if change := &changes[len(changes)-1]; table == bulk.Marks {
			change.Marks = append(change.Marks, threads.Mark{ID: row.Text, Value: row.Number})
		} else {
			change.Put = append(change.Put, threads.Item{Seq: row.Number, Value: row.Text})
		}
	}
	return changes
}
