package ledger

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/threads"
)

var errDead = errors.New("the replica is dead")

// setClock is a mock whose timers never fire, like those of a process that is stalled.
type setClock struct {
	clock.Clock
	now time.Time
}

func (c *setClock) Now() time.Time { return c.now }

// A plot is what the parties of a world do, and how the bank is judged.
type plot interface {
	engine(h host, config engine.Config, self string) *engine.Engine
	// act has some party do something.
	act(*world)
	// carry takes a message that an engine has sent.
	carry(*world, threads.Outbound)
	// purged is told of each thread that is deleted, and audit of those that are stored once all is quiet.
	purged(engine.Thread)
	audit(*world, []engine.Thread)
}

// A world is parties with two replicas each, a network and a bank, in one goroutine.
// While a request hangs at the bank, the rest of the world goes on inside that call.
type world struct {
	ctx    context.Context
	chance *rand.Rand
	plot   plot
	flaw   flaw
	clock  *setClock
	bank   *bank

	parties  []string // Those that are engines.
	stores   map[string]threads.Store
	replicas []*replica
	flight   []threads.Outbound
	ids      int
	hanging  int
	calm     bool // Nothing goes wrong.
	// briefStalls keeps hours from passing while a request hangs, so no thread is purged and begun again meanwhile.
	briefStalls bool
	faults      []string
}

// A replica is an engine, and its way to its party's store. It may die at any commit.
type replica struct {
	threads.Store
	world *world
	self  string
	eng   *engine.Engine
	dead  bool
}

func newWorld(ctx context.Context, seed uint64, flaw flaw) *world {
	w := &world{
		ctx: ctx, chance: rand.New(rand.NewPCG(seed, 0)), flaw: flaw,
		clock:  &setClock{clock.NewMock(), time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)},
		stores: map[string]threads.Store{buyer: threads.NewMemory(), shop: threads.NewMemory()},
	}
	w.bank = newBank(w.chance, w.complain)
	return w
}

// begin boots the replicas of the parties that are engines.
func (w *world) begin(plot plot, parties ...string) {
	w.plot, w.parties = plot, parties
	for _, self := range parties {
		w.replicas = append(w.replicas, w.boot(self), w.boot(self))
	}
}

func (w *world) complain(fault string) { w.faults = append(w.faults, fault) }

func (w *world) boot(self string) *replica {
	r := &replica{Store: w.stores[self], world: w, self: self}
	r.eng = w.plot.engine(host{bank: r.bank, complain: w.complain, flaw: w.flaw}, engine.Config{
		Store: r, Clock: w.clock, Transport: r.post, Background: w.chance.IntN(4) == 0,
		NewID:     func() string { w.ids++; return fmt.Sprint("m", w.ids) },
		Backoff:   policy.Backoff{Max: time.Minute, Attempts: 3},
		Retention: engine.Retention{Idle: 6 * time.Hour, Ended: 3 * time.Hour, Silenced: 3 * time.Hour},
	}, self)
	return r
}

func (r *replica) Commit(ctx context.Context, change *threads.Change) error {
	w := r.world
	dies := !w.calm && w.chance.IntN(40) == 0
	if r.dead = r.dead || dies && w.chance.IntN(2) == 0; r.dead {
		return errDead
	}
	var last engine.Thread
	if change.Delete {
		last, _ = r.eng.Thread(ctx, change.Record.Key)
	}
	err := r.Store.Commit(ctx, change)
	if err == nil && change.Delete {
		w.bank.tally["purge"]++
		w.plot.purged(last)
	}
	if r.dead = dies; dies {
		return errDead
	}
	return err
}

func (r *replica) post(_ context.Context, m threads.Outbound) error {
	if r.dead {
		return errDead
	}
	r.world.bank.witness(m)
	r.world.plot.carry(r.world, m)
	return nil
}

func (r *replica) bank(_ context.Context, req request) (verdict, error) {
	w, mishap := r.world, none
	if !w.calm {
		mishap = w.bank.mishap()
	}
	if r.dead || mishap == fails {
		return "", errNoAnswer
	}
	if mishap == hangs && w.hanging < 2 {
		w.hanging++
		w.turns(w.chance.IntN(12))
		w.hanging--
	}
	if verdict := w.bank.serve(req); mishap != loses {
		return verdict, nil
	}
	return "", errNoAnswer
}

// engine returns that of one of a party's replicas, which is restarted if it has died.
func (w *world) engine(self string) *engine.Engine {
	i := slices.IndexFunc(w.replicas, func(r *replica) bool { return r.self == self }) + w.chance.IntN(2)
	if w.replicas[i].dead {
		w.replicas[i] = w.boot(self)
		w.bank.tally["restart"]++
	}
	return w.replicas[i].eng
}

func (w *world) check(_ engine.Result, err error) {
	if err != nil && !errors.Is(err, errDead) {
		w.complain(err.Error())
	}
}

func (w *world) turns(n int) {
	for range n {
		switch n := w.chance.IntN(100); {
		case n < 45 && len(w.flight) > 0:
			w.deliver(w.chance.IntN(min(len(w.flight), 2)))
		case n < 85:
			w.plot.act(w)
		case n < 98:
			w.pass(pick(w.chance, []time.Duration{0, 5 * time.Second, 2 * time.Minute, 2 * time.Minute}))
		case w.hanging == 0 || !w.briefStalls:
			w.pass(pick(w.chance, []time.Duration{time.Hour, 7 * time.Hour}))
		}
	}
}

// deliver hands over a message in flight, which may be lost or stay for a second time.
func (w *world) deliver(i int) {
	m, fate := w.flight[i], w.chance.IntN(25)
	if w.calm || fate != 0 {
		w.flight = slices.Delete(w.flight, i, i+1)
	}
	if w.calm || fate != 1 {
		w.check(w.engine(m.To).Receive(w.ctx, inbound(m)))
	}
}

func (w *world) pass(d time.Duration) {
	w.clock.now = w.clock.now.Add(d)
	for _, self := range w.parties {
		w.check(w.engine(self).Sweep(w.ctx))
	}
}

// audit lets all fall quiet, and holds the bank to the steps that stand.
func (w *world) audit() {
	w.calm = true
	defer func() { w.calm = false }()
	var stored []engine.Thread
	for range 50 {
		for len(w.flight) > 0 {
			w.deliver(0)
		}
		quiet := true
		stored = nil
		for _, self := range w.parties {
			for thread, err := range w.engine(self).List(w.ctx, threads.Filter{}) {
				if stored = append(stored, must(thread, err)); thread.Pending > 0 {
					quiet = false
					w.check(repair(w.ctx, w.engine(self), thread.Key))
				}
			}
		}
		if quiet {
			w.plot.audit(w, stored)
			return
		}
		w.pass(time.Minute)
	}
	for _, thread := range stored {
		if waiting, _ := w.engine(thread.Key.Self).Pending(w.ctx, thread.Key); len(waiting) > 0 {
			w.complain(fmt.Sprintf("it never falls quiet: %v has failed %d times: %s", thread.Key, waiting[0].Attempts, waiting[0].Failure))
		}
	}
	w.complain("it never falls quiet")
}
