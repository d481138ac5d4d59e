package ledger

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/internal/storeurl"
	"github.com/parley-engine/parley/threads"
)

var realClock = clock.New()

// window is how many calls a replica has in hand at once.
const window = 8

// A cluster is replicas on one store, with the test as their bank, network and witness.
type cluster struct {
	t         *testing.T
	chance    *rand.Rand
	bank      *bank
	witness   *witness
	processes []*process
	lines     chan line
	tick      *clock.Ticker

	queue   []order // Messages in flight.
	hanging []line  // Requests that the bank has yet to act on.
	calm    bool    // The bank is well, and the parties begin nothing.
	calls   int
	logs    []string

	kills, failures int
}

func newCluster(t *testing.T, urls ...string) *cluster {
	complain := func(fault string) { t.Error(fault) }
	c := &cluster{t: t, chance: rand.New(rand.NewPCG(1, 2)), witness: newWitness(complain), lines: make(chan line), tick: realClock.Ticker(lease / 40)}
	c.bank = newBank(c.chance, complain)
	for _, url := range urls {
		c.processes = append(c.processes, startProcess(t, url, c.lines))
	}
	t.Cleanup(func() {
		c.tick.Stop()
		for _, p := range c.processes {
			close(p.orders)
		}
	})
	return c
}

func (c *cluster) kill(p *process) {
	if !p.dying {
		p.dying, c.kills = true, c.kills+1
		must(0, p.Kill())
	}
}

// next returns a message in flight, or else something for a party to do on one of the newest threads.
func (c *cluster) next() (o order, ok bool) {
	if len(c.queue) > 0 {
		o, c.queue = c.queue[0], c.queue[1:]
		return o, true
	}
	key := threads.Key{Self: pick(c.chance, []string{buyer, buyer, buyer, shop}), ID: fmt.Sprint("t", c.calls/30+c.chance.IntN(12))}
	return order{Act: &key, Seed: c.chance.Uint64()}, !c.calm
}

// step hands out calls and takes one line. It returns false if none came for a while.
func (c *cluster) step() bool {
	for _, p := range c.processes {
		for !p.dying && len(p.busy) < window {
			o, ok := c.next()
			if !ok {
				break
			}
			c.calls++
			o.N = c.calls
			p.busy[o.N] = o
			p.orders <- o
		}
	}
	if len(c.hanging) > 0 && c.chance.IntN(30) == 0 {
		c.land()
	}
	select {
	case l := <-c.lines:
		c.take(l)
		return true
	case <-c.tick.C:
		c.land()
		return false
	}
}

func (c *cluster) take(l line) {
	switch {
	case l.gone:
		c.replace(l.from)
	case l.Request != nil:
		c.request(l)
	case l.Sent != nil:
		c.bank.witness(*l.Sent)
		c.witness.sent(*l.Sent)
		c.queue = append(c.queue, order{Receive: l.Sent})
	case l.Event != nil:
		c.witness.heard(*l.Event)
	case l.Complaint != "":
		c.t.Error(l.Complaint)
	case l.Log != "":
		c.logs = append(c.logs, l.Log)
	default:
		if l.Failure != "" {
			c.failures++
			c.again(l.from.busy[l.N])
		}
		delete(l.from.busy, l.N)
	}
}

// again puts a message back in flight, as a sender does whose post failed.
func (c *cluster) again(o order) {
	if o.Receive != nil {
		c.queue = append(c.queue, o)
	}
}

func (c *cluster) replace(dead *process) {
	if !dead.dying {
		c.t.Fatal("a replica died by itself")
	}
	for _, o := range dead.busy {
		c.again(o)
	}
	close(dead.orders)
	c.processes[slices.Index(c.processes, dead)] = startProcess(c.t, dead.url, c.lines)
}

func (c *cluster) request(l line) {
	mishap := none
	if !c.calm {
		mishap = c.bank.mishap()
	}
	switch mishap {
	case none:
		c.answer(l, c.bank.serve(*l.Request))
	case hangs:
		c.hanging = append(c.hanging, l)
	case loses:
		c.bank.serve(*l.Request)
		fallthrough
	case fails:
		c.answer(l, "")
	}
}

// land has the bank act on one request that hung, whose sender may be dead by now.
func (c *cluster) land() {
	if len(c.hanging) > 0 {
		i := c.chance.IntN(len(c.hanging))
		c.answer(c.hanging[i], c.bank.serve(*c.hanging[i].Request))
		c.hanging = slices.Delete(c.hanging, i, i+1)
	}
}

func (c *cluster) answer(l line, verdict verdict) {
	if !l.from.dying {
		l.from.orders <- order{N: l.N, Verdict: verdict}
	}
}

// until runs the cluster until something holds, and fails the test if that takes too long.
func (c *cluster) until(what string, limit time.Duration, holds func() bool) {
	c.t.Helper()
	for end := realClock.Now().Add(limit); !holds(); c.step() {
		if realClock.Now().After(end) {
			c.t.Fatalf("waited %v in vain until %s; the last logs were\n%s", limit, what, c.logs[max(len(c.logs)-10, 0):])
		}
	}
}

// audit lets all fall quiet, and holds the bank and the store to the steps that stand. The
// bank does nothing while the store is read, so the two agree on each thread with nothing pending.
func (c *cluster) audit(url string) {
	c.t.Helper()
	store := must(storeurl.Open(c.t.Context(), url, true))
	defer func() { must(0, store.Close()) }()
	eng := must(engine.New(engine.Config{Store: store}))
	var all []engine.Thread
	c.calm = true
	c.until("all is quiet", time.Minute, func() bool {
		if c.step() || len(c.queue)+len(c.hanging) > 0 {
			return false
		}
		all = nil
		for thread, err := range eng.List(c.t.Context(), threads.Filter{}) {
			all = append(all, must(thread, err))
		}
		return !slices.ContainsFunc(all, func(thread engine.Thread) bool { return thread.Pending > 0 })
	})
	var standing []charge
	for _, thread := range all {
		standing = append(standing, owed(thread)...)
	}
	c.bank.audit(standing)
	c.until("each line is read", time.Minute, func() bool { return c.witness.complete(all) })
	c.calm = false
}

// sumUp logs what a run had, and fails one that showed too little.
func (c *cluster) sumUp() {
	c.t.Helper()
	tally := c.bank.tally
	c.t.Logf("%d kills, %d calls of which %d failed, %d events; %v", c.kills, c.calls, c.failures, len(c.witness.events), tally)
	if tally["standing"] == 0 || tally["refund of charged"] == 0 || tally["receipt"] == 0 {
		c.t.Error("the run had no standing charge, no refund or no receipt")
	}
}
