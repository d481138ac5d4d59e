package main

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"

	_ "github.com/jackc/pgx/v5/stdlib"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/threads"
	"github.com/parley-engine/parley/threads/postgres"
	"github.com/parley-engine/parley/threads/sqlite"
)

const callers = 64

// durable is the baseline with one transaction for each message, on one plain table.
func durable(db *sql.DB, lock string) receiver { return withOutbox(db, lock, nil) }

// withOutbox is [durable] with delivery, if there is a deliver. The message's transaction adds
// one row for its event and its reply, which is deleted once both have been handed over.
func withOutbox(db *sql.DB, lock string, deliver func(event, reply []byte)) receiver {
	must(db.Exec(`CREATE TABLE IF NOT EXISTS bench_plain (id text PRIMARY KEY, state text)`))
	must(db.Exec(`CREATE TABLE IF NOT EXISTS bench_outbox (n integer PRIMARY KEY, thread text, event text, reply text)`))
	read := must(db.Prepare(`SELECT state FROM bench_plain WHERE id = $1` + lock))
	write := must(db.Prepare(`INSERT INTO bench_plain VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET state = excluded.state`))
	add, remove := must(db.Prepare(`INSERT INTO bench_outbox VALUES ($1, $2, $3, $4)`)), must(db.Prepare(`DELETE FROM bench_outbox WHERE n = $1`))
	b := newBaseline()
	var rows atomic.Int32
	return func(ctx context.Context, plaintext []byte) ([]byte, error) {
		id, reply, err := b.step(ctx, plaintext)
		tx := must(db.BeginTx(ctx, nil))
		var state string
		if err := tx.Stmt(read).QueryRow(id).Scan(&state); !errors.Is(err, sql.ErrNoRows) {
			check(err)
		}
		t := b.thread(id)
		must(tx.Stmt(write).Exec(id, t.machine.Current()+string(must(json.Marshal(t.data)))))
		if deliver == nil {
			return reply, errors.Join(err, tx.Commit())
		}
		n := rows.Add(1)
		must(tx.Stmt(add).Exec(n, id, string(plaintext), string(reply)))
		check(tx.Commit())
		deliver(plaintext, reply)
		must(remove.Exec(n))
		return reply, err
	}
}

func nowhere(_, _ []byte) {}

// ungrouped has callers take turns to commit, so that each has a transaction of its own.
type ungrouped struct {
	threads.Store
	turn sync.Mutex
}

func (s *ungrouped) Commit(ctx context.Context, change *threads.Change) error {
	s.turn.Lock()
	defer s.turn.Unlock()
	return s.Store.Commit(ctx, change)
}

func on(store threads.Store) receiver {
	return receiverOf(newEngine(engine.Config{Store: store}, handlers))
}

// crowded is a trial with 64 callers, each of which has whole applications.
func crowded(receive receiver) func() float64 {
	return func() float64 { return perMessage(receive, applications(4*callers, len(script)), callers) }
}

func onSQLite() {
	ctx, dir := context.Background(), must(os.MkdirTemp("", "bench"))
	store, single := must(sqlite.Open(ctx, filepath.Join(dir, "parley.db"))), must(sqlite.Open(ctx, filepath.Join(dir, "single.db")))
	db := must(sql.Open("sqlite", filepath.Join(dir, "plain.db")+"?_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)"))
	db.SetMaxOpenConns(1) // There is one writer at a time, and a queue beats retrying.
	times := medians(crowded(on(store)), crowded(durable(db, "")), crowded(on(&ungrouped{Store: single})))
	row("SQLite with 64 callers, against the baseline with one transaction per message", "at least 5", times[1]/times[0], "%.0f µs against %.0f", times[0], times[1])
	row("Likewise, against the engine itself with one transaction per message", "", times[2]/times[0], "%.0f µs against %.0f", times[0], times[2])
	times = medians(crowded(delivering(store)), crowded(withOutbox(db, "", nowhere)))
	row("SQLite with 64 callers and delivery, against the baseline with its outbox", "at least 5", times[1]/times[0], "%.0f µs against %.0f", times[0], times[1])
	drain("SQLite", store)

	// Without the wait for the disk, which would hide any growth.
	relaxed := must(sqlite.Open(ctx, filepath.Join(dir, "long.db"), sqlite.RelaxedSync()))
	compareLengths("Time per message on a thread of 100,000 messages, against 10,000, on SQLite", relaxed)
	check(errors.Join(store.Close(), single.Close(), relaxed.Close(), db.Close(), os.RemoveAll(dir)))
}

func onPostgres() {
	url := os.Getenv("PARLEY_BENCH_POSTGRES")
	if url == "" {
		fmt.Println("| Postgres | | | skipped: PARLEY_BENCH_POSTGRES has no URL of a scratch database |")
		return
	}
	store, db := must(postgres.Open(context.Background(), url)), must(sql.Open("pgx", url))
	db.SetMaxOpenConns(16)
	db.SetMaxIdleConns(16)
	times := medians(crowded(on(store)), crowded(durable(db, " FOR UPDATE")))
	row("Postgres with 64 callers, against select-for-update, update and commit", "at least 1.5", times[1]/times[0], "%.0f µs against %.0f", times[0], times[1])
	times = medians(crowded(delivering(store)), crowded(withOutbox(db, " FOR UPDATE", nowhere)))
	row("Postgres with 64 callers and delivery, against the baseline with its outbox", "at least 3", times[1]/times[0], "%.0f µs against %.0f", times[0], times[1])
	drain("Postgres", store)
	check(errors.Join(store.Close(), db.Close()))
}
