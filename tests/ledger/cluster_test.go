package ledger

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/threads"
)

var realClock = clock.New()

// window is how many calls a replica has in hand at once.
const window = 8

// A cluster is replicas on one store, with the test as their bank, network and witness.
type cluster struct {
	t         *testing.T
	complain  func(string)
	chance    *rand.Rand
	bank      *bank
	witness   *witness
	siege     *siege // If set, the replicas' peer is the selfish one.
	processes []*process
	lines     chan line
	tick      *clock.Ticker

	// pace is how many things the parties may begin in a tick, or 0 for as many as they can.
	pace, begun int

	queue   []order // Messages in flight.
	failed  []order // Those that are posted again at the next tick.
	hanging []line  // Requests that the bank has yet to act on.
	calm    bool    // The bank is well, and the parties begin nothing.
	calls   int
	logs    []string   // The newest few.
	watch   func(line) // If set, it sees each line first.

	kills, failures int
}

func newCluster(t *testing.T, urls ...string) *cluster {
	return newClusterOf(t, replicaVariable, urls...)
}

func newClusterOf(t *testing.T, variable string, urls ...string) *cluster {
	c := &cluster{t: t, complain: func(fault string) { t.Error(fault) }, chance: rand.New(rand.NewPCG(1, 2)), lines: make(chan line), tick: realClock.Ticker(lease / 40)}
	complain := func(fault string) { c.complain(fault) }
	c.bank, c.witness = newBank(c.chance, complain), newWitness(complain)
	for _, url := range urls {
		c.processes = append(c.processes, startProcess(t, variable, url, c.lines))
	}
	t.Cleanup(c.tick.Stop)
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
	if c.siege != nil {
		return c.besiege()
	}
	key := threads.Key{Self: pick(c.chance, []string{buyer, buyer, buyer, shop}), ID: fmt.Sprint("t", c.calls/30+c.chance.IntN(12))}
	c.begun++
	return order{Act: &key, Seed: c.chance.Uint64()}, !c.calm && (c.pace == 0 || c.begun <= c.pace)
}

// hand gives a replica a call to make, and returns its number.
func (c *cluster) hand(p *process, o order) int {
	c.calls++
	o.N = c.calls
	p.busy[o.N] = o
	p.In <- o
	return o.N
}

// step hands out calls and takes one line. It returns false if a tick came instead.
func (c *cluster) step() bool {
	for p := c.free(); p != nil; p = c.free() {
		o, ok := c.next()
		if !ok {
			break
		}
		c.hand(p, o)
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
		c.queue, c.failed, c.begun = append(c.queue, c.failed...), nil, 0
		return false
	}
}

// free returns any replica that has room for a call, or nil.
func (c *cluster) free() *process {
	first := c.chance.IntN(len(c.processes))
	for i := range c.processes {
		if p := c.processes[(first+i)%len(c.processes)]; !p.dying && len(p.busy) < window {
			return p
		}
	}
	return nil
}

func (c *cluster) take(l line) {
	if c.watch != nil {
		c.watch(l)
	}
	switch {
	case l.gone:
		c.replace(l.from)
	case l.Request != nil:
		c.request(l)
	case l.Sent != nil:
		c.bank.witness(*l.Sent)
		c.witness.sent(*l.Sent)
		if c.siege != nil {
			c.siege.peer.read(*l.Sent)
		} else {
			c.queue = append(c.queue, order{Receive: l.Sent})
		}
	case l.Event != nil:
		if c.witness.heard(*l.Event); c.siege != nil {
			c.siege.books.hear(*l.Event)
		}
	case l.Complaint != "":
		c.complain(l.Complaint)
	case l.Log != "" || l.Unopened != "":
		c.logs = append(c.logs[max(len(c.logs)-9, 0):], l.Log+l.Unopened)
	default:
		if l.Failure != "" {
			c.failures++
			c.again(l.from.busy[l.N])
		}
		c.witness.returned(l.Returned)
		l.from.worked = l.from.worked || len(l.Returned.Events) > 0
		delete(l.from.busy, l.N)
	}
}

// again puts a message back in flight, as a sender does whose post failed.
func (c *cluster) again(o order) {
	if o.Receive != nil {
		c.failed = append(c.failed, o)
	}
}

func (c *cluster) replace(dead *process) {
	if !dead.dying {
		c.t.Fatal("a replica died by itself")
	}
	for _, o := range dead.busy {
		c.again(o)
	}
	c.processes[slices.Index(c.processes, dead)] = startProcess(c.t, dead.variable, dead.url, c.lines)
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
		l.from.In <- order{N: l.N, Verdict: verdict}
	}
}

// until runs the cluster until something holds, and fails the test if that takes too long.
func (c *cluster) until(what string, limit time.Duration, holds func() bool) {
	c.t.Helper()
	for end := realClock.Now().Add(limit); !holds(); c.step() {
		if realClock.Now().After(end) {
			c.t.Fatalf("waited %v in vain until %s; the last logs were\n%s", limit, what, c.logs)
		}
	}
}

// work runs the cluster until the replicas have committed this many more events.
func (c *cluster) work(events int) {
	c.t.Helper()
	goal := len(c.witness.events) + events
	c.until("the replicas do some work", time.Minute, func() bool { return len(c.witness.events) >= goal })
}
