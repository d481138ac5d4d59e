package durability

import (
	"flag"
	"fmt"
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/internal/pgtest"
	"github.com/parley-engine/parley/threads"
)

var (
	kills     = flag.Int("kills", 8, "how often the process is killed on each database")
	exchanges = flag.Int("exchanges", 80, "how many exchanges the replicas run")
)

func TestKillsUnderLoadLoseNothing(t *testing.T) {
	t.Parallel()
	onEachDatabase(t, func(t *testing.T, newURL func() string) {
		c := newCluster(t, newURL(), 1)
		for c.kills < *kills {
			// The replica goes on working while these lines are read, so the kill meets it anywhere.
			for range 1 + c.IntN(400) {
				for len(c.queue) < window {
					c.start(fmt.Sprint("t", len(c.started)))
				}
				c.step()
			}
			c.kill(c.replicas[0])
		}
		store := open(t, c.url)
		eng := newEngine(engine.Config{Store: store}, nil)
		c.drain(eng)
		if statuses := c.audit(eng, store); statuses[threads.Completed] != len(c.started) || c.failures > 0 {
			t.Errorf("of %d exchanges: %v; %d calls failed, the last with %q", len(c.started), statuses, c.failures, c.lastFailure)
		}
		t.Logf("%d kills, %d exchanges, %d calls", c.kills, len(c.started), c.tasks)
	})
}

func TestThreeReplicasTakeEachStepOnce(t *testing.T) {
	t.Parallel()
	t.Run("sqlite", func(t *testing.T) { threeReplicas(t, "sqlite:"+t.TempDir()+"/threads.db", func() {}) })
	t.Run("postgres", func(t *testing.T) {
		server := pgtest.StartOnDisk(t)
		threeReplicas(t, server.NewDatabase(t), func() { server.Restart(t) })
	})
}

// threeReplicas delivers every message twice, to whichever replicas are free. One
// exchange in ten is never paid for, and one in ten as its deadline passes.
func threeReplicas(t *testing.T, url string, restartDatabase func()) {
	c := newCluster(t, url, 3)
	var racing []threads.Outbound
	twice := func(m threads.Outbound) { c.deliver(m); c.deliver(m) }
	c.route = func(m threads.Outbound) {
		switch held := m.ID == "second-payment"; {
		case held && strings.HasSuffix(m.Thread.ID, "0"):
		case held && strings.HasSuffix(m.Thread.ID, "1"):
			racing = append(racing, m)
		default:
			twice(m)
		}
	}
	for n := 0; n < *exchanges; c.step() {
		if len(c.queue) >= window {
			continue
		}
		c.start(fmt.Sprint("t", n))
		switch n++; n {
		case *exchanges / 2:
			c.kill(c.replicas[0])
		case *exchanges * 3 / 4:
			restartDatabase()
		}
	}
	store := open(t, url)
	eng := newEngine(engine.Config{Store: store}, nil)
	c.drain(eng)

	// Two replicas sweep past the deadline while the third, whose clock is behind, takes payments.
	c.route = twice
	c.elapsed += 15 * day
	for i, m := range racing {
		c.give(c.replicas[0], task{Receive: &m})
		if i == len(racing)/4 {
			c.give(c.replicas[1], task{Elapsed: c.elapsed})
			c.give(c.replicas[2], task{Elapsed: c.elapsed})
		}
		for len(c.replicas[0].busy) >= window {
			c.step()
		}
	}
	c.drain(eng)
	c.sweepAll()
	c.drain(eng)

	statuses, tenth := c.audit(eng, store), *exchanges/10
	if reset := statuses[threads.Reset]; reset < tenth || reset > 2*tenth+2 || statuses[threads.Completed] != *exchanges-reset {
		t.Errorf("the exchanges ended as %v", statuses)
	}
	t.Logf("%v; %d calls, of which %d failed and were made again", statuses, c.tasks, c.failures)
}
