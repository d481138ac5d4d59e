package ledger

import (
	"flag"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/parley-engine/parley/internal/pgtest"
)

var kills = flag.Int("kills", 12, "how often a replica is killed on each database")

func sqliteIn(dir string) string { return "sqlite:" + filepath.Join(dir, "threads.db") }

func TestTheLedgerHoldsUnderKills(t *testing.T) {
	t.Parallel()
	t.Run("sqlite", func(t *testing.T) { killAgainAndAgain(t, sqliteIn(t.TempDir())) })
	t.Run("postgres", func(t *testing.T) { killAgainAndAgain(t, pgtest.StartOnDisk(t).NewDatabase(t)) })
}

func killAgainAndAgain(t *testing.T, url string) {
	c := newCluster(t, url, url)
	for c.kills < *kills {
		// The replicas go on working while their lines are read, so the kill meets one anywhere.
		c.work(1 + c.chance.IntN(100))
		victim := pick(c.chance, c.processes)
		// One kill in ten may meet a replica that is still opening the store.
		if c.chance.IntN(10) > 0 {
			c.until("the victim has committed a call", time.Minute, func() bool { return victim.worked })
		}
		c.kill(victim)
		c.until("it is replaced", time.Minute, func() bool { return !slices.Contains(c.processes, victim) })
		if c.kills%250 == 0 && c.kills < *kills {
			c.audit(url)
		}
	}
	c.audit(url)
	c.sumUp()
}
