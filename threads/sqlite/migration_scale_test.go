package sqlite

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"slices"
	"testing"
	"time"
)

var (
	oldThreads = flag.Int("migrate-threads", 0, "measure the migration of this many threads, with ten marks each")
	oldShared  = flag.Int("migrate-shared", 0, "how many of each thread's ten ids all the threads share")
)

// A timedSource notes how long the writer keeps its connection, which is the lock's time and the checkpoint's.
type timedSource struct {
	source
	since time.Time
	held  []time.Duration
}

//nolint:forbidigo // It measures.
func (s *timedSource) take(ctx context.Context) (*conn, error) {
	defer func() { s.since = time.Now() }()
	return s.source.take(ctx)
}

//nolint:forbidigo // It measures.
func (s *timedSource) give(c *conn) {
	s.held = append(s.held, time.Since(s.since))
	s.source.give(c)
}

//nolint:forbidigo // It measures.
func TestMeasureMigration(t *testing.T) {
	if *oldThreads == 0 {
		t.Skip("it needs -migrate-threads")
	}
	path := edited(t, newPath(t), fmt.Sprintf(`
		PRAGMA journal_mode = OFF; PRAGMA cache_size = -400000; %s; %s;
		WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < %d)
		INSERT INTO threads SELECT i, 'alice', printf('%%036d', i), 10, 'peer' || (i %% 1000), 'chess', 'active', i, 0, zeroblob(500) FROM n;
		WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 10)
		INSERT INTO marks SELECT number, CAST(x'01' || iif(i <= %d, printf('%%016d', i), randomblob(16)) AS BLOB), i FROM threads CROSS JOIN n;
		PRAGMA journal_mode = WAL`, ownFile.setVersion(1), ownFile.spell(migrations[0]), *oldThreads, *oldShared))

	began := time.Now()
	f, err := locate(path, config{busyTimeout: 10 * time.Second, grace: time.Minute})
	must(t, err)
	timed := new(timedSource)
	s, err := newStore(f, func(life context.Context, s *Store) error {
		if err := s.connect(t.Context(), life); err != nil {
			return err
		}
		timed.source, s.writer.source = s.writer.source, timed
		return nil
	})
	must(t, err)
	t.Logf("opening took %v", time.Since(began))

	lateBegan := time.Now()
	late := open(t, path)
	must(t, errors.Join(late.Commit(t.Context(), first("t")), late.Close()))
	t.Logf("meanwhile another store opened, committed and closed in %v", time.Since(lateBegan))

	s.movingMarks.Wait()
	must(t, s.Close())
	slices.Sort(timed.held)
	t.Logf("all took %v, in %d steps: median %v, longest %v", time.Since(began), len(timed.held), timed.held[len(timed.held)/2], slices.Max(timed.held))
	oldFile{path, ownFile}.want(t, "SELECT count(*) FROM migration", "0")
}
