package postgres

import (
	"context"
	"sync"

	"github.com/parley-engine/parley/problem"
)

// A lifetime tracks the work that Close must interrupt and wait for.
type lifetime struct {
	ctx    context.Context
	cancel context.CancelFunc
	mu     sync.Mutex // Orders each enter before or after end.
	work   sync.WaitGroup
}

// enter reports whether the store is open. If so, leave must follow.
func (l *lifetime) enter() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.ended() {
		return false
	}
	l.work.Add(1)
	return true
}

func (l *lifetime) leave() { l.work.Done() }

func (l *lifetime) ended() bool { return l.ctx.Err() != nil }

func (l *lifetime) end() {
	l.mu.Lock()
	l.cancel()
	l.mu.Unlock()
	l.work.Wait()
}

// during runs work under a context that also ends when the store closes.
func (l *lifetime) during(ctx context.Context, work func(context.Context) error) error {
	if !l.enter() {
		return errClosed()
	}
	defer l.leave()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(l.ctx, cancel)()

	err := work(ctx)
	if err != nil && l.ended() {
		return &problem.Error{Kind: problem.InvalidState, Text: "the Postgres store was closed during the call"}
	}
	return err
}
