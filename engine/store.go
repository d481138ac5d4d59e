package engine

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/parley-engine/parley/engine/internal/watch"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// readBytes is about how many bytes of records are claimed or listed at a time.
const readBytes = 4 << 20

// A store is a [threads.Store] as the engine calls it: each call bounded in time, and each
// read of many records in bytes.
type store struct {
	engine *Engine
	inner  threads.Store
	// inProcess is set for the store in memory, which needs neither bound.
	inProcess bool
	limiter   threads.ByteLimiter // Nil if it is none.
}

func (e *Engine) use(inner threads.Store) {
	e.config.Store, e.store = inner, store{engine: e, inner: inner}
	_, e.store.inProcess = inner.(interface{ InProcess() })
	e.store.limiter, _ = inner.(threads.ByteLimiter)
}

var errStoreSilent = fmt.Errorf("the store did not answer: %w", context.DeadlineExceeded)

// within makes a call that may take so many times [Config.StoreTimeout].
func (s *store) within(ctx context.Context, times time.Duration, key threads.Key, call func(context.Context) error) error {
	if s.inProcess {
		return call(ctx)
	}
	e := s.engine
	limit := times * e.config.StoreTimeout
	bounded := e.until(ctx, e.config.Clock.Now().Add(limit), errStoreSilent)
	err := call(bounded)
	if expired := bounded.stop(); !expired || err == nil {
		return err
	}
	err = &problem.Error{
		Kind: problem.Timeout, TimeoutName: "StoreTimeout", TimeoutValue: limit,
		Text: fmt.Sprintf("gave up after %v", limit), Err: errStoreSilent,
	}
	e.log(ctx, slog.LevelWarn, "the store did not answer", key, err)
	return err
}

func (s *store) load(ctx context.Context, key threads.Key, ids []string) (rec threads.Record, marks []threads.Mark, err error) {
	err = s.within(ctx, 1, key, func(ctx context.Context) (err error) {
		rec, marks, err = s.inner.Load(ctx, key, ids)
		return err
	})
	return rec, marks, err
}

func (s *store) commit(ctx context.Context, change *threads.Change) error {
	ctx, span := s.engine.begin(ctx, watch.Work{Kind: watch.Commit, Thread: change.Record.Key})
	return span.end(s.within(ctx, 1, change.Record.Key, func(ctx context.Context) error { return s.inner.Commit(ctx, change) }))
}

func (s *store) find(ctx context.Context, self, peer, id string) (key threads.Key, err error) {
	err = s.within(ctx, 1, threads.Key{Self: self}, func(ctx context.Context) (err error) {
		key, err = s.inner.Find(ctx, self, peer, id)
		return err
	})
	return key, err
}

func (s *store) count(ctx context.Context, self, peer string) (n int, err error) {
	err = s.within(ctx, 1, threads.Key{Self: self}, func(ctx context.Context) (err error) {
		n, err = s.inner.Count(ctx, self, peer)
		return err
	})
	return n, err
}

func (s *store) outbox(ctx context.Context, key threads.Key, from int64, limit int) (items []threads.Item, err error) {
	err = s.within(ctx, 1, key, func(ctx context.Context) (err error) {
		items, err = s.inner.Outbox(ctx, key, from, limit)
		return err
	})
	return items, err
}

// A pager says how many records a series of reads asks for at a time.
type pager struct {
	most, limit int
	// more is set if the last read may have left some.
	more bool
}

// read makes the next read of a series. A store that cannot stop at a number of bytes is
// asked for few records at first, and for more while they turn out small.
func (s *store) read(p *pager, ask func(limit int) ([]threads.Record, error)) ([]threads.Record, error) {
	const few = 4
	if p.limit = max(p.limit, few); s.inProcess || s.limiter != nil {
		p.limit = p.most
	}
	records, err := ask(p.limit)
	bytes := 0
	for i := range records {
		bytes += len(records[i].Value)
	}
	p.more = len(records) >= p.limit || bytes >= readBytes
	if bytes >= readBytes {
		p.limit /= few
	} else if len(records) >= p.limit && bytes < readBytes/few {
		p.limit = min(p.limit*few, p.most)
	}
	return records, err
}

func (s *store) claim(ctx context.Context, now, until time.Time, p *pager) (claimed []threads.Record, next time.Time, err error) {
	claimed, err = s.read(p, func(limit int) (claimed []threads.Record, err error) {
		err = s.within(ctx, 1, threads.Key{}, func(ctx context.Context) (err error) {
			if s.limiter != nil {
				claimed, next, err = s.limiter.ClaimWithin(ctx, now, until, limit, readBytes)
			} else {
				claimed, next, err = s.inner.Claim(ctx, now, until, limit)
			}
			return err
		})
		return claimed, err
	})
	return claimed, next, err
}

func (s *store) list(ctx context.Context, filter threads.Filter, after threads.Key, p *pager) ([]threads.Record, error) {
	const slowAfter = 20 // It may walk every key to fill one page.
	return s.read(p, func(limit int) (records []threads.Record, err error) {
		err = s.within(ctx, slowAfter, threads.Key{Self: filter.Self}, func(ctx context.Context) (err error) {
			if s.limiter != nil {
				records, err = s.limiter.ListWithin(ctx, filter, after, limit, readBytes)
			} else {
				records, err = s.inner.List(ctx, filter, after, limit)
			}
			return err
		})
		return records, err
	})
}
