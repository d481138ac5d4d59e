package postgres

import (
	"context"
	"crypto/rand"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/parley-engine/parley/internal/pgtest"
	"github.com/parley-engine/parley/threads"
)

const benchThreads = 2048

// BenchmarkMessage compares the store with a transaction per message on one plain
// table. The baseline keeps no marks and no index of due times, and is given
// several sizes of pool: compare with its best.
func BenchmarkMessage(b *testing.B) {
	server := pgtest.Start(b)
	random := make([]byte, 1024) // It does not compress.
	_, _ = rand.Read(random)
	value := string(random)
	for _, load := range []struct {
		callers int
		pools   []int
	}{{64, []int{4, 16, 64}}, {1, []int{1}}} {
		b.Run(fmt.Sprintf("callers=%d/store", load.callers), func(b *testing.B) {
			drive(b, load.callers, storeStep(b, server.NewDatabase(b), value))
		})
		for _, conns := range load.pools {
			b.Run(fmt.Sprintf("callers=%d/baseline/conns=%d", load.callers, conns), func(b *testing.B) {
				drive(b, load.callers, baselineStep(b, fmt.Sprint(server.NewDatabase(b), "&pool_max_conns=", conns), random))
			})
		}
	}
}

// A step takes message n on a thread.
type step func(ctx context.Context, id string, n int64) error

// drive gives each caller threads of its own, and times b.N steps after as many
// as fill the pool.
func drive(b *testing.B, callers int, take step) {
	var started atomic.Int64
	run := func(steps int) {
		end := started.Load() + int64(steps)
		must(b, together(callers, func(caller int) error {
			for thread := caller; ; thread = (thread + callers) % benchThreads {
				n := started.Add(1)
				if n > end {
					return nil
				}
				if err := take(b.Context(), fmt.Sprint(thread), n); err != nil {
					return err
				}
			}
		}))
	}
	run(8 * callers)
	b.ResetTimer()
	run(b.N)
	b.StopTimer()
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "messages/s")
}

func storeStep(b *testing.B, url, value string) step {
	s := open(b, url)
	must(b, together(benchThreads, func(i int) error {
		c := change(fmt.Sprint(i), 1)
		c.Record.Value = value
		return s.Commit(b.Context(), c)
	}))
	return func(ctx context.Context, id string, n int64) error {
		in, out := fmt.Sprint("in-", n), fmt.Sprint("out-", n)
		r, _, err := s.Load(ctx, key(id), []string{in})
		if err != nil {
			return err
		}
		r.Version, r.Due, r.Value = r.Version+1, time.Unix(n, 0), string([]byte{r.Value[0] + 1})+r.Value[1:]
		return s.Commit(ctx, &threads.Change{Record: r, Marks: []threads.Mark{{ID: in, Value: n}, {ID: out, Value: n}}})
	}
}

func baselineStep(b *testing.B, url string, value []byte) step {
	pool, err := pgxpool.New(b.Context(), url)
	must(b, err)
	b.Cleanup(pool.Close)
	_, err = pool.Exec(b.Context(), `CREATE TABLE plain (id text PRIMARY KEY, version bigint, due bigint, value bytea)`)
	must(b, err)
	_, err = pool.Exec(b.Context(), `INSERT INTO plain SELECT i, 1, 0, $1 FROM generate_series(0, $2 - 1) i`, value, benchThreads)
	must(b, err)
	return func(ctx context.Context, id string, n int64) error {
		return pgx.BeginFunc(ctx, pool, func(tx pgx.Tx) error {
			var (
				version int64
				value   []byte
			)
			if err := tx.QueryRow(ctx, `SELECT version, value FROM plain WHERE id = $1 FOR UPDATE`, id).Scan(&version, &value); err != nil {
				return err
			}
			value[0]++
			_, err := tx.Exec(ctx, `UPDATE plain SET version = $2, due = $3, value = $4 WHERE id = $1`, id, version+1, n, value)
			return err
		})
	}
}
