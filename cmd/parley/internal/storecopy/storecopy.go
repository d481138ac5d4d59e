// Package storecopy copies one store into another, for parley copy.
//
// It goes through the threads in order of key, a page at a time, and writes first a page's
// records and then their marks and items. Every write may be repeated. So the target itself
// says where to go on after a kill: at the first page that is not as in the source.
package storecopy

import (
	"cmp"
	"context"
	"time"

	"github.com/parley-engine/parley/cmd/parley/internal/storeurl"
	"github.com/parley-engine/parley/internal/bulk"
	"github.com/parley-engine/parley/internal/fail"
)

// A Summary says what the target holds after a copy.
type Summary struct {
	Threads int `json:"threads"`
	Marks   int `json:"marks"`
	Items   int `json:"items"`
	// Skipped is how many of the threads an earlier run had copied.
	Skipped int `json:"skipped"`
}

// Progress is told after each page how many threads a stage has been through. The total is 0
// until they have been counted.
type Progress func(stage string, done, total int)

// limits bound what is in memory at once: a page of records, and one read of their rows.
type limits struct{ records, rows, bytes int }

type copier struct {
	limits
	open     bulk.Opener
	progress Progress
	patience time.Duration // For a process that has been stopped to let go of its store.

	source, target bulk.Store
	before         tally // The source's records when the copy began.
}

func newCopier(progress Progress) *copier {
	return &copier{
		limits: limits{records: 512, rows: 8192, bytes: 4 << 20},
		open:   storeurl.OpenBulk, progress: progress, patience: time.Second,
	}
}

// Copy makes the store at the URL to hold just what the one at from does, which it only reads.
func Copy(ctx context.Context, from, to string, progress Progress) (Summary, error) {
	return newCopier(progress).run(ctx, from, to)
}

func (c *copier) run(ctx context.Context, from, to string) (summary Summary, err error) {
	defer func() { err = cmp.Or(err, c.close()) }()
	if err := c.openSource(ctx, from); err != nil {
		return Summary{}, err
	}
	// To open the target for writing would migrate it, so it is first judged read-only. If
	// that fails it may be yet to be made, or have a journal to roll back. The second try says
	// what else is wrong.
	if c.target, err = c.open(ctx, to, true); err == nil {
		if _, err = c.target.Unfinished(ctx); err != nil {
			_ = c.target.Close() // It was only read.
		}
	}
	writable := err != nil
	if writable {
		if c.target, err = c.open(ctx, to, false); err != nil {
			return Summary{}, about("target", err)
		}
	}
	found, err := c.judgeTarget(ctx)
	if err != nil {
		return Summary{}, err
	}
	if err := c.checkUnchanged(ctx); err != nil || found.finished {
		return found.Summary, err
	}
	if !writable {
		if err := c.target.Close(); err != nil {
			return Summary{}, err
		}
		if c.target, err = c.open(ctx, to, false); err != nil {
			return Summary{}, about("target", err)
		}
	}
	return c.complete(ctx, found)
}

func (c *copier) openSource(ctx context.Context, url string) (err error) {
	if c.source, err = c.open(ctx, url, true); err != nil {
		return about("source", err)
	}
	if unfinished, err := c.source.Unfinished(ctx); err != nil {
		return err
	} else if unfinished {
		return fail.State("cannot use the source: %s", bulk.Refusal)
	}
	if err := c.checkUnused(ctx, "source", c.source); err != nil {
		return err
	}
	c.before, err = c.tallySource(ctx, "counting")
	return err
}

// judgeTarget refuses a target that is not empty, a part of the source that a copy left, or all of it.
func (c *copier) judgeTarget(ctx context.Context) (comparison, error) {
	if c.source.Same(c.target) {
		return comparison{}, fail.Argument("to", "", "the source and the target are the same store")
	}
	if err := c.checkUnused(ctx, "target", c.target); err != nil {
		return comparison{}, err
	}
	unfinished, err := c.target.Unfinished(ctx)
	if err != nil {
		return comparison{}, err
	}
	found, err := c.compare(ctx, "resuming")
	switch {
	case err != nil:
		return comparison{}, err
	case unfinished && found.foreign:
		return comparison{}, fail.State("the target holds an unfinished copy of another store, or of the source before it changed: %s", startOver)
	case unfinished, found.empty():
		return found, nil
	case !found.whole(c.before.count):
		return comparison{}, fail.State("the target holds other threads than the source, or in other versions: give an empty one")
	}
	found.Skipped, found.finished = found.Threads, true
	return found, nil
}

const startOver = "remove the target's file or tables, and copy again"

// complete copies what the target lacks. Engines can open it only once all has been read back.
func (c *copier) complete(ctx context.Context, found comparison) (Summary, error) {
	if err := c.target.SetUnfinished(ctx, true); err != nil {
		return Summary{}, err
	}
	if err := c.transfer(ctx, found.last, found.Threads); err != nil {
		return Summary{}, err
	}
	copied, err := c.compare(ctx, "verifying")
	if err != nil {
		return Summary{}, err
	}
	if err := c.checkUnchanged(ctx); err != nil {
		return Summary{}, err
	}
	if !copied.whole(c.before.count) {
		return Summary{}, fail.State("the target differs from the source after the copy: stop whatever writes to either, %s", startOver)
	}
	copied.Skipped = found.Threads
	return copied.Summary, c.target.SetUnfinished(ctx, false)
}

func (c *copier) close() (err error) {
	for _, store := range []bulk.Store{c.target, c.source} {
		if store != nil {
			err = cmp.Or(err, store.Close())
		}
	}
	return err
}

// about says which end an error is of, since no URL may be shown.
func about(end string, err error) error { return fail.Within("the "+end, err) }
