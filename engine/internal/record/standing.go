package record

import (
	"time"

	"github.com/parley-engine/parley/threads"
)

// A Past says which of the steps that have left the trail still stand, by the
// numbers of the events that told of them.
type Past struct {
	// Since is when the first of them was taken. An event from before that is of an
	// earlier thread with the same id.
	Since time.Time
	// Undone has the numbers of the steps that were taken back.
	Undone Spans
}

// maxUndone bounds [Past.Undone]. Past it, the steps between its two oldest spans
// count as taken back too: an answer to one is refused, which is the safe side.
const maxUndone = 32

// NoteUndone notes that the steps with these event numbers no longer stand.
func (p *Past) NoteUndone(events Span) {
	if p.Undone = p.Undone.With(events); len(p.Undone) > maxUndone {
		p.Undone = p.Undone.With(Span{p.Undone[0].From, p.Undone[1].To})
	}
}

// Stands reports whether the step that an event told of is in effect, and whether it is the newest.
func (t *Thread) Stands(e *threads.Event) (stands, newest bool) {
	id := ""
	if e.Message != nil {
		id = e.Message.ID
	}
	s := t.NewestWhere(func(s *Step) bool {
		// A step that was stored in format 1 has no event number.
		return (s.Event == e.Seq || s.Event == 0) && s.Kind == e.Kind && s.Name == e.Name && s.At.Equal(e.At) && s.Message.ID() == id
	})
	if s != nil {
		return true, s == t.Newest()
	}
	return e.Seq <= t.Base.Event && Reached(t.Past.Since, e.At) && !t.Past.Undone.Has(e.Seq), false
}

// Standing sums up all the steps in effect.
func (t *Thread) Standing() Base { return t.SumUp(len(t.Trail)) }

// SumUp sums up the steps in effect, up to the first n of the trail. It begins at the point
// where it can, so that a thread that often commits adds each step once.
func (t *Thread) SumUp(n int) Base {
	all, first := t.Base, t.StepsToPoint()
	if first > n {
		first = 0
	} else if first > 0 {
		all = t.Point.Base
	}
	for i := first; i < n; i++ {
		all = all.with(&t.Trail[i])
	}
	return all
}
