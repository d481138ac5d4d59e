package ledger

import (
	"fmt"
	"slices"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/threads"
)

// A witness sees each message that leaves and each event that is heard.
type witness struct {
	complain func(string)
	events   map[string]bool // By id.
	left     map[charge]bool
	steps    map[charge]threads.Event // The event of each message that was sent or accepted.
}

func newWitness(complain func(string)) *witness {
	return &witness{complain, map[string]bool{}, map[charge]bool{}, map[charge]threads.Event{}}
}

func (w *witness) sent(m threads.Outbound) { w.left[charge{m.Thread, m.ID}] = true }

// heard checks that no step is taken twice. A thread's numbers begin again after a purge.
func (w *witness) heard(e threads.Event) {
	if e.Seq == 0 || w.events[e.ID()] {
		return
	}
	w.events[e.ID()] = true
	if !e.IsStep() {
		return
	}
	step := charge{e.Thread, e.Message.ID}
	if before, twice := w.steps[step]; twice && e.Seq > before.Seq && e.Message.ID != e.Thread.ID {
		w.complain(fmt.Sprintf("%v was applied as event %d, and again as %d", step, before.Seq, e.Seq))
	}
	w.steps[step] = e
}

// complete reports whether nothing is lost: each step that stands was heard of, and each
// message that was committed has left.
func (w *witness) complete(all []engine.Thread) bool {
	for _, thread := range all {
		if slices.ContainsFunc(owed(thread), func(c charge) bool { return w.steps[c].Seq == 0 }) {
			return false
		}
	}
	for step, e := range w.steps {
		if e.Kind == threads.EventSent && !w.left[step] {
			return false
		}
	}
	return true
}
