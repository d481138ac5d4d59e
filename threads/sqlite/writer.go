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

// maxYield bounds the pause between two transactions in the host's database.
const maxYield = 10 * time.Millisecond

// A writer is the goroutine that does all the writing. A transaction takes jobs
// until none waits, so a lone caller waits for nobody, and many share one sync and
// the pages that they all change.
type writer struct {
	life    context.Context // It ends when the store is closed.
	file    *file
	source  source
	wake    chan struct{}
	stopped chan struct{}
	log     logKeeper

	mu    sync.Mutex
	queue []*job
}

func startWriter(life context.Context, f *file, from source) *writer {
	w := &writer{life: life, file: f, source: from, wake: make(chan struct{}, 1), stopped: make(chan struct{})}
	go w.run()
	return w
}

// do queues a job, and waits for its answer or the end of its context.
func (w *writer) do(j *job) error {
	j.done = make(chan error, 1)
	w.submit(j)
	select {
	case err := <-j.done:
		return err
	case <-j.ctx.Done():
		return j.ctx.Err()
	}
}

// submit queues a job, which is then sure of an answer.
func (w *writer) submit(j *job) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.life.Err() != nil {
		j.done <- w.file.closed()
		return
	}
	// While a transaction is stalled, the changes of callers who have left must not pile up.
	for len(w.queue) > 0 && w.queue[0].ctx.Err() != nil {
		w.queue[0].done <- w.queue[0].ctx.Err()
		w.queue[0], w.queue = nil, w.queue[1:]
	}
	w.queue = append(w.queue, j)
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

// fill moves the jobs that wait to a batch while they fit, and reports whether any did.
func (w *writer) fill(b *batch) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	before := len(b.jobs)
	for len(w.queue) > 0 && b.add(w.queue[0]) {
		w.queue[0], w.queue = nil, w.queue[1:]
	}
	return len(b.jobs) > before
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
		for b := new(batch); w.fill(b); b = new(batch) {
			if w.file.layout == hostFile {
				w.settleAndYield(b)
			} else {
				w.settle(b)
			}
		}
	}
}

// settleAndYield leaves the lock free for a while if more jobs wait. The host's writers
// only try for it ten times a second, and would starve if one batch followed another.
//
//nolint:forbidigo // Locks are held in real time, and nothing signals that the host waits.
func (w *writer) settleAndYield(b *batch) {
	start := time.Now()
	w.settle(b)
	w.mu.Lock()
	more := len(w.queue) > 0
	w.mu.Unlock()
	if more {
		time.Sleep(min(time.Since(start)/2, maxYield))
	}
}

// settle answers each job of a batch. Savepoints would slow every job for the sake
// of a rare failure, so a batch that one job may have spoiled is run again singly.
func (w *writer) settle(b *batch) {
	if j := b.jobs[0]; j.outsideTx {
		j.done <- w.file.use(j.ctx, w.source, j.apply)
		return
	}
	var spoiled bool
	err := w.file.use(w.life, w.source, func(c *conn) error {
		return w.log.transact(w.life, c, func() error {
			if err := w.file.checkFormat(c); err != nil {
				return err
			}
			err := w.apply(c, b)
			spoiled = err != nil
			return err
		})
	})
	if errors.Is(err, context.Canceled) {
		err = w.file.closed()
	}
	for _, j := range b.jobs {
		switch {
		case err == nil:
			j.done <- j.err
		case len(b.jobs) > 1 && (spoiled || primary(err) == sqlite3.SQLITE_FULL):
			w.settle(&batch{jobs: []*job{j}, sealed: true})
		default:
			j.done <- err // Even after a conflict, which may have been with a job now undone.
		}
	}
}

// apply runs the jobs whose callers still wait, up to the first that fails.
func (w *writer) apply(c *conn, b *batch) error {
	for i := 0; i < len(b.jobs) || w.fill(b); i++ {
		j := b.jobs[i]
		if j.err = j.ctx.Err(); j.err != nil {
			continue
		}
		if j.err = j.apply(c); j.err != nil && !errors.Is(j.err, threads.ErrConflict) {
			return j.err
		}
	}
	return nil
}
