package postgres

import (
	"context"
	"errors"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

const (
	alice = "did:example:alice"
	bob   = "did:example:bob"
)

func key(id string) threads.Key { return threads.Key{Self: alice, ID: id} }

func change(id string, version int64) *threads.Change {
	return &threads.Change{Record: threads.Record{
		Key: key(id), Version: version, Peer: bob, Status: threads.Active, Due: time.Unix(version, 0), Value: "value",
	}}
}

func deletion(id string, version int64) *threads.Change {
	return &threads.Change{Record: threads.Record{Key: key(id), Version: version}, Delete: true}
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func open(tb testing.TB, url string, options ...Option) *Store {
	tb.Helper()
	s, err := Open(tb.Context(), url, options...)
	must(tb, err)
	tb.Cleanup(func() { must(tb, s.Close()) })
	return s
}

// connect returns a session beside the store's, which has run the statements.
func connect(tb testing.TB, url string, statements ...string) *pgx.Conn {
	tb.Helper()
	conn, err := pgx.Connect(tb.Context(), url)
	must(tb, err)
	tb.Cleanup(func() { _ = conn.Close(context.Background()) })
	for _, sql := range statements {
		execute(tb, conn, sql)
	}
	return conn
}

func execute(tb testing.TB, conn *pgx.Conn, sql string, args ...any) {
	tb.Helper()
	_, err := conn.Exec(tb.Context(), sql, args...)
	must(tb, err)
}

func number(tb testing.TB, conn *pgx.Conn, sql string) (n int) {
	tb.Helper()
	must(tb, conn.QueryRow(tb.Context(), sql).Scan(&n))
	return n
}

func edited(tb testing.TB, raw string, edit func(*url.URL)) string {
	tb.Helper()
	u, err := url.Parse(raw)
	must(tb, err)
	edit(u)
	return u.String()
}

func wantNumber(tb testing.TB, conn *pgx.Conn, sql string, want int) {
	tb.Helper()
	if got := number(tb, conn, sql); got != want {
		tb.Fatalf("%s gave %d, want %d", sql, got, want)
	}
}

func wantVersion(tb testing.TB, s threads.Store, id string, want int64) {
	tb.Helper()
	if r, _, err := s.Load(tb.Context(), key(id), nil); err != nil || r.Version != want {
		tb.Fatalf("thread %s has version %d, error %v; want %d", id, r.Version, err, want)
	}
}

func wantCount(tb testing.TB, s threads.Store, want int) {
	tb.Helper()
	if n, err := s.Count(tb.Context(), alice, bob); err != nil || n != want {
		tb.Fatalf("Count gave %d, error %v; want %d", n, err, want)
	}
}

func wantProblem(tb testing.TB, err error, kind problem.Kind, text string) {
	tb.Helper()
	e, ok := err.(*problem.Error) //nolint:errorlint // The outermost type is the promise.
	if !ok || e.Kind != kind || !strings.Contains(e.Error(), text) || errors.Is(err, threads.ErrConflict) {
		tb.Fatalf("the error is %v, want a problem of kind %q that says %q", err, kind, text)
	}
}

// together runs n calls at once.
func together(n int, call func(i int) error) error {
	var wg sync.WaitGroup
	errs := make([]error, n)
	for i := range n {
		wg.Go(func() { errs[i] = call(i) })
	}
	wg.Wait()
	return errors.Join(errs...)
}

// background starts a call, and returns a function that waits for its error.
func background(call func() error) func() error {
	result := make(chan error, 1)
	go func() { result <- call() }()
	return func() error { return <-result }
}

// await waits for a state that nothing signals. Asking without pause would take a core
// from the work that it waits for.
func await(reached func() bool) {
	tick := wallClock.Ticker(2 * time.Millisecond)
	defer tick.Stop()
	for !reached() {
		<-tick.C
	}
}

// awaitLockWaiter returns once someone waits for a lock that conn holds.
func awaitLockWaiter(tb testing.TB, conn *pgx.Conn) {
	tb.Helper()
	await(func() bool {
		return number(tb, conn, `SELECT count(*) FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))`) > 0
	})
}

// queued returns the number of requests that wait for their turn.
func (b *batcher[R]) queued() (n int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, batch := range b.queue {
		n += len(batch.requests)
	}
	return n
}

// hold keeps an idle batcher's requests in its queue until release is called.
func (b *batcher[R]) hold() (release func()) {
	await(func() bool {
		b.mu.Lock()
		defer b.mu.Unlock()
		if b.running > 0 {
			return false
		}
		b.running = maxRunning
		return true
	})
	return func() {
		for range maxRunning {
			b.makeWay()
		}
	}
}

// commitAsOne commits the changes in one batch, and returns the error of each.
func commitAsOne(tb testing.TB, s *Store, changes ...*threads.Change) []error {
	release := s.commits.hold()
	var results []func() error
	for i, c := range changes {
		results = append(results, background(func() error { return s.Commit(tb.Context(), c) }))
		await(func() bool { return s.commits.queued() > i })
	}
	release()
	var errs []error
	for _, result := range results {
		errs = append(errs, result())
	}
	return errs
}
