package ledger

import (
	"fmt"
	"strings"
	"time"

	"github.com/parley-engine/parley/threads"
)

// A witness sees each message that leaves, each event that is heard and each call that
// returns. Lines of different replicas overtake each other, so what one implies of
// another becomes a claim, which is judged at the next audit.
type witness struct {
	complain func(string)
	events   map[string]bool // By id.
	left     map[charge]bool
	steps    map[charge]threads.Event // The event of each message that was sent or accepted.
	// A thread's numbers begin again after a purge, which ends one of its lives.
	births   map[threads.Key][]time.Time
	numbered map[number]int // How many events have had each.
	claims   []claim
}

type number struct {
	thread threads.Key
	seq    int64
}

// A claim must hold once all that was committed before it has been delivered.
type claim func(stored lookup) (fault string)

// A lookup reports whether the store has a message's thread, and its id as seen there.
type lookup func(charge) (thread, seen bool)

func newWitness(complain func(string)) *witness {
	return &witness{
		complain: complain, events: map[string]bool{}, left: map[charge]bool{}, steps: map[charge]threads.Event{},
		births: map[threads.Key][]time.Time{}, numbered: map[number]int{},
	}
}

func (w *witness) expect(holds func(lookup) bool, format string, args ...any) {
	w.claims = append(w.claims, func(stored lookup) string {
		if holds(stored) {
			return ""
		}
		return fmt.Sprintf(format, args...)
	})
}

func (w *witness) expectHeard(step charge, why string) {
	w.expect(func(lookup) bool { return w.steps[step].Seq > 0 }, "%v %s, but no event tells of it", step, why)
}

// expectStored allows for a purge, if the thread was known early enough to have had one.
func (w *witness) expectStored(message charge, why string) {
	w.expect(func(stored lookup) bool {
		thread, seen := stored(message)
		births := w.births[message.Thread]
		return seen || len(births) > 1 || !thread && len(births) == 1 && realClock.Since(births[0]) >= idle
	}, "%v %s, but the store lacks it", message, why)
}

func (w *witness) sent(m threads.Outbound) {
	step := charge{m.Thread, m.ID}
	if !w.left[step] && strings.HasPrefix(string(m.Type), "https://example.com/") {
		w.expectHeard(step, "left")
	}
	w.left[step] = true
}

func (w *witness) returned(p promise) {
	for _, id := range p.Events {
		w.expect(func(lookup) bool { return w.events[id] }, "a call returned the event %s, but no listener heard it", id)
	}
	if p.Seen != nil {
		w.expectStored(*p.Seen, "was called a duplicate")
	}
}

func (w *witness) heard(e threads.Event) {
	if e.Seq == 0 || w.events[e.ID()] {
		return
	}
	w.events[e.ID()] = true
	w.count(e)
	if !e.IsStep() || e.Message == nil {
		return
	}
	step := charge{e.Thread, e.Message.ID}
	if before, twice := w.steps[step]; twice && step.Message != e.Thread.ID { // Each opening has the thread's id.
		w.expect(func(lookup) bool { return w.life(before) != w.life(e) }, "%v was applied as event %d, and again as %d", step, before.Seq, e.Seq)
	}
	w.steps[step] = e
	w.expectStored(step, "was a step")
	if e.Kind == threads.EventSent {
		w.expect(func(lookup) bool { return w.left[step] }, "%v was committed, but never left", step)
	}
}

// count holds each life of a thread to the numbers 1, 2, 3 and so on. A lost event leaves
// a gap, and a lost commit has its numbers given again.
func (w *witness) count(e threads.Event) {
	if e.Seq == 1 {
		for _, birth := range w.births[e.Thread] {
			if birth.Sub(e.At).Abs() < idle {
				w.complain(fmt.Sprintf("%v began twice, with no time for a purge between", e.Thread))
			}
		}
		w.births[e.Thread] = append(w.births[e.Thread], e.At)
	}
	this, previous := number{e.Thread, e.Seq}, number{e.Thread, e.Seq - 1}
	w.numbered[this]++
	if n := w.numbered[this]; e.Seq > 1 && w.numbered[previous] < n {
		w.expect(func(lookup) bool { return w.numbered[previous] >= n }, "%v has more events numbered %d than %d", e.Thread, e.Seq, previous.seq)
	}
}

// life returns how often an event's thread had begun by then.
func (w *witness) life(e threads.Event) (n int) {
	for _, birth := range w.births[e.Thread] {
		// A call reads the clock before it knows its number, so it may be a little early.
		if birth.Before(e.At.Add(lease / 2)) {
			n++
		}
	}
	return n
}

// takeClaims returns those made since it was last called.
func (w *witness) takeClaims() (claims []claim) {
	claims, w.claims = w.claims, nil
	return claims
}

func (w *witness) judge(claims []claim, stored lookup) {
	for _, claim := range claims {
		if fault := claim(stored); fault != "" {
			w.complain(fault)
		}
	}
}
