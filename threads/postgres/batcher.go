package postgres

import (
	"context"
	"slices"
	"sync"
)

const (
	// These bound one statement, and so its memory and the time it holds its rows.
	maxBatch      = 128
	maxBatchBytes = 1 << 20
	// maxRunning bounds the batches that are under way and have not stalled.
	maxRunning = 2
)

// A batcher lets concurrent callers share a round trip. A request leaves at once
// if no batch is under way, and otherwise with all that gathered until that one
// has ended or stalled.
type batcher[R any] struct {
	life *lifetime
	run  func(context.Context, []R) error

	mu      sync.Mutex
	queue   []*batch[R]
	running int
}

type batch[R any] struct {
	requests []R
	bytes    int
	waiting  int // Callers that have not given up.
	ctx      context.Context
	cancel   context.CancelFunc
	done     chan struct{}
	err      error
}

// do runs a request of so many bytes in a batch, and returns the batch's error. If ctx
// ends first the request may still run, so the caller must not touch it again.
func (b *batcher[R]) do(ctx context.Context, request R, bytes int) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if bytes > maxBatchBytes {
		return b.run(ctx, []R{request})
	}
	joined := b.join(request, bytes)
	select {
	case <-joined.done:
		return joined.err
	case <-ctx.Done():
		b.abandon(joined)
		return ctx.Err()
	}
}

func (b *batcher[R]) join(request R, bytes int) *batch[R] {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.queue) == 0 || !b.queue[len(b.queue)-1].hasRoom(bytes) {
		ctx, cancel := context.WithCancel(context.Background())
		b.queue = append(b.queue, &batch[R]{ctx: ctx, cancel: cancel, done: make(chan struct{})})
	}
	last := b.queue[len(b.queue)-1]
	last.requests = append(last.requests, request)
	last.bytes += bytes
	last.waiting++
	b.dispatch()
	return last
}

func (b *batch[R]) hasRoom(bytes int) bool {
	return len(b.requests) < maxBatch && b.bytes+bytes <= maxBatchBytes
}

// abandon drops a batch once nobody waits for it, which also frees its connection.
func (b *batcher[R]) abandon(joined *batch[R]) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if joined.waiting--; joined.waiting == 0 {
		joined.cancel()
		b.queue = slices.DeleteFunc(b.queue, func(queued *batch[R]) bool { return queued == joined })
	}
}

// dispatch starts the batches whose turn it is, with mu held. One leaves beside another
// only when it is full: sooner, it would halve the batches, and cost more than it gains.
func (b *batcher[R]) dispatch() {
	for len(b.queue) > 0 && b.running == 0 || len(b.queue) > 1 && b.running < maxRunning {
		next := b.queue[0]
		b.queue = slices.Delete(b.queue, 0, 1)
		if !b.life.enter() {
			next.finish(errClosed())
			continue
		}
		b.running++
		go b.work(next)
	}
}

func (b *batcher[R]) work(next *batch[R]) {
	defer b.life.leave()
	stalled := wallClock.AfterFunc(stallAfter, b.makeWay)
	next.finish(b.run(next.ctx, next.requests))
	if stalled.Stop() {
		b.makeWay()
	}
}

// makeWay stops counting a batch as under way.
func (b *batcher[R]) makeWay() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.running--
	b.dispatch()
}

func (b *batch[R]) finish(err error) {
	b.err = err
	b.cancel()
	close(b.done)
}
