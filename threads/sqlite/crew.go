package sqlite

import (
	"context"
	"sync"
)

// A crew is the goroutines that read, each on one connection at a time. They are kept,
// since a new one would have to grow its stack to SQLite's depth for every read.
type crew struct {
	file    *file
	source  source
	queue   chan func()
	closing <-chan struct{}
	members sync.WaitGroup
}

func startCrew(closing <-chan struct{}, f *file, from source, size int) *crew {
	// With room in the queue, a caller is woken only for its answer.
	r := &crew{file: f, source: from, queue: make(chan func(), 256), closing: closing}
	for range size {
		r.members.Go(r.serve)
	}
	return r
}

func (r *crew) serve() {
	for {
		select {
		case read := <-r.queue:
			read()
		case <-r.closing:
			return
		}
	}
}

// read has a member run look, and waits until it has, the context ends or the store is closed.
func (r *crew) read(ctx context.Context, look func(context.Context, *conn) error) error {
	done := make(chan error, 1)
	read := func() { done <- r.file.use(ctx, r.source, func(c *conn) error { return look(ctx, c) }) }
	for queue := r.queue; ; queue = nil {
		select {
		case queue <- read:
		case err := <-done:
			return err
		case <-ctx.Done():
			return ctx.Err()
		case <-r.closing:
			return r.file.closed()
		}
	}
}

// close waits for the reads under way, once the store is closing.
func (r *crew) close() error {
	r.members.Wait()
	return r.source.close()
}
