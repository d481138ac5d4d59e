package step

import (
	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/threads"
)

// A mark is what a thread remembers of a message id for its whole life (rule 3).

// MarkIDs appends to ids the message ids whose marks the step needs for an input,
// in each form under which a thread might have them.
func MarkIDs(ids []string, in Input) []string {
	add := func(more ...string) {
		for _, id := range more {
			if id == "" {
				continue
			}
			ids = append(ids, id)
			if folded := ident.Fold(id); folded != id {
				ids = append(ids, folded)
			}
		}
	}
	switch in := in.(type) {
	case Receive:
		m := in.Message
		add(m.ID)
		add(m.Ack...)
		add(m.PleaseAck...)
		if m.Report != nil {
			add(m.Thid, m.Pthid, reportUnderThreadID, aboutOf(m))
		} else if mayReuseThreadID(m) {
			add(byContent(digest(m)))
		}
	case StartUnder:
		add(in.First.ID)
	case Start:
		add(in.First.ID)
	case Send:
		add(in.ID)
	case Tied:
		return MarkIDs(ids, in.Input)
	case Signal:
		add(in.ID)
	}
	return ids
}

// markOf returns the thread's mark for a message id.
func (r *run) markOf(id string) (record.Mark, bool) {
	id = r.t.MarkID(id)
	for _, marks := range [...][]threads.Mark{r.marks, r.Marks} {
		for _, mark := range marks {
			if mark.ID == id {
				return record.Mark(mark.Value), true
			}
		}
	}
	return 0, false
}

func (r *run) mark(id string, mark record.Mark) {
	r.Marks = append(r.Marks, threads.Mark{ID: r.t.MarkID(id), Value: int64(mark)})
	if r.t.TakeoverSeq > 0 { // A report finds its thread by the id itself.
		r.Marks = append(r.Marks, threads.Mark{ID: r.t.Fold(id), Value: int64(mark)})
	}
}
