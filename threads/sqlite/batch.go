package sqlite

import "context"

// These bound a transaction, and so how long it holds the lock. A larger job has one to itself.
const (
	maxBatch      = 256
	maxBatchBytes = 4 << 20
)

// A job is one caller's part of a transaction.
type job struct {
	ctx context.Context
	// apply may run again after a rollback. It may return [threads.ErrConflict] only
	// before it has written anything.
	apply     func(*conn) error
	size      int  // About how many bytes it writes.
	outsideTx bool // It runs by itself and in no transaction, as VACUUM must.
	err       error
	done      chan error // With room for the answer, which the caller may not wait for.
}

// A batch is the jobs of one transaction.
type batch struct {
	jobs   []*job
	size   int
	sealed bool // It takes no more.
}

// add takes a job if there is room for it.
func (b *batch) add(j *job) bool {
	if b.sealed || len(b.jobs) == maxBatch || len(b.jobs) > 0 && (j.outsideTx || b.size+j.size > maxBatchBytes) {
		return false
	}
	b.jobs, b.size, b.sealed = append(b.jobs, j), b.size+j.size, j.outsideTx
	return true
}
