package postgres

import (
	"context"
	"math"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/parley-engine/parley/threads"
)

// A joined is a [Store] within a transaction of the host's. It never waits for the pool.
type joined struct {
	store       *Store
	tx          pgx.Tx
	site        site
	oneSnapshot bool
}

var _ threads.ByteLimiter = (*joined)(nil)

func (j *joined) Load(ctx context.Context, key threads.Key, ids []string) (threads.Record, []threads.Mark, error) {
	l := newLoad(key, ids)
	return l.result(ids, lookUp(ctx, j, lookup{load: l}))
}

func (j *joined) Find(ctx context.Context, self, peer, id string) (threads.Key, error) {
	return j.store.find(ctx, j, self, peer, id)
}

func (j *joined) Commit(ctx context.Context, change *threads.Change) error {
	return j.store.commit(ctx, j.settle, change)
}

func (j *joined) Claim(ctx context.Context, now, until time.Time, limit int) ([]threads.Record, time.Time, error) {
	return j.ClaimWithin(ctx, now, until, limit, math.MaxInt)
}

func (j *joined) ClaimWithin(ctx context.Context, now, until time.Time, limit, bytes int) ([]threads.Record, time.Time, error) {
	return j.store.claim(ctx, j, !j.oneSnapshot, now, until, limit, bytes)
}

func (j *joined) Outbox(ctx context.Context, key threads.Key, from int64, limit int) ([]threads.Item, error) {
	return readOutbox(ctx, j, key, from, limit)
}

func (j *joined) List(ctx context.Context, filter threads.Filter, after threads.Key, limit int) ([]threads.Record, error) {
	return j.ListWithin(ctx, filter, after, limit, math.MaxInt)
}

func (j *joined) ListWithin(ctx context.Context, filter threads.Filter, after threads.Key, limit, bytes int) ([]threads.Record, error) {
	return listThreads(ctx, j, filter, after, limit, bytes)
}

func (j *joined) Count(ctx context.Context, self, peer string) (int, error) {
	c := newCount(self, peer)
	return c.result(lookUp(ctx, j, lookup{count: c}))
}

// awaitRowSQL waits for the row that a commit would pass over. If that still finds it
// locked, the version did not fit a moment ago, which is a conflict.
const awaitRowSQL = `SELECT FROM parley_threads WHERE key = $1 AND version = $2 FOR UPDATE`

// settle keeps a commit only if it was applied, since one that conflicts may have
// locked the row.
func (j *joined) settle(ctx context.Context, c *commit) error {
	c.needsFullSQL = true
	countsSQL := addCountsSQL
	if j.oneSnapshot {
		countsSQL = appendCountsSQL
	}
	var batch pgx.Batch
	if !c.deletesNothing() {
		batch.Queue(awaitRowSQL, c.key, c.Record.Version-1)
		queueCommits(&batch, []*commit{c}, countsSQL)
	}
	return j.send(ctx, &batch, func() bool { return c.outcome == applied })
}

func (j *joined) read(ctx context.Context, queries ...query) error {
	return j.store.inStoredFormat(func(preamble string) error {
		var batch pgx.Batch
		for _, q := range queries {
			batch.Queue(preamble+q.sql, q.args...).Query(eachRow(q.scan))
		}
		return j.send(ctx, &batch, func() bool { return false })
	})
}

func (j *joined) write(ctx context.Context, queue func(*pgx.Batch)) error {
	var batch pgx.Batch
	queue(&batch)
	return j.send(ctx, &batch, func() bool { return true })
}

// send runs a batch in a savepoint, and then asks whether to keep what it did.
func (j *joined) send(ctx context.Context, batch *pgx.Batch, keep func() bool) error {
	return j.store.life.during(ctx, func(ctx context.Context) error {
		return j.store.inSavepoint(ctx, j.tx, func(ctx context.Context, sp *savepoint) error {
			// The host may have changed its search path since it joined.
			if err := j.site.admit(sp.site); err != nil {
				return err
			}
			if err := j.tx.SendBatch(ctx, batch).Close(); err != nil || !keep() {
				return err
			}
			return sp.keep(ctx)
		})
	})
}
