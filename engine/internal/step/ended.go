package step

import (
	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// What still reaches a thread that has ended (rule 14).

// canStep reports whether the thread can take a step. A completed one can, between final states.
func (r *run) canStep() bool {
	return r.p != nil && (r.t.Status.Open() || r.t.Status == threads.Completed && r.isFinal(r.t.State) && !r.t.Silent() && r.t.Dispute == nil)
}

// lastWord returns our newest message that matches, among the step that completed the
// thread and those after it. The peer may not have completed, so these can still be taken back.
func (r *run) lastWord(match func(*record.Step) bool) *record.Step {
	for i := len(r.t.Trail) - 1; i >= 0 && r.t.Status == threads.Completed && r.t.Dispute == nil; i-- {
		s := &r.t.Trail[i]
		if s.Kind == threads.EventSent && match(s) {
			return s
		}
		if !r.isFinal(s.From) {
			break
		}
	}
	return nil
}

// reopenedBy reports whether an error reaches a completed thread all the same.
func (r *run) reopenedBy(m *message.Message, subject int64) bool {
	return r.lastWord(func(s *record.Step) bool { return s.Seq == subject || r.crossed(m, s.Order) }) != nil
}

// late shows the host a report that has no effect.
func (r *run) late(m *message.Message) {
	r.emit(threads.Event{Kind: threads.EventLate, Message: m, Cause: r.causeOf(m, true)})
}
