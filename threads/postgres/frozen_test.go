package postgres

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/internal/pgtest"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// In this mode a statement's text is sent each time, so a trap can name it.
const unprepared = "&default_query_exec_mode=exec"

const stalledWriters = `SELECT count(*) FROM pg_stat_activity
	WHERE datname = current_database() AND backend_xid IS NOT NULL AND wait_event IN ('ClientRead', 'ClientWrite')`

func TestAFrozenConnection(t *testing.T) {
	t.Parallel()
	server := sharedServer(t)
	run := func(name string, test func(t *testing.T, p *proxy, direct string)) {
		t.Run(name, func(t *testing.T) {
			direct := server.NewDatabase(t)
			test(t, newProxy(t, direct+unprepared), direct)
		})
	}

	run("holds up no later load or commit", func(t *testing.T, p *proxy, _ string) {
		s, ctx := open(t, p.url, patient), t.Context()
		commit := p.freeze(trap{text: "BEGIN"}, func() error { return s.Commit(ctx, change("frozen", 1)) })
		load := p.freeze(trap{text: "BEGIN"}, func() error { _, _, err := s.Load(ctx, key("t"), nil); return err })
		must(t, s.Commit(ctx, change("t", 1)))
		wantVersion(t, s, "t", 1)
		must(t, s.Close())
		wantProblem(t, commit(), problem.InvalidState, "closed")
		wantProblem(t, load(), problem.InvalidState, "closed")
	})

	run("gives its place in the pool back at once", func(t *testing.T, p *proxy, _ string) {
		s := open(t, p.url+"&pool_max_conns=1", patient)
		ctx, cancel := context.WithCancel(t.Context())
		list := p.freeze(trap{text: "BEGIN"}, func() error { _, err := s.List(ctx, threads.Filter{}, threads.Key{}, 1); return err })
		cancel()
		wantProblem(t, list(), problem.Cancellation, "the server did not answer")
		if n := s.pool.Stat().TotalConns(); n != 0 {
			t.Fatalf("the pool still has %d connections", n)
		}
		wantCount(t, s, 0)
	})

	run("ends each call, with the cause", func(t *testing.T, p *proxy, _ string) {
		s := open(t, p.url).shorten()
		p.silent.Store(true)
		errs := callEach(context.Background(), s)
		wantProblem(t, errs[0], problem.Timeout, "the server did not answer: gave up after 200ms")
		for _, err := range errs[1:] {
			wantProblem(t, err, problem.Timeout, "no connection became free or could be made")
		}
		_, err := Open(context.Background(), p.url, impatient)
		wantProblem(t, err, problem.Timeout, "no connection became free or could be made")
	})

	run("ends a call in the host's transaction", func(t *testing.T, p *proxy, direct string) {
		s := open(t, direct)
		_, in := hold(t, s, p.url+"&lock_timeout=1ms")
		s.shorten()
		commit := p.freeze(trap{text: "SAVEPOINT"}, func() error { return in.Commit(context.Background(), change("t", 1)) })
		wantProblem(t, commit(), problem.Timeout, "the server did not answer")
	})

	for name, version := range newAndExisting {
		run("loses the lock of half a commit/"+name, func(t *testing.T, p *proxy, direct string) {
			s, rival := open(t, p.url, patient), open(t, direct)
			if version == 2 {
				must(t, s.Commit(t.Context(), change("t", 1)))
			}
			host, _ := hold(t, rival, direct, change("the host's", 1))
			p.freeze(trap{text: "COMMIT\x00"}, func() error { return s.Commit(t.Context(), change("t", version)) })
			admin := connect(t, direct)
			await(func() bool { return number(t, admin, stalledWriters) == 2 })
			must(t, rival.Commit(t.Context(), change("t", version)))
			must(t, host.Commit(t.Context()))
			wantCount(t, rival, 2)
		})
	}

	for _, mode := range []string{"exec", "cache_describe"} {
		t.Run("loses its lock behind a pooler/"+mode, func(t *testing.T) {
			direct, pooler := server.NewDatabase(t), server.Pooler(t)
			pooled := edited(t, direct, func(u *url.URL) { u.Host = pooler.Address() }) + "&default_query_exec_mode=" + mode
			p := newProxy(t, pooled)
			s, rival := open(t, p.url, patient), open(t, pooled)
			must(t, s.Commit(t.Context(), change("t", 1)))
			p.freeze(trap{text: "COMMIT\x00"}, func() error { return s.Commit(t.Context(), change("t", 2)) })
			admin := connect(t, direct)
			await(func() bool { return number(t, admin, stalledWriters) == 1 })
			c := change("t", 2)
			c.Marks = []threads.Mark{{ID: "m"}}
			must(t, rival.Commit(t.Context(), c))
			must(t, errors.Join(callEach(t.Context(), rival)[:6]...))
		})
	}

	run("loses the locks of a claim that it does not read", func(t *testing.T, p *proxy, direct string) {
		s, rival := open(t, p.url, patient), open(t, direct)
		c := change("t", 1)
		c.Record.Value = strings.Repeat("x", 8<<20) // More than the sockets hold.
		must(t, s.Commit(t.Context(), c))
		p.freeze(trap{text: "7878", answer: true}, func() error {
			_, _, err := s.Claim(t.Context(), time.Unix(5, 0), time.Unix(9, 0), 1)
			return err
		})
		rival.settings.patience = time.Second
		await(func() bool {
			ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
			defer cancel()
			claimed, _, err := rival.Claim(ctx, time.Unix(5, 0), time.Unix(9, 0), 1)
			must(t, err)
			return len(claimed) == 1
		})
	})

	run("loses the lock under which it opens", func(t *testing.T, p *proxy, direct string) {
		ctx, cancel := context.WithCancel(t.Context())
		opening := p.freeze(trap{text: "CREATE TABLE"}, func() error { _, err := Open(ctx, p.url); return err })
		wantCount(t, open(t, direct), 0)
		cancel()
		wantProblem(t, opening(), problem.Cancellation, "the server did not answer")
	})

	run("that is the host's is left alone, and a commit gives up on its row", func(t *testing.T, _ *proxy, direct string) {
		s := open(t, direct)
		must(t, s.Commit(t.Context(), change("t", 1)))
		hold(t, s, direct, change("t", 2))
		s.settings.patience = time.Second
		wantProblem(t, s.Commit(context.Background(), change("t", 2)), problem.Timeout, "keeps the thread locked")
	})
}

func TestTheStoreFindsTheNewPrimary(t *testing.T) {
	t.Parallel()
	// One URL names both servers, so they must have the same role and database.
	urls := []string{sharedServer(t).NewDatabase(t), pgtest.Start(t).NewDatabase(t)}
	for _, url := range urls {
		connect(t, url, `CREATE ROLE agent SUPERUSER LOGIN PASSWORD '`+secret+`'`)
	}
	create := func(t *testing.T, raw, database string) string {
		connect(t, raw, `CREATE DATABASE `+database)
		return edited(t, raw, func(u *url.URL) { u.User, u.Path = url.UserPassword("agent", secret), database })
	}
	for name, depose := range map[string]func(t *testing.T, old *proxy, s *Store){
		"silent": func(_ *testing.T, old *proxy, _ *Store) { old.silent.Store(true) },
		"demoted": func(t *testing.T, old *proxy, s *Store) {
			admin := connect(t, old.url)
			execute(t, admin, fmt.Sprintf(`ALTER DATABASE %s SET default_transaction_read_only = on`, admin.Config().Database))
			for _, conn := range s.pool.AcquireAllIdle(t.Context()) {
				execute(t, conn.Conn(), `SET default_transaction_read_only = on`)
				conn.Release()
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			first, second := create(t, urls[0], name), create(t, urls[1], name)
			promoted := open(t, second)
			old, next := newProxy(t, first), newProxy(t, second)
			both := edited(t, first, func(u *url.URL) { u.Host = old.address + "," + next.address })
			s := open(t, both+"&target_session_attrs=read-write")
			must(t, s.Commit(t.Context(), change("t", 1)))
			depose(t, old, s)
			await(func() bool {
				// As the engine does, with no deadline and sooner than a connection can be made.
				ctx, cancel := context.WithCancel(t.Context())
				defer wallClock.AfterFunc(250*time.Millisecond, cancel).Stop()
				err := s.Commit(ctx, change("u", 1))
				return err == nil || errors.Is(err, threads.ErrConflict)
			})
			wantVersion(t, promoted, "u", 1)
		})
	}
}
