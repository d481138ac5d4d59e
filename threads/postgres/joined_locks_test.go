package postgres

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/parley-engine/parley/internal/pgtest"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// withVersion returns a store in which each thread's next commit has the version, 1 or 2.
func withVersion(t *testing.T, server *pgtest.Server, version int64, ids ...string) (*Store, string) {
	url := server.NewDatabase(t)
	s := open(t, url)
	if version == 2 {
		for _, id := range ids {
			must(t, s.Commit(t.Context(), change(id, 1)))
		}
	}
	return s, url
}

var newAndExisting = map[string]int64{"new": 1, "existing": 2}

func TestJoinedRivals(t *testing.T) {
	t.Parallel()
	server := sharedServer(t)
	for kind, version := range newAndExisting {
		t.Run(kind+"/the second waits, conflicts and keeps no lock", func(t *testing.T) {
			s, url := withVersion(t, server, version, "t")
			first, _ := hold(t, s, url, change("t", version))
			second, in := hold(t, s, url)
			rival := background(func() error { return in.Commit(t.Context(), change("t", version)) })
			awaitLockWaiter(t, first.Conn())
			must(t, first.Commit(t.Context()))
			if err := rival(); !errors.Is(err, threads.ErrConflict) {
				t.Fatalf("the second got %v, want a conflict", err)
			}
			execute(t, first.Conn(), `SELECT FROM parley_threads FOR UPDATE NOWAIT`)
			wantVersion(t, in, "t", version)
			must(t, errors.Join(in.Commit(t.Context(), change("t", version+1)), second.Commit(t.Context())))
			wantVersion(t, s, "t", version+1)
			wantCount(t, s, 1)
		})

		t.Run(kind+"/the second wins if the first rolls back", func(t *testing.T) {
			s, url := withVersion(t, server, version, "t")
			first, _ := hold(t, s, url, change("t", version))
			second, in := hold(t, s, url)
			rival := background(func() error { return in.Commit(t.Context(), change("t", version)) })
			awaitLockWaiter(t, first.Conn())
			must(t, errors.Join(first.Rollback(t.Context()), rival(), second.Commit(t.Context())))
			wantVersion(t, s, "t", version)
			wantCount(t, s, 1)
		})

		t.Run(kind+"/of two in opposite order one is told to retry", func(t *testing.T) {
			s, url := withVersion(t, server, version, "0", "1")
			var (
				txs    [2]pgx.Tx
				stores [2]threads.Store
			)
			for i := range txs {
				txs[i], stores[i] = hold(t, s, url, change(fmt.Sprint(i), version))
			}
			var errs [2]error
			must(t, together(2, func(i int) error {
				if errs[i] = stores[i].Commit(t.Context(), change(fmt.Sprint(1-i), version)); errs[i] != nil {
					return txs[i].Rollback(t.Context())
				}
				return txs[i].Commit(t.Context())
			}))
			if errs[0] != nil {
				errs[0], errs[1] = errs[1], errs[0]
			}
			must(t, errs[0])
			wantRetry(t, errs[1], problem.InvalidState, deadlockDetected)
			wantVersion(t, s, "0", version)
			wantVersion(t, s, "1", version)
		})
	}
}

func TestJoinedWaitsEnd(t *testing.T) {
	t.Parallel()
	server := sharedServer(t)

	t.Run("at the default bound", func(t *testing.T) {
		s, url := withVersion(t, server, 2, "t")
		hold(t, s, url, change("t", 2))
		tx, in := hold(t, s, url)
		wantRetry(t, in.Commit(context.Background(), change("t", 2)), problem.Timeout, lockNotAvailable)
		must(t, errors.Join(in.Commit(t.Context(), change("free", 1)), tx.Commit(t.Context())))
	})

	t.Run("at the host's bound, also while a statement is prepared", func(t *testing.T) {
		s, url := withVersion(t, server, 1)
		locker := begin(t, url, `LOCK parley_threads, parley_outbox, parley_counts`)
		// Were the default bound in force, statement_timeout would give another error.
		tx, in := hold(t, s, url+"&lock_timeout=10ms&statement_timeout=4s")
		for _, err := range callEach(t.Context(), in) {
			wantRetry(t, err, problem.Timeout, lockNotAvailable)
		}
		must(t, errors.Join(locker.Rollback(t.Context()), in.Commit(t.Context(), change("t", 1)), tx.Commit(t.Context())))
		wantCount(t, s, 1)
	})

	for name, kind := range map[string]problem.Kind{"cancel": problem.Cancellation, "closed": problem.InvalidState} {
		t.Run(name, func(t *testing.T) {
			s, url := withVersion(t, server, 2, "t")
			first, _ := hold(t, s, url, change("t", 2))
			_, in := hold(t, s, url)
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			rival := background(func() error { return in.Commit(ctx, change("t", 2)) })
			awaitLockWaiter(t, first.Conn())
			if kind == problem.Cancellation {
				cancel()
			} else {
				must(t, s.Close())
			}
			wantProblem(t, rival(), kind, name)
			must(t, first.Commit(t.Context()))
		})
	}
}

func TestAnOpenTransactionHoldsUpNoOtherThread(t *testing.T) {
	t.Parallel()
	s, url := withVersion(t, sharedServer(t), 2, "changed", "deleted", "free")
	tx, _ := hold(t, s, url, change("new", 1), change("changed", 2), deletion("deleted", 2), change("newer", 1))
	rival := background(func() error { return s.Commit(t.Context(), change("changed", 2)) })

	wantCount(t, s, 3)
	must(t, errors.Join(s.Commit(t.Context(), deletion("free", 2)), s.Commit(t.Context(), change("pooled", 1))))
	other, _ := hold(t, s, url, change("joined", 1))
	must(t, other.Commit(t.Context()))
	wantCount(t, s, 4)
	if claimed, _, err := s.Claim(t.Context(), time.Unix(5, 0), time.Unix(9, 0), 10); err != nil || len(claimed) != 2 {
		t.Fatalf("Claim gave %v, error %v; want the two threads that are not held", claimed, err)
	}

	must(t, tx.Commit(t.Context()))
	if err := rival(); !errors.Is(err, threads.ErrConflict) {
		t.Fatalf("the pooled rival got %v, want a conflict", err)
	}
	wantCount(t, s, 5)
}

func TestJoinedWithOneSnapshot(t *testing.T) {
	t.Parallel()
	server := sharedServer(t)
	for _, level := range []string{"REPEATABLE READ", "SERIALIZABLE"} {
		isolate := `SET TRANSACTION ISOLATION LEVEL ` + level
		for kind, version := range newAndExisting {
			t.Run(level+"/a stale "+kind+" thread is no conflict", func(t *testing.T) {
				s, url := withVersion(t, server, version, "t")
				tx := begin(t, url, isolate)
				in := join(t, s, tx)
				must(t, s.Commit(t.Context(), change("t", version)))
				wantRetry(t, in.Commit(t.Context(), change("t", version)), problem.InvalidState, serializationFailure)
				wantNumber(t, tx.Conn(), `SELECT count(*) FROM parley_threads`, int(version-1))
			})
		}

		t.Run(level+"/other threads of the peer do not clash, and a sweep folds the counts", func(t *testing.T) {
			s, url := withVersion(t, server, 2, "old")
			tx := begin(t, url, isolate)
			in := join(t, s, tx)
			must(t, s.Commit(t.Context(), change("pooled", 1)))
			must(t, errors.Join(in.Commit(t.Context(), change("a", 1)), in.Commit(t.Context(), change("b", 1))))
			_, _, err := in.Claim(t.Context(), time.Unix(0, 0), time.Unix(9, 0), 1)
			must(t, errors.Join(err, tx.Commit(t.Context())))
			wantCount(t, s, 4)

			_, _, err = s.Claim(t.Context(), time.Unix(0, 0), time.Unix(9, 0), 1)
			must(t, err)
			wantNumber(t, tx.Conn(), `SELECT count(*) FROM parley_counts`, 2) // The pool's slot, and one loose row.
			wantCount(t, s, 4)
		})
	}
}
