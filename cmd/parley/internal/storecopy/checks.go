package storecopy

import (
	"context"
	"time"

	"github.com/parley-engine/parley/internal/bulk"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/threads"
)

// tallySource tallies the source's records. Every commit and every claim changes one.
func (c *copier) tallySource(ctx context.Context, stage string) (all tally, err error) {
	err = c.eachPage(ctx, c.source, threads.Key{}, func(page []threads.Record) error {
		add(&all, page)
		c.progress(stage, all.count, c.before.count)
		return validate(page)
	})
	return all, err
}

// validate refuses a record that no commit can have written, and that might not keep its place in the order.
func validate(page []threads.Record) error {
	for _, record := range page {
		if err := (&threads.Change{Record: record}).Validate(); err != nil {
			return about("source's thread "+plain.Quote(record.Key.ID)+" is corrupt", err)
		}
	}
	return nil
}

// checkUnchanged fails if the source has changed since the copy began, or is seen to be in use.
func (c *copier) checkUnchanged(ctx context.Context) error {
	now, err := c.tallySource(ctx, "checking")
	switch {
	case err != nil:
		return err
	case now != c.before:
		return fail.State("the source is in use: its threads have changed since the copy began; stop its engines first")
	}
	return c.checkUnused(ctx, "source", c.source)
}

func (c *copier) checkUnused(ctx context.Context, end string, store bulk.Store) error {
	const pause = 50 * time.Millisecond
	for waited := time.Duration(0); ; waited += pause {
		user, err := store.User(ctx)
		switch {
		case err != nil || user == "":
			return err
		case waited >= c.patience:
			return fail.State("the %s is in use: %s; stop its engines first", end, user)
		}
		select {
		case <-ctx.Done():
			return fail.Translate(ctx.Err(), "cannot copy")
		case <-time.After(pause):
		}
	}
}
