package ledger

import (
	"errors"
	"slices"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/tests/internal/stores"
	"github.com/parley-engine/parley/threads"
)

// A reader is the test's own way into a store, past whatever harms the replicas'.
type reader struct {
	stores.Store
	eng *engine.Engine
}

func (c *cluster) read(url string) reader {
	store := must(stores.Open(c.t.Context(), url, true))
	return reader{store, must(engine.New(engine.Config{Store: store}))}
}

func (c *cluster) list(r reader) (all []engine.Thread) {
	for thread, err := range r.eng.List(c.t.Context(), threads.Filter{}) {
		all = append(all, must(thread, err))
	}
	return all
}

// stillOwing returns those of the threads that owe something when they are read anew.
func (c *cluster) stillOwing(r reader, among []engine.Thread, owes func(engine.Thread) bool) []engine.Thread {
	return slices.DeleteFunc(among, func(thread engine.Thread) bool {
		if !owes(thread) {
			return true
		}
		thread, err := r.eng.Thread(c.t.Context(), thread.Key)
		return errors.Is(err, threads.ErrNotFound) || !owes(must(thread, err))
	})
}

func (c *cluster) idle() bool {
	return len(c.queue)+len(c.failed)+len(c.hanging) == 0 &&
		!slices.ContainsFunc(c.processes, func(p *process) bool { return p.dying || len(p.busy) > 0 })
}

// audit lets all fall quiet, and holds the bank and the store to the steps that stand. The
// bank does nothing while the store is read, so the two agree on each thread with nothing pending.
func (c *cluster) audit(url string) {
	c.t.Helper()
	r := c.read(url)
	defer func() { must(0, r.Close()) }()
	var standing []charge
	for _, thread := range c.quieten(r) {
		standing = append(standing, owed(thread)...)
	}
	c.bank.audit(standing)
	for _, step := range standing {
		c.witness.expectHeard(step, "stands")
	}
	c.judgeClaims(r)
	c.calm = false
}

// quieten stops the parties and heals the bank. It returns all threads, once none has anything pending.
func (c *cluster) quieten(r reader) (all []engine.Thread) {
	c.t.Helper()
	var owing []engine.Thread
	c.calm = true
	c.until("all is quiet", time.Minute, func() bool {
		if c.step() || !c.idle() {
			return false
		}
		pending := func(thread engine.Thread) bool { return thread.Pending > 0 }
		if owing = c.stillOwing(r, owing, pending); len(owing) > 0 {
			c.repairStuck(r, owing[0].Key)
			return false // Listing all takes long after thousands of kills.
		}
		all = c.list(r)
		owing = slices.DeleteFunc(slices.Clone(all), func(thread engine.Thread) bool { return !pending(thread) })
		return len(owing) == 0
	})
	return all
}

// repairStuck has a replica discard the job of a thread, if it was declined too late.
func (c *cluster) repairStuck(r reader, key threads.Key) {
	if declinedTooLate(c.t.Context(), r.eng, key) {
		c.queue = append(c.queue, order{Repair: &key})
	}
}

func (c *cluster) judgeClaims(r reader) {
	c.t.Helper()
	claims := c.witness.takeClaims()
	c.tell(order{Echo: true})
	c.witness.judge(claims, func(message charge) (thread, seen bool) {
		_, marks, err := r.Load(c.t.Context(), message.Thread, []string{message.Message})
		if errors.Is(err, threads.ErrNotFound) {
			return false, false
		}
		return true, len(must(marks, err)) > 0
	})
}

// tell gives each replica an order, and waits until all have carried it out.
func (c *cluster) tell(o order) {
	c.t.Helper()
	for _, p := range c.processes {
		n := c.hand(p, o)
		c.until("a replica answers", time.Minute, func() bool { _, busy := p.busy[n]; return !busy })
	}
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
