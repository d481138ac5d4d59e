package sqlite

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"time"

	sqlite3 "modernc.org/sqlite/lib"

	"github.com/parley-engine/parley/threads"
)

// maxBatch bounds the jobs in a transaction, and so how long it holds the lock.
const maxBatch = 256

// maxYield bounds the pause between two transactions in the host's database.
const maxYield = 10 * time.Millisecond

// A job is one caller's part of a transaction.
type job struct {
	ctx context.Context
	// apply may run again after a rollback. It may return [threads.ErrConflict] only
	// before it has written anything.
	apply func(*conn) error
	err   error
	done  chan error // With room for the answer, which the caller may not wait for.
}

// A writer is the goroutine that does all the writing. What is submitted
// while one transaction goes to the disk makes up the next, so a lone caller waits
// for nobody and many share one sync.
type writer struct {
	life    context.Context // It ends when the store is closed.
	file    *file
	source  source
	wake    chan struct{}
	stopped chan struct{}

	mu    sync.Mutex
	queue []*job
}

func startWriter(life context.Context, f *file, from source) *writer {
	w := &writer{life: life, file: f, source: from, wake: make(chan struct{}, 1), stopped: make(chan struct{})}
	go w.run()
	return w
}

// submit queues a job, which is then sure of an answer.
func (w *writer) submit(j *job) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.life.Err() != nil {
		j.done <- w.file.closed()
		return
	}
	w.queue = append(w.queue, j)
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

// take removes up to limit jobs from the queue.
func (w *writer) take(limit int) []*job {
	w.mu.Lock()
	defer w.mu.Unlock()
	n := min(limit, len(w.queue))
	taken := w.queue[:n:n]
	if w.queue = w.queue[n:]; len(w.queue) == 0 {
		w.queue = nil
	}
	return taken
}

func (w *writer) run() {
	defer close(w.stopped)
	for open := true; open; {
		select {
		case <-w.wake:
			// The caller that woke us is seldom alone. On one core, the others would
			// otherwise not run until its transaction is over, and none would be shared.
			runtime.Gosched()
		case <-w.life.Done():
			open = false
		}
		for batch := w.take(maxBatch); len(batch) > 0; batch = w.take(maxBatch) {
			if w.file.layout == beside {
				w.settleAndYield(batch)
			} else {
				w.settle(batch)
			}
		}
	}
}

// settleAndYield leaves the lock free for a while if more jobs wait. The host's writers
// only try for it ten times a second, and would starve if one batch followed another.
//
//nolint:forbidigo // Locks are held in real time, and nothing signals that the host waits.
func (w *writer) settleAndYield(batch []*job) {
	start := time.Now()
	w.settle(batch)
	w.mu.Lock()
	more := len(w.queue) > 0
	w.mu.Unlock()
	if more {
		time.Sleep(min(time.Since(start)/2, maxYield))
	}
}

// settle answers each job of a batch. Savepoints would slow every job for the sake
// of a rare failure, so a batch that one job may have spoiled is run again singly.
func (w *writer) settle(batch []*job) {
	var spoiled bool
	err := w.file.use(w.life, w.source, func(c *conn) error {
		return c.transact(w.life, func() error {
			if err := w.file.checkFormat(c); err != nil {
				return err
			}
			err := w.apply(c, batch)
			spoiled = err != nil
			return err
		})
	})
	if errors.Is(err, context.Canceled) {
		err = w.file.closed()
	}
	for i, j := range batch {
		switch {
		case err == nil:
			j.done <- j.err
		case len(batch) > 1 && (spoiled || primary(err) == sqlite3.SQLITE_FULL):
			w.settle(batch[i : i+1])
		default:
			j.done <- err // Even after a conflict, which may have been with a job now undone.
		}
	}
}

// apply runs the jobs whose callers still wait, up to the first that fails.
func (w *writer) apply(c *conn, batch []*job) error {
	for _, j := range batch {
		if j.err = j.ctx.Err(); j.err != nil {
			continue
		}
		if j.err = j.apply(c); j.err != nil && !errors.Is(j.err, threads.ErrConflict) {
			return j.err
		}
	}
	return nil
}
