package postgres

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
	"github.com/parley-engine/parley/threads/storetest"
)

func TestJoinedContract(t *testing.T) {
	t.Parallel()
	for name, options := range map[string]string{
		"defaults":                "",
		"serializable unprepared": "&default_transaction_isolation=serializable&bytea_output=escape&default_query_exec_mode=exec",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			url := sharedServer(t).NewDatabase(t)
			s := open(t, url)
			storetest.Run(t, func(t *testing.T) threads.Store {
				tx, in := hold(t, s, url+options)
				t.Cleanup(func() { must(t, tx.Rollback(context.Background())) })
				return &inTurn{store: in}
			})
		})
	}
}

func TestJoinedInEachExecMode(t *testing.T) {
	t.Parallel()
	server := sharedServer(t)
	for _, mode := range execModes {
		t.Run(mode, func(t *testing.T) {
			url, ctx := server.NewDatabase(t)+"&default_query_exec_mode="+mode, t.Context()
			s := open(t, url)
			admin := connect(t, url, `CREATE TABLE orders (id integer)`, `ALTER TABLE parley_outbox ADD CONSTRAINT picky CHECK (seq <> 13)`)
			full := func(id string, seq int64) *threads.Change {
				c := change(id, 1)
				c.Marks, c.Put = []threads.Mark{{ID: "m"}}, []threads.Item{{Seq: seq}}
				return c
			}
			wantRows := func(n int) {
				t.Helper()
				for _, table := range []string{"orders", "parley_threads", "parley_marks", "parley_outbox", "parley_counts"} {
					wantNumber(t, admin, `SELECT count(*) FROM `+table, n)
				}
			}
			// The host's row is stored with one thread, among calls that fail.
			order := func() pgx.Tx {
				tx := begin(t, url, `INSERT INTO orders VALUES (1)`, `SET LOCAL lock_timeout = '7s'`, `SET enable_sort = off`)
				in, before := join(t, s, tx), allSettings(t, tx.Conn())
				wantProblem(t, in.Commit(ctx, full("bad", 13)), problem.Unknown, "picky")
				must(t, in.Commit(ctx, full("t", 1)))
				if errs := callEach(ctx, in); errors.Join(errs[:6]...) != nil || !errors.Is(errs[6], threads.ErrConflict) {
					t.Fatalf("the calls gave %v, want only the commit to conflict", errs)
				}
				if after := allSettings(t, tx.Conn()); after != before {
					t.Fatalf("the settings were\n%s, and are now\n%s", before, after)
				}
				wantCount(t, in, 1)
				wantRows(0)
				return tx
			}
			must(t, order().Rollback(ctx))
			wantRows(0)
			tx := order()
			must(t, tx.Commit(ctx))
			wantRows(1)
			wantVersion(t, s, "t", 1)

			execute(t, admin, `SET enable_sort = off`)
			if got, want := allSettings(t, tx.Conn()), allSettings(t, admin); got != want {
				t.Fatalf("the connection is left with\n%s, want\n%s", got, want)
			}
		})
	}
}

func allSettings(t *testing.T, conn *pgx.Conn) (all string) {
	t.Helper()
	must(t, conn.QueryRow(t.Context(), `SELECT string_agg(name || '=' || setting, ' ' ORDER BY name) FROM pg_settings`).Scan(&all))
	return all
}

func TestJoinedTransactions(t *testing.T) {
	t.Parallel()
	server := sharedServer(t)
	run := func(name string, test func(t *testing.T, s *Store, url string)) {
		t.Run(name, func(t *testing.T) {
			url := server.NewDatabase(t)
			test(t, open(t, url), url)
		})
	}
	wantAllRefused := func(t *testing.T, s *Store, tx pgx.Tx, in threads.Store, text string) {
		t.Helper()
		wantJoinRefused(t, s, tx, problem.InvalidState, text)
		for _, err := range callEach(t.Context(), in) {
			wantProblem(t, err, problem.InvalidState, text)
		}
	}

	run("nested", func(t *testing.T, s *Store, url string) {
		tx, outer := hold(t, s, url, change("outer", 1))
		for id, end := range map[string]func(pgx.Tx, context.Context) error{"kept": pgx.Tx.Commit, "dropped": pgx.Tx.Rollback} {
			nested, err := tx.Begin(t.Context())
			must(t, err)
			in := join(t, s, nested)
			wantVersion(t, in, "outer", 1)
			must(t, in.Commit(t.Context(), change(id, 1)))
			must(t, end(nested, t.Context()))
			wantAllRefused(t, s, nested, in, "has ended")
		}
		wantCount(t, outer, 2)
		wantCount(t, s, 0)
		must(t, tx.Commit(t.Context()))
		wantVersion(t, s, "kept", 1)
		wantCount(t, s, 2)
	})

	run("finished", func(t *testing.T, s *Store, url string) {
		tx, err := s.pool.Begin(t.Context())
		must(t, err)
		in := join(t, s, tx)
		must(t, tx.Commit(t.Context()))
		wantAllRefused(t, s, tx, in, "has ended")

		for _, mode := range execModes {
			tx, in = hold(t, s, url+"&default_query_exec_mode="+mode)
			execute(t, tx.Conn(), `COMMIT`) // Unknown to pgx.
			wantAllRefused(t, s, tx, in, "has ended")
		}
		wantCount(t, s, 0)
	})

	run("failed, and not mended by a savepoint of the same name", func(t *testing.T, s *Store, url string) {
		for _, mode := range execModes {
			tx, in := hold(t, s, url+"&default_query_exec_mode="+mode)
			if _, err := tx.Exec(t.Context(), `SAVEPOINT parley; SELECT 1/0`); err == nil {
				t.Fatal("the statement should fail")
			}
			wantAllRefused(t, s, tx, in, "an earlier statement has failed")
			if err := tx.Commit(t.Context()); !errors.Is(err, pgx.ErrTxCommitRollback) {
				t.Fatalf("the host's commit gave %v, want a rollback", err)
			}
		}
	})

	run("nil", func(t *testing.T, s *Store, _ string) {
		wantJoinRefused(t, s, nil, problem.InvalidConfiguration, "no transaction")
		wantJoinRefused(t, s, (*pgxpool.Tx)(nil), problem.InvalidConfiguration, "no transaction")
	})

	run("busy with the host's rows", func(t *testing.T, s *Store, url string) {
		tx, in := hold(t, s, url)
		rows, err := tx.Query(t.Context(), `SELECT 1`)
		must(t, err)
		wantProblem(t, in.Commit(t.Context(), change("t", 1)), problem.Unknown, "busy")
		rows.Close()
		must(t, errors.Join(in.Commit(t.Context(), change("t", 1)), tx.Commit(t.Context())))
	})

	run("a read-only transaction or store only reads", func(t *testing.T, s *Store, url string) {
		must(t, s.Commit(t.Context(), change("t", 1)))
		for s, tx := range map[*Store]pgx.Tx{s: begin(t, url, `SET TRANSACTION READ ONLY`), open(t, url, ReadOnly()): begin(t, url)} {
			in := join(t, s, tx)
			wantProblem(t, in.Commit(t.Context(), change("t", 2)), problem.InvalidState, "read-only")
			_, _, err := in.Claim(t.Context(), time.Unix(5, 0), time.Unix(9, 0), 1)
			wantProblem(t, err, problem.InvalidState, "read-only")
			wantVersion(t, in, "t", 1)
			must(t, tx.Commit(t.Context()))
		}
	})

	run("a closed store leaves the transaction to the host", func(t *testing.T, s *Store, url string) {
		tx, in := hold(t, s, url, change("early", 1))
		must(t, s.Close())
		wantAllRefused(t, s, tx, in, "closed")
		must(t, tx.Commit(t.Context()))
		wantCount(t, open(t, url), 1)
	})
}
