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
	onEachDatabase(t, func(t *testing.T, url string) {
		c := newCluster(t, url, url)
		c.killAgainAndAgain(func() { c.audit(url) })
	})
}

func TestPointsHoldAgainstASelfishPeerUnderKills(t *testing.T) {
	t.Parallel()
	onEachDatabase(t, func(t *testing.T, url string) {
		c := newClusterOf(t, freightVariable, url, url)
		c.siege = newSiege(c)
		c.killAgainAndAgain(func() { c.auditSiege(url) })
		if c.bank.tally["refunded after a point"] == 0 {
			t.Error("no thread ended at a point with a refund")
		}
	})
}

func onEachDatabase(t *testing.T, test func(t *testing.T, url string)) {
	t.Run("sqlite", func(t *testing.T) { test(t, sqliteIn(t.TempDir())) })
	t.Run("postgres", func(t *testing.T) { test(t, pgtest.StartOnDisk(t).NewDatabase(t)) })
}

func (c *cluster) killAgainAndAgain(audit func()) {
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
			audit()
		}
	}
	audit()
	c.sumUp()
}
