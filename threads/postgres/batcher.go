package postgres

import (
	"context"
	"slices"
	"sync"
)

const (
	// maxBatch bounds the requests in one statement, and so the time it holds their rows.
	maxBatch = 128
	// maxWorkers bounds the connections that a batcher takes from the pool.
	maxWorkers = 2
)

// A batcher lets concurrent callers share a round trip. A request leaves at once
// if no batch is under way, and otherwise with all that gathered until its end.
type batcher[R any] struct {
	life *lifetime
	run  func(context.Context, []R) error

	mu      sync.Mutex
	queue   []*batch[R]
	workers int
}

type batch[R any] struct {
	requests []R
	waiting  int // Callers that have not given up.
	ctx      context.Context
	cancel   context.CancelFunc
	done     chan struct{}
	err      error
}

// do runs the request in a batch, and returns the batch's error. If ctx ends
// first the request may still run, so the caller must not touch it again.
func (b *batcher[R]) do(ctx context.Context, request R) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	joined := b.join(request)
	if joined == nil {
		return errClosed()
	}
	select {
	case <-joined.done:
		return joined.err
	case <-ctx.Done():
		b.abandon(joined)
		return ctx.Err()
	}
}

// join returns nil if the store is closed.
func (b *batcher[R]) join(request R) *batch[R] {
	b.mu.Lock()
	defer b.mu.Unlock()
	// A further worker starts only for a full batch: sooner, it would halve the
	// batches, and cost more than it gains.
	backlog := len(b.queue) > 0 && len(b.queue[0].requests) == maxBatch
	if b.workers == 0 || backlog && b.workers < maxWorkers {
		if !b.life.enter() {
			return nil
		}
		b.workers++
		go b.work()
	}
	if len(b.queue) == 0 || len(b.queue[len(b.queue)-1].requests) == maxBatch {
		ctx, cancel := context.WithCancel(context.Background())
		b.queue = append(b.queue, &batch[R]{ctx: ctx, cancel: cancel, done: make(chan struct{})})
	}
	last := b.queue[len(b.queue)-1]
	last.requests = append(last.requests, request)
	last.waiting++
	return last
}

// abandon drops a batch once nobody waits for it, so that a silent server cannot
// hold a worker for good.
func (b *batcher[R]) abandon(joined *batch[R]) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if joined.waiting--; joined.waiting == 0 {
		joined.cancel()
		b.queue = slices.DeleteFunc(b.queue, func(queued *batch[R]) bool { return queued == joined })
	}
}

func (b *batcher[R]) work() {
	defer b.life.leave()
	for next := b.take(); next != nil; next = b.take() {
		next.err = b.run(next.ctx, next.requests)
		next.cancel()
		close(next.done)
	}
}

// take returns the oldest batch, or retires the worker if there is none.
func (b *batcher[R]) take() *batch[R] {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.queue) == 0 {
		b.workers--
		return nil
	}
	oldest := b.queue[0]
	b.queue = slices.Delete(b.queue, 0, 1)
	return oldest
}
