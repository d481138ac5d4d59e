package postgres

import (
	"context"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

var execModes = []string{"cache_statement", "cache_describe", "describe_exec", "exec", "simple_protocol"}

// begin returns a transaction on a connection of its own, which has run the statements.
func begin(tb testing.TB, url string, statements ...string) pgx.Tx {
	tb.Helper()
	tx, err := connect(tb, url).Begin(tb.Context())
	must(tb, err)
	for _, sql := range statements {
		execute(tb, tx.Conn(), sql)
	}
	return tx
}

func join(tb testing.TB, s *Store, tx pgx.Tx) threads.Store {
	tb.Helper()
	in, err := s.Join(tb.Context(), tx)
	must(tb, err)
	return in
}

// hold returns an open transaction that has committed the changes, and its store.
func hold(tb testing.TB, s *Store, url string, changes ...*threads.Change) (pgx.Tx, threads.Store) {
	tb.Helper()
	tx := begin(tb, url)
	in := join(tb, s, tx)
	for _, c := range changes {
		must(tb, in.Commit(tb.Context(), c))
	}
	return tx, in
}

func wantJoinRefused(tb testing.TB, s *Store, tx pgx.Tx, kind problem.Kind, text string) {
	tb.Helper()
	in, err := s.Join(tb.Context(), tx)
	wantProblem(tb, err, kind, text)
	if in != nil {
		tb.Fatal("Join gave a store with its error")
	}
}

func wantRetry(tb testing.TB, err error, kind problem.Kind, state string) {
	tb.Helper()
	wantProblem(tb, err, kind, "roll it back and retry it")
	if got := sqlState(err); got != state {
		tb.Fatalf("%v has the SQLSTATE %q, want %s", err, got, state)
	}
}

// callEach returns the errors of all seven methods.
func callEach(ctx context.Context, s threads.Store) []error {
	_, _, load := s.Load(ctx, key("t"), nil)
	_, find := s.Find(ctx, alice, bob, "m")
	_, _, claim := s.Claim(ctx, time.Unix(1, 0), time.Unix(2, 0), 1)
	_, outbox := s.Outbox(ctx, key("t"), 1, 1)
	_, list := s.List(ctx, threads.Filter{}, threads.Key{}, 1)
	_, count := s.Count(ctx, alice, bob)
	return []error{load, find, claim, outbox, list, count, s.Commit(ctx, change("t", 1))}
}

// inTurn lets the contract's concurrent callers share a store that is for one goroutine.
type inTurn struct {
	mu    sync.Mutex
	store threads.Store
}

func (s *inTurn) take() (release func()) {
	s.mu.Lock()
	return s.mu.Unlock
}

func (s *inTurn) Load(ctx context.Context, key threads.Key, ids []string) (threads.Record, []threads.Mark, error) {
	defer s.take()()
	return s.store.Load(ctx, key, ids)
}

func (s *inTurn) Find(ctx context.Context, self, peer, id string) (threads.Key, error) {
	defer s.take()()
	return s.store.Find(ctx, self, peer, id)
}

func (s *inTurn) Commit(ctx context.Context, change *threads.Change) error {
	defer s.take()()
	return s.store.Commit(ctx, change)
}

func (s *inTurn) Claim(ctx context.Context, now, until time.Time, limit int) ([]threads.Record, time.Time, error) {
	defer s.take()()
	return s.store.Claim(ctx, now, until, limit)
}

func (s *inTurn) Outbox(ctx context.Context, key threads.Key, from int64, limit int) ([]threads.Item, error) {
	defer s.take()()
	return s.store.Outbox(ctx, key, from, limit)
}

func (s *inTurn) List(ctx context.Context, filter threads.Filter, after threads.Key, limit int) ([]threads.Record, error) {
	defer s.take()()
	return s.store.List(ctx, filter, after, limit)
}

func (s *inTurn) Count(ctx context.Context, self, peer string) (int, error) {
	defer s.take()()
	return s.store.Count(ctx, self, peer)
}

func (s *inTurn) ClaimWithin(ctx context.Context, now, until time.Time, limit, bytes int) ([]threads.Record, time.Time, error) {
	defer s.take()()
	return s.store.(threads.ByteLimiter).ClaimWithin(ctx, now, until, limit, bytes)
}

func (s *inTurn) ListWithin(ctx context.Context, filter threads.Filter, after threads.Key, limit, bytes int) ([]threads.Record, error) {
	defer s.take()()
	return s.store.(threads.ByteLimiter).ListWithin(ctx, filter, after, limit, bytes)
}
