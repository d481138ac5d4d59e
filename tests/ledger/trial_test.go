package ledger

import (
	"flag"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/threads"
)

var rounds = flag.Int("rounds", 1, "how often each failure of a network, server or disk is brought about")

const (
	// pace leaves the machine time to spare, so that a replica that is late is not just starved.
	pace = 10
	// Work must resume promptly. A busy machine may stall anything, so a round that is late
	// is played again, but only so many times in a whole trial, and none may be hopeless.
	promptly = 2 * lease
	excuses  = 2
	hopeless = 10 * lease
)

// What an engine's log says of each kind of failure.
var (
	saysTimeout      = regexp.MustCompile(`(store|server) did not answer`)
	saysDisconnected = regexp.MustCompile(`(?i)connection reset|broken pipe|EOF|conn closed|terminating connection`)
)

// A failure is one thing that goes wrong under running replicas.
type failure struct {
	name string
	says *regexp.Regexp // Matches a log line that names it.
	// prepare, if set, is called a while before each beginning.
	prepare func()
	begin   func()
	// persist, if set, is called at each tick while the failure lasts.
	persist func()
	// end mends it, and returns a URL that leads straight to the store.
	end func() string
}

// newTrial returns three replicas on one store.
func newTrial(t *testing.T, url string) *cluster {
	c := newCluster(t, url, url, url)
	c.pace = pace
	return c
}

// endure brings about each failure in turn, holds the replicas to resuming promptly, and audits.
func (c *cluster) endure(failures ...failure) {
	c.t.Helper()
	var url string
	late := 0
	for _, f := range failures {
		var times []time.Duration
		for prompt := 0; prompt < *rounds; {
			c.suffer(f, len(times) == 0)
			url = f.end()
			took := c.resume(url).Round(time.Millisecond)
			if times = append(times, took); took <= promptly {
				prompt++
			} else if late++; late > excuses {
				c.t.Fatalf("%s: work resumed after %v; want %v at most", f.name, times, promptly)
			}
		}
		slices.Sort(times)
		c.t.Logf("%s: in %d rounds work resumed after %v at the median and %v at worst, with a lease of %v",
			f.name, len(times), times[len(times)/2], times[len(times)-1], lease)
	}
	c.work(300)
	c.audit(url)
	c.sumUp()
}

// suffer begins a failure in the midst of work. It returns when that has lasted for up to a
// lease and a half, and an engine has logged it.
func (c *cluster) suffer(f failure, show bool) {
	c.t.Helper()
	c.until("each replica works", time.Minute, func() bool {
		return !slices.ContainsFunc(c.processes, func(p *process) bool { return !p.worked })
	})
	if f.prepare != nil {
		f.prepare()
	}
	c.work(100 + c.chance.IntN(100))
	f.begin()
	end, named := realClock.Now().Add(lease/2+time.Duration(c.chance.Int64N(int64(lease)))), ""
	c.watch = func(l line) {
		if named == "" && f.says.MatchString(l.Log) {
			named = l.Log
		}
	}
	defer func() { c.watch = nil }()
	c.until(fmt.Sprintf("%s is logged as /%s/", f.name, f.says), hopeless, func() bool {
		for c.step() {
		}
		if f.persist != nil {
			f.persist()
		}
		return named != "" && realClock.Now().After(end)
	})
	if show {
		c.t.Logf("%s: %s", f.name, named)
	}
}

// resume is called as a failure ends, and returns how long it takes until every call then in
// hand has returned, each replica has committed a new one, and each thread has dealt with
// the deliveries, jobs and deadline that it owed.
func (c *cluster) resume(url string) time.Duration {
	c.t.Helper()
	ended, lastCall := realClock.Now(), c.calls
	r := c.read(url)
	defer func() { must(0, r.Close()) }()
	unproven := map[*process]bool{}
	for _, p := range c.processes {
		unproven[p] = true
	}
	c.calm, c.watch = true, func(l line) {
		if len(l.Returned.Events) > 0 && l.N > lastCall {
			delete(unproven, l.from)
		}
	}
	defer func() { c.calm, c.watch = false, nil }()

	for owing, told := c.list(r), false; ; {
		owing = c.stillOwing(r, owing, func(thread engine.Thread) bool {
			return thread.Pending > 0 || !thread.Deadline.IsZero() && thread.Deadline.Before(ended)
		})
		inHand := 0
		for _, p := range c.processes {
			if len(p.busy) > 0 && slices.Min(slices.Collect(maps.Keys(p.busy))) <= lastCall {
				inHand++
			}
			if unproven[p] && len(p.busy) == 0 {
				c.hand(p, order{Act: &threads.Key{Self: buyer, ID: fmt.Sprint("probe", c.calls)}})
			}
		}
		took := realClock.Since(ended)
		if len(owing)+len(unproven)+inHand == 0 {
			return took
		}
		if took > promptly && !told || took > hopeless {
			c.t.Logf("%v after the failure's end, %d threads still owe work, %d replicas have committed nothing and %d have an old call in hand; the last logs were\n%s",
				took, len(owing), len(unproven), inHand, c.logs)
			told = true
		}
		if took > hopeless {
			c.t.Fatal("work does not resume")
		}
		for c.step() {
		}
	}
}
