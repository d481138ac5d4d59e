package postgres

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func TestBatches(t *testing.T) {
	t.Parallel()
	server := sharedServer(t)

	t.Run("commits share a transaction, and a conflict fails no other", func(t *testing.T) {
		url := server.NewDatabase(t)
		s := open(t, url)
		errs := commitAsOne(t, s, deletion("a", 1), change("a", 1), change("a", 1), change("b", 2), change("b", 1), change("c", 1))
		if want := []error{threads.ErrConflict, nil, threads.ErrConflict, threads.ErrConflict, nil, nil}; !slices.Equal(errs, want) {
			t.Fatalf("the errors are %v, want %v", errs, want)
		}
		wantCount(t, s, 3)
		wantNumber(t, connect(t, url), `SELECT count(DISTINCT xmin::text) FROM parley_threads`, 1)
	})

	t.Run("a change that the server refuses fails no other", func(t *testing.T) {
		url := server.NewDatabase(t)
		s := open(t, url)
		connect(t, url, `ALTER TABLE parley_threads ADD CONSTRAINT picky CHECK (id <> 'bad')`)
		errs := commitAsOne(t, s, change("a", 1), change("bad", 1), change("c", 1))
		must(t, errors.Join(errs[0], errs[2]))
		wantProblem(t, errs[1], problem.Unknown, "picky")
		wantCount(t, s, 2)
	})

	t.Run("a caller that leaves aborts no other", func(t *testing.T) {
		s := open(t, server.NewDatabase(t))
		release := s.commits.hold()
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		leaver := background(func() error { return s.Commit(ctx, change("a", 1)) })
		stayer := background(func() error { return s.Commit(t.Context(), change("b", 1)) })
		await(func() bool { return s.commits.queued() == 2 })
		cancel()
		wantProblem(t, leaver(), problem.Cancellation, "")
		release()
		must(t, stayer())
		wantVersion(t, s, "b", 1)
	})

	t.Run("a batch that all have left frees its connection", func(t *testing.T) {
		url := server.NewDatabase(t)
		s := open(t, url+"&pool_max_conns=1")
		locker := connect(t, url, `BEGIN`, `LOCK parley_marks`)
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		load := background(func() error {
			_, _, err := s.Load(ctx, key("t"), nil)
			return err
		})
		awaitLockWaiter(t, locker)
		cancel()
		wantProblem(t, load(), problem.Cancellation, "")
		wantCount(t, s, 0)
	})

	t.Run("more callers than a batch holds are all served", func(t *testing.T) {
		s := open(t, server.NewDatabase(t))
		must(t, together(5*maxBatch, func(i int) error { return s.Commit(t.Context(), change(fmt.Sprint(i), 1)) }))
		wantCount(t, s, 5*maxBatch)
	})

	t.Run("a large change goes alone", func(t *testing.T) {
		s := open(t, server.NewDatabase(t))
		defer s.commits.hold()()
		c := change("t", 1)
		c.Put = []threads.Item{{Seq: 1, Value: strings.Repeat("x", maxBatchBytes)}}
		must(t, s.Commit(t.Context(), c))
		wantVersion(t, s, "t", 1)
	})
}

func TestLocks(t *testing.T) {
	t.Parallel()
	server := sharedServer(t)

	t.Run("a locked row holds up only its own commits", func(t *testing.T) {
		url := server.NewDatabase(t)
		s := open(t, url+"&pool_max_conns=1")
		must(t, s.Commit(t.Context(), change("held", 1)))
		locker := connect(t, url, `BEGIN`, `SELECT FROM parley_threads FOR UPDATE`)

		release := s.commits.hold()
		commit := func() error { return s.Commit(t.Context(), change("held", 2)) }
		one, rival := background(commit), background(commit)
		free := background(func() error { return s.Commit(t.Context(), change("free", 1)) })
		await(func() bool { return s.commits.queued() == 3 })
		release()
		must(t, free())
		wantVersion(t, s, "held", 1)
		claimed, _, err := s.Claim(t.Context(), time.Unix(5, 0), time.Unix(9, 0), 10)
		if err != nil || len(claimed) != 1 || claimed[0].Key != key("free") {
			t.Fatalf("Claim gave %v, error %v; want only the free thread", claimed, err)
		}

		execute(t, locker, `ROLLBACK`)
		if errs := []error{one(), rival()}; !slices.Contains(errs, nil) || !slices.Contains(errs, threads.ErrConflict) {
			t.Fatalf("the rivals got %v, want one success and one conflict", errs)
		}
	})

	t.Run("an unfinished insert holds up only its rival", func(t *testing.T) {
		url := server.NewDatabase(t)
		s := open(t, url+"&pool_max_conns=1")
		locker := connect(t, url, `BEGIN`)
		execute(t, locker, `INSERT INTO parley_threads VALUES ($1, 1, NULL, false, NULL, '', '', '', '', '', '')`, digest(alice, "held"))
		rival := background(func() error { return s.Commit(t.Context(), change("held", 1)) })
		awaitLockWaiter(t, locker)
		must(t, s.Commit(t.Context(), change("free", 1)))
		execute(t, locker, `COMMIT`)
		if err := rival(); !errors.Is(err, threads.ErrConflict) {
			t.Fatalf("the rival got %v, want a conflict", err)
		}
		wantCount(t, s, 1)
	})

	t.Run("a locked counter holds up nobody, and none is left", func(t *testing.T) {
		url := server.NewDatabase(t)
		s := open(t, url)
		c := change("t", 1)
		c.Marks, c.Put = []threads.Mark{{ID: "m"}}, []threads.Item{{Seq: 1}}
		must(t, s.Commit(t.Context(), c))
		locker := connect(t, url, `BEGIN`, `SELECT FROM parley_counts FOR UPDATE`)
		must(t, s.Commit(t.Context(), deletion("t", 2)))
		wantCount(t, s, 0)
		execute(t, locker, `ROLLBACK`)
		execute(t, locker, `UPDATE parley_counts SET stamp = stamp - 3600000001`) // An hour passes.
		_, _, err := s.Claim(t.Context(), time.Unix(5, 0), time.Unix(9, 0), 1)
		must(t, err)
		for _, table := range []string{"threads", "marks", "outbox", "counts"} {
			wantNumber(t, locker, `SELECT count(*) FROM parley_`+table, 0)
		}
	})
}

func TestTwoStoresRace(t *testing.T) {
	t.Parallel()
	const callers, rounds, ids = 16, 60, 12
	url := sharedServer(t).NewDatabase(t)
	stores := []*Store{open(t, url), open(t, url)}
	var commits atomic.Int64
	must(t, together(callers, func(caller int) error {
		s, random := stores[caller%2], rand.New(rand.NewPCG(uint64(caller), 0))
		for round := range rounds {
			id := fmt.Sprint(random.IntN(ids))
			r, _, err := s.Load(t.Context(), key(id), nil)
			if err != nil && !errors.Is(err, threads.ErrNotFound) {
				return err
			}
			c := change(id, r.Version+1)
			c.Marks = []threads.Mark{{ID: fmt.Sprint(caller, "-", round)}}
			c.Record.Peer = []string{bob, alice}[random.IntN(2)]
			c.Record.Status = []threads.Status{threads.Active, threads.Completed}[random.IntN(2)]
			if err := s.Commit(t.Context(), c); err == nil {
				commits.Add(1)
			} else if !errors.Is(err, threads.ErrConflict) {
				return err
			}
			if round%8 == 0 {
				if _, _, err := s.Claim(t.Context(), time.Unix(1e6, 0), time.Unix(1, 0), 3); err != nil {
					return err
				}
			}
		}
		return nil
	}))

	admin := connect(t, url)
	wantNumber(t, admin, `SELECT sum(version) FROM parley_threads`, int(commits.Load()))
	wantNumber(t, admin, `SELECT count(*) FROM parley_marks`, int(commits.Load()))
	wantNumber(t, admin, `SELECT count(*) FROM parley_marks m JOIN parley_threads t ON key = thread WHERE m.id <> `+taggedSQL(`m.id`, `peer`), 0)
	active, err := stores[0].List(t.Context(), threads.Filter{Peer: bob, Status: threads.Active}, threads.Key{}, ids)
	must(t, err)
	wantCount(t, stores[1], len(active))
}
