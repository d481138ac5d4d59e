package postgres

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/parley-engine/parley/internal/pgtest"
	"github.com/parley-engine/parley/threads"
)

const (
	benchCallers = 64
	benchLength  = 10 // Messages on a thread.
)

// benchValue returns a record of 300 to 1,200 bytes that does not compress.
func benchValue(message int) string {
	value := make([]byte, 300+100*message)
	_, _ = rand.Read(value)
	return string(value)
}

// A step takes a thread's message, counted from 0, and settles its delivery.
type step func(ctx context.Context, id string, message int) error

// BenchmarkMessage compares the store, called as the engine calls it, with a transaction
// and a delete for each message on plain tables. The baseline keeps no marks and no
// index of due times, and is given several sizes of pool: compare with its best.
func BenchmarkMessage(b *testing.B) {
	server := pgtest.StartOnDisk(b)
	run := func(name string, callers int, prepare func(b *testing.B, url string) step) {
		b.Run(fmt.Sprintf("callers=%d/%s", callers, name), func(b *testing.B) {
			url := server.NewDatabase(b)
			take := prepare(b, url)
			drive(b, callers, 2*callers, take)
			measure(b, url, func() { drive(b, callers, b.N/benchLength, take) })
		})
	}
	for _, callers := range []int{benchCallers, 1} {
		run("store", callers, func(b *testing.B, url string) step { return storeStep(open(b, url), false) })
		run("loading", callers, func(b *testing.B, url string) step { return storeStep(open(b, url), true) })
		for _, conns := range []int{4, 16} {
			run(fmt.Sprint("baseline", conns), callers, func(b *testing.B, url string) step {
				return baselineStep(b, fmt.Sprint(url, "&pool_max_conns=", conns))
			})
		}
	}
}

// BenchmarkDeadlines starts threads, and drains their deadlines as Run does.
func BenchmarkDeadlines(b *testing.B) {
	server := pgtest.StartOnDisk(b)
	start := func(b *testing.B, s *Store) {
		var n atomic.Int64
		must(b, together(benchCallers, func(int) (err error) {
			for take := storeStep(s, false); err == nil && n.Add(1) <= int64(b.N); {
				err = take(b.Context(), uuid.NewString(), 0)
			}
			return err
		}))
	}
	b.Run("start", func(b *testing.B) {
		url := server.NewDatabase(b)
		s := open(b, url)
		measure(b, url, func() { start(b, s) })
	})
	b.Run("drain", func(b *testing.B) {
		url, ctx := server.NewDatabase(b), b.Context()
		s := open(b, url)
		start(b, s)
		measure(b, url, func() {
			due := make(chan threads.Record, 256)
			tended := background(func() error {
				return together(128, func(int) (err error) {
					for r := range due {
						err = errors.Join(err, commitAndSettle(ctx, s, r, time.Time{}, uuid.NewString()))
					}
					return err
				})
			})
			for more := true; more; {
				claimed, _, err := s.ClaimWithin(ctx, farOff, farOff.Add(time.Minute), 256, 1<<20)
				must(b, err)
				for _, r := range claimed {
					due <- r
				}
				more = len(claimed) > 0
			}
			close(due)
			must(b, tended())
		})
	})
}

var farOff = time.Unix(1<<33, 0)

// drive has the callers take so many threads from their first message to their last.
func drive(b *testing.B, callers, count int, take step) {
	var started atomic.Int64
	must(b, together(callers, func(int) error {
		for started.Add(1) <= int64(count) {
			id := uuid.NewString()
			for message := range benchLength {
				if err := take(b.Context(), id, message); err != nil {
					return err
				}
			}
		}
		return nil
	}))
}

// measure times work. Where /proc is, it also reports the processor time of this
// process and of the database's sessions, which a busy machine disturbs less.
func measure(b *testing.B, url string, work func()) {
	admin := connect(b, url)
	spent := func() (client, server float64) {
		var pids []int
		must(b, admin.QueryRow(b.Context(), `SELECT array_agg(pid) FROM pg_stat_activity WHERE datname = current_database()`).Scan(&pids))
		for _, pid := range pids {
			server += cpuMicros(pid)
		}
		return cpuMicros(os.Getpid()), server
	}
	client, server := spent()
	b.ResetTimer()
	work()
	b.StopTimer()
	if clientNow, serverNow := spent(); clientNow > 0 {
		b.ReportMetric((clientNow-client)/float64(b.N), "client-µs/op")
		b.ReportMetric((serverNow-server)/float64(b.N), "server-µs/op")
	}
}

func cpuMicros(pid int) (micros float64) {
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	_, after, _ := strings.Cut(string(stat), ") ")
	if fields := strings.Fields(after); len(fields) > 12 {
		for _, field := range fields[11:13] { // User and system time, in hundredths of a second.
			ticks, _ := strconv.ParseFloat(field, 64)
			micros += ticks * 1e4
		}
	}
	return micros
}

var benchTicks atomic.Int64

// commitAndSettle commits a record under a lease, and then again with its deadline.
func commitAndSettle(ctx context.Context, s *Store, r threads.Record, deadline time.Time, ids ...string) error {
	c := &threads.Change{Record: r}
	c.Record.Version, c.Record.Due = r.Version+1, farOff.Add(time.Duration(benchTicks.Add(1))*time.Microsecond)
	for _, id := range ids {
		c.Marks = append(c.Marks, threads.Mark{ID: id})
	}
	if err := s.Commit(ctx, c); err != nil {
		return err
	}
	r.Version, r.Due, r.Value = r.Version+2, deadline, r.Value[1:]+"."
	return s.Commit(ctx, &threads.Change{Record: r})
}

func storeStep(s *Store, loading bool) step {
	return func(ctx context.Context, id string, message int) error {
		ids := []string{uuid.NewString(), uuid.NewString()}[:2-message%2]
		if message == 0 || loading {
			if _, _, err := s.Load(ctx, key(id), ids[:1]); err != nil && !errors.Is(err, threads.ErrNotFound) {
				return err
			}
		}
		if message == 0 {
			if _, err := s.Count(ctx, alice, bob); err != nil {
				return err
			}
		}
		r := change(id, int64(2*message)).Record
		r.Protocol, r.Value = "https://example.com/college/1.0", benchValue(message)
		return commitAndSettle(ctx, s, r, time.UnixMicro(benchTicks.Add(1)), ids...)
	}
}

func baselineStep(b *testing.B, url string) step {
	pool, err := pgxpool.New(b.Context(), url)
	must(b, err)
	b.Cleanup(pool.Close)
	_, err = pool.Exec(b.Context(), `
		CREATE TABLE plain (id text PRIMARY KEY, value bytea);
		CREATE TABLE outbox (id bigint PRIMARY KEY, value bytea)`)
	must(b, err)
	reply := []byte(benchValue(0))
	return func(ctx context.Context, id string, message int) error {
		item := benchTicks.Add(1)
		err := pgx.BeginFunc(ctx, pool, func(tx pgx.Tx) error {
			var stored []byte
			write := `UPDATE plain SET value = $2 WHERE id = $1`
			if err := tx.QueryRow(ctx, `SELECT value FROM plain WHERE id = $1 FOR UPDATE`, id).Scan(&stored); errors.Is(err, pgx.ErrNoRows) {
				write = `INSERT INTO plain VALUES ($1, $2)`
			} else if err != nil {
				return err
			}
			if _, err := tx.Exec(ctx, write, id, []byte(benchValue(message))); err != nil {
				return err
			}
			_, err := tx.Exec(ctx, `INSERT INTO outbox VALUES ($1, $2)`, item, reply)
			return err
		})
		if err == nil {
			_, err = pool.Exec(ctx, `DELETE FROM outbox WHERE id = $1`, item)
		}
		return err
	}
}
