package sqlite

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// stall keeps the writer inside a transaction until resume is called.
func stall(t *testing.T, s *Store) (resume func()) {
	entered, released := make(chan struct{}), make(chan struct{})
	enter := sync.OnceFunc(func() { close(entered) }) // A batch that fails is run again.
	submit(t.Context(), s, func(*conn) error {
		enter()
		<-released
		return nil
	})
	<-entered
	resume = sync.OnceFunc(func() { close(released) })
	t.Cleanup(resume)
	return resume
}

func submit(ctx context.Context, s *Store, apply func(*conn) error) <-chan error {
	j := &job{ctx: ctx, apply: apply, done: make(chan error, 1)}
	s.writer.submit(j)
	return j.done
}

// together commits changes as one batch, and returns the outcome of each.
func together(t *testing.T, s *Store, changes ...*threads.Change) (errs []error) {
	resume := stall(t, s)
	var answers []<-chan error
	for _, change := range changes {
		answers = append(answers, submit(t.Context(), s, func(c *conn) error { return commit(c, change) }))
	}
	resume()
	for _, answer := range answers {
		errs = append(errs, s.file.explain(<-answer, "write to"))
	}
	return errs
}

func set(t *testing.T, s *Store, pragma string) {
	must(t, s.write(t.Context(), func(c *conn) error { return c.exec(pragma) }))
}

func TestWaitingCommitsShareATransaction(t *testing.T) {
	s := open(t, newPath(t))
	resume := stall(t, s)
	committed := submit(t.Context(), s, func(c *conn) error { return commit(c, first("t")) })
	looked := submit(t.Context(), s, func(*conn) error {
		_, _, err := s.Load(t.Context(), key("t"), nil)
		if !errors.Is(err, threads.ErrNotFound) || len(committed) > 0 {
			return errors.New("the first commit was visible or answered before the second ran")
		}
		return nil
	})
	resume()
	must(t, <-looked)
	must(t, <-committed)
	wantVersion(t, s, "t", 1)
}

func TestCallersOnOneCoreShareTransactions(t *testing.T) {
	const callers = 64
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	s := open(t, newPath(t))
	var (
		group    sync.WaitGroup
		answered atomic.Int64
		seen     = map[int64]bool{} // How many had their answer when each job ran.
	)
	for range callers {
		group.Go(func() {
			if err := s.write(t.Context(), func(*conn) error { seen[answered.Load()] = true; return nil }); err != nil {
				t.Error(err)
			}
			answered.Add(1)
		})
	}
	if group.Wait(); len(seen) > callers/2 {
		t.Errorf("%d callers took %d transactions", callers, len(seen))
	}
}

func TestMoreCommitsThanABatchHolds(t *testing.T) {
	s := open(t, newPath(t))
	changes := make([]*threads.Change, 2*maxBatch+1)
	for i := range changes {
		changes[i] = first(fmt.Sprint(i))
	}
	must(t, errors.Join(together(t, s, changes...)...))
	if n, err := s.Count(t.Context(), "alice", "bob"); err != nil || n != len(changes) {
		t.Fatalf("Count = %d, %v, want %d", n, err, len(changes))
	}
}

func TestOneFailureInABatchFailsNoOther(t *testing.T) {
	s := open(t, newPath(t))
	bad := first("bad")
	bad.Put = append(bad.Put, bad.Put...)
	errs := together(t, s, first("t"), first("t"), bad, first("u"))
	must(t, errors.Join(errs[0], errs[3]))
	if errs[1] != threads.ErrConflict { //nolint:errorlint // It must be bare.
		t.Errorf("the second commit of a version gave %v", errs[1])
	}
	wantProblem(t, errs[2], problem.Unknown, "outbox.seq")
	wantVersion(t, s, "t", 1)
	wantVersion(t, s, "bad", 0)
	wantVersion(t, s, "u", 1)
}

func TestEndedContextLeavesTheBatchAlone(t *testing.T) {
	s := open(t, newPath(t))
	resume := stall(t, s)
	ctx, cancel := context.WithCancel(t.Context())
	midway := submit(ctx, s, func(c *conn) error {
		cancel()
		return commit(c, first("midway"))
	})
	skipped := submit(ctx, s, func(c *conn) error { return commit(c, first("skipped")) })
	other := submit(t.Context(), s, func(c *conn) error { return commit(c, first("other")) })
	resume()
	must(t, errors.Join(<-midway, <-other))
	if err := <-skipped; !errors.Is(err, context.Canceled) {
		t.Errorf("the cancelled commit gave %v", err)
	}
	wantVersion(t, s, "skipped", 0)
	wantVersion(t, s, "other", 1)
}

func TestCallerDoesNotOutwaitItsContext(t *testing.T) {
	s := open(t, newPath(t))
	ctx, cancel := context.WithCancel(t.Context())
	returned := make(chan struct{})
	defer close(returned)
	err := s.write(ctx, func(*conn) error {
		cancel()
		<-returned
		return nil
	})
	wantProblem(t, err, problem.Cancellation, "cannot write")
}

func TestFullDisk(t *testing.T) {
	s := open(t, newPath(t))
	set(t, s, "PRAGMA max_page_count = 1") // SQLite raises it to the present size.
	big := first("big")
	big.Record.Value = strings.Repeat("x", 1<<20)
	errs := together(t, s, first("t"), big, first("u"))
	must(t, errors.Join(errs[0], errs[2]))
	wantProblem(t, errs[1], problem.Unknown, "the disk is full")
	wantVersion(t, s, "t", 1)
	wantVersion(t, s, "big", 0)

	set(t, s, "PRAGMA max_page_count = 10000")
	must(t, s.Commit(t.Context(), big))
}

func TestDiskThatTurnsReadOnly(t *testing.T) {
	s := open(t, seeded(t, "t"))
	set(t, s, "PRAGMA query_only = ON")
	wantProblem(t, s.Commit(t.Context(), first("u")), problem.InvalidConfiguration, "read-only")
	wantVersion(t, s, "t", 1)
}

func TestBatchIsBoundedInBytes(t *testing.T) {
	s := open(t, newPath(t))
	resume := stall(t, s)
	var (
		jobs     []*job
		answered []int // How many had their answer when each job ran.
	)
	for _, quarters := range []int{2, 2, 1, 9, 1, 1} {
		change := first("t")
		change.Put[0].Value = strings.Repeat("x", quarters*maxBatchBytes/4-1000)
		jobs = append(jobs, &job{ctx: t.Context(), size: sizeOf(change), done: make(chan error, 1), apply: func(*conn) error {
			answered = append(answered, slices.IndexFunc(jobs, func(j *job) bool { return len(j.done) == 0 }))
			return nil
		}})
	}
	for _, j := range jobs {
		s.writer.submit(j)
	}
	resume()
	must(t, <-jobs[len(jobs)-1].done)
	if want := []int{0, 0, 2, 3, 4, 4}; !slices.Equal(answered, want) {
		t.Errorf("the jobs ran after %v others were answered, want %v", answered, want)
	}
}

func TestWriterRecoversFromARollbackThatFailed(t *testing.T) {
	s := open(t, newPath(t))
	c, err := s.writer.source.take(t.Context())
	must(t, err)
	must(t, c.exec("BEGIN IMMEDIATE"))
	c.stuck = true
	s.writer.source.give(c)
	must(t, s.Commit(t.Context(), first("t")))
}

var smallDisk = flag.String("small-disk", "", "a folder on a file system of a few megabytes, which a test may fill")

func TestDiskThatReallyFills(t *testing.T) {
	if *smallDisk == "" {
		t.Skip("it needs -small-disk")
	}
	t.Setenv("TMPDIR", *smallDisk)
	path, ballast := newPath(t), newPath(t)
	s := open(t, path)
	stored := 0
	commitOne := func() error {
		err := s.Commit(t.Context(), first(fmt.Sprint(stored)))
		if err == nil {
			stored++
		}
		return err
	}
	for range 3 {
		must(t, commitOne())
		must(t, os.WriteFile(ballast, nil, 0o600))
		for size := 1 << 20; os.WriteFile(ballast, make([]byte, size), 0o600) == nil; {
			size *= 2
		}
		err := commitOne()
		for err == nil {
			err = commitOne()
		}
		wantProblem(t, err, problem.Unknown, "is full")
		wantVersion(t, s, "0", 1)
		must(t, os.Remove(ballast))
	}
	must(t, errors.Join(commitOne(), s.Close()))
	db := connectHost(t, path, "")
	wantAnswer(t, db, "SELECT count(*) FROM threads", fmt.Sprint(stored))
	wantAnswer(t, db, "PRAGMA integrity_check", "ok")
}
