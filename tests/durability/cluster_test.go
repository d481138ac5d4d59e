package durability

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/threads"
)

// window is how many tasks a replica has in hand at once.
const window = 16

// A cluster is replicas on one store, with the test as their network and witness.
type cluster struct {
	*rand.Rand
	t        *testing.T
	url      string
	replicas []*replica
	lines    chan line
	queue    []task
	tasks    int
	elapsed  time.Duration
	// route turns a sent message into deliveries.
	route func(threads.Outbound)

	started         []string
	sent            map[threads.Key]map[string]bool // What left through a transport.
	returned        map[threads.Key][]string        // The ids of messages whose call returned.
	events          map[threads.Key]map[int64]threads.Event
	kills, failures int
	lastFailure     string
}

func newCluster(t *testing.T, url string, size int) *cluster {
	c := &cluster{
		Rand: rand.New(rand.NewPCG(1, 2)), t: t, url: url, lines: make(chan line),
		sent: map[threads.Key]map[string]bool{}, returned: map[threads.Key][]string{}, events: map[threads.Key]map[int64]threads.Event{},
	}
	c.route = c.deliver
	for range size {
		c.replicas = append(c.replicas, startReplica(t, url, c.lines))
	}
	return c
}

func (c *cluster) start(id string) {
	c.started, c.queue = append(c.started, id), append(c.queue, task{Start: id})
}

func (c *cluster) deliver(m threads.Outbound) { c.queue = append(c.queue, task{Receive: &m}) }

func (c *cluster) give(r *replica, t task) {
	c.tasks++
	t.N = c.tasks
	r.busy[t.N] = t
	r.In <- t
}

func (c *cluster) sweepAll() {
	for _, r := range c.replicas {
		c.give(r, task{Elapsed: c.elapsed})
	}
}

func (c *cluster) kill(r *replica) {
	if !r.dying {
		r.dying, c.kills = true, c.kills+1
		must(0, r.Kill())
	}
}

// step hands out tasks and takes one line. It returns false if there is nothing to wait for.
func (c *cluster) step() bool {
	for len(c.queue) > 0 {
		r := slices.MinFunc(c.replicas, func(a, b *replica) int { return len(a.busy) - len(b.busy) })
		if len(r.busy) >= window {
			break
		}
		c.give(r, c.queue[0])
		c.queue = c.queue[1:]
	}
	if !slices.ContainsFunc(c.replicas, func(r *replica) bool { return len(r.busy) > 0 || r.dying }) {
		return false
	}
	switch l := <-c.lines; {
	case l.gone:
		c.replace(l.from)
	case l.Sent != nil:
		if c.sent[l.Sent.Thread] == nil {
			c.sent[l.Sent.Thread] = map[string]bool{}
		}
		c.sent[l.Sent.Thread][l.Sent.ID] = true
		c.route(*l.Sent)
	case l.Event != nil:
		c.hear(*l.Event)
	default:
		c.finish(l)
	}
	return true
}

func (c *cluster) replace(dead *replica) {
	if !dead.dying {
		c.t.Fatal("a replica died by itself")
	}
	for _, t := range dead.busy {
		c.queue = append(c.queue, t)
	}
	c.replicas[slices.Index(c.replicas, dead)] = startReplica(c.t, c.url, c.lines)
}

func (c *cluster) finish(l line) {
	t := l.from.busy[l.Done]
	delete(l.from.busy, l.Done)
	switch {
	case l.Failure != "":
		if c.failures, c.lastFailure = c.failures+1, l.Failure; c.failures > 100_000 {
			c.t.Fatal(l.Failure)
		}
		c.queue = append(c.queue, t)
	case t.Receive != nil:
		key := threads.Key{Self: t.Receive.To, ID: t.Receive.Thread.ID}
		c.returned[key] = append(c.returned[key], t.Receive.ID)
	}
}

func (c *cluster) hear(e threads.Event) {
	if c.events[e.Thread] == nil {
		c.events[e.Thread] = map[int64]threads.Event{}
	}
	if before, again := c.events[e.Thread][e.Seq]; again && (before.String() != e.String() || e.Message != nil && before.Message.ID != e.Message.ID) {
		c.t.Errorf("%v: event %d was %v, and came again as %v", e.Thread, e.Seq, before, e)
	}
	c.events[e.Thread][e.Seq] = e
}

// drain runs until no thread has anything to deliver, letting dead replicas' leases run out.
func (c *cluster) drain(eng *engine.Engine) {
	for round := 0; ; round++ {
		for c.step() {
		}
		pending := 0
		for thread, err := range eng.List(c.t.Context(), threads.Filter{}) {
			pending += must(thread, err).Pending
		}
		if pending == 0 {
			return
		} else if round == 50 {
			c.t.Fatalf("%d deliveries are stuck; the last failure was %q", pending, c.lastFailure)
		}
		c.elapsed += time.Minute
		c.sweepAll()
	}
}

// audit holds the store to all that the test has witnessed, and counts the exchanges by status.
func (c *cluster) audit(eng *engine.Engine, store threads.Store) map[threads.Status]int {
	statuses := map[threads.Status]int{}
	for _, id := range c.started {
		a, ours := stored(c.t, eng, applicant, id)
		b, theirs := stored(c.t, eng, college, id)
		if a.Status != b.Status || !slices.Equal(ours, theirs) || a.Errors != b.Errors {
			c.t.Errorf("%s: %s %v after %d errors, against %s %v after %d", id, a.Status, ours, a.Errors, b.Status, theirs, b.Errors)
		}
		if a.Status == threads.Completed && (len(ours) != 6 || a.Errors != 1) {
			c.t.Errorf("%s completed with the steps %v and %d errors", id, ours, a.Errors)
		}
		statuses[a.Status]++
		c.auditIDs(store, a.Key)
		c.auditIDs(store, b.Key)
		c.auditEvents(a)
		c.auditEvents(b)
	}
	return statuses
}

// auditIDs checks that each call that returned, and each message that left, was committed.
func (c *cluster) auditIDs(store threads.Store, key threads.Key) {
	ids := slices.Clone(c.returned[key])
	for id := range c.sent[key] {
		ids = append(ids, id)
	}
	slices.Sort(ids)
	ids = slices.Compact(ids)
	if _, marks, err := store.Load(c.t.Context(), key, ids); err != nil || len(marks) != len(ids) {
		c.t.Errorf("%v has %d of the %d ids that were witnessed: %v", key, len(marks), len(ids), err)
	}
}

// auditEvents checks that no event is missing, no message was taken twice, each
// committed message left, and each error was counted once.
func (c *cluster) auditEvents(thread engine.Thread) {
	events, taken := c.events[thread.Key], map[string]bool{}
	errors, timeouts := 0, 0
	for seq := int64(1); seq <= int64(len(events)); seq++ {
		e, heard := events[seq]
		if !heard {
			c.t.Errorf("%v: event %d never came", thread.Key, seq)
		}
		if e.Kind != threads.EventSent && e.Kind != threads.EventReceived && e.Kind != threads.EventError {
			continue
		}
		if taken[e.Message.ID] {
			c.t.Errorf("%v took %s twice", thread.Key, e.Message.ID)
		}
		taken[e.Message.ID] = true
		if e.Message.From == thread.Key.Self && !c.sent[thread.Key][e.Message.ID] {
			c.t.Errorf("%v committed %s, which never left", thread.Key, e.Message.ID)
		}
		if e.Cause != nil {
			if errors++; e.Cause.Timeout {
				timeouts++
			}
		}
	}
	if errors != thread.Errors || timeouts > 1 {
		c.t.Errorf("%v counts %d errors, but had %d, of which %d timeouts", thread.Key, thread.Errors, errors, timeouts)
	}
}
