package ledger

import (
	"flag"
	"path/filepath"
	"testing"

	"github.com/parley-engine/parley/internal/pgtest"
)

var kills = flag.Int("kills", 12, "how often a replica is killed on each database")

// onEachDatabase runs a test with the URL of a new database.
func onEachDatabase(t *testing.T, test func(t *testing.T, url string)) {
	t.Run("sqlite", func(t *testing.T) { test(t, "sqlite:"+filepath.Join(t.TempDir(), "threads.db")) })
	t.Run("postgres", func(t *testing.T) { test(t, pgtest.Start(t).NewDatabase(t)) })
}

func TestTheLedgerHoldsUnderKills(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, url string) {
		c := newCluster(t, url, url)
		for round := 1; c.kills < *kills; round++ {
			// The replicas go on working while these lines are read, so the kill meets one anywhere.
			for range 1 + c.chance.IntN(1000) {
				c.step()
			}
			if c.kill(pick(c.chance, c.processes)); round%250 == 0 {
				c.audit(url)
			}
		}
		c.audit(url)
		c.sumUp()
	})
}
