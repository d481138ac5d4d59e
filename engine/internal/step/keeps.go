package step

import (
	"iter"
	"maps"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/keeps"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// An error says in a header just which messages its sender keeps, where its scope alone would not (rules 8 and 29).

// AddKeeps gives a message that header.
func AddKeeps(m *message.Message, header keeps.Header) {
	all := map[string]message.JSON{} // The message's own may be the host's.
	maps.Copy(all, m.Headers)
	all[keeps.Name(m.Dialect == message.Aries)], m.Headers = message.JSON(header.JSON()), all
}

// KeepsOf reads it. One that is malformed counts as missing.
func KeepsOf(m *message.Message) (keeps.Header, bool) {
	return keeps.Parse(string(m.Headers[keeps.Name(m.Dialect == message.Aries)]))
}

// A cut is the steps up to one message of ours and up to one of the peer's, each given by its Seq.
// Messages that crossed stand in a different order on each side, so one Seq would not do.
type cut struct{ sent, received int64 }

// has counts every local event, since the peer has no say in those.
func (c cut) has(s *record.Step) bool {
	return s.Kind == threads.EventFired || s.Kind == threads.EventSent && s.Seq <= c.sent || s.Kind == threads.EventReceived && s.Seq <= c.received
}

// cuts yields the cuts that have the given digest, with the most steps first. None goes back past
// the point or the trail, and none has a message of ours that the report crossed.
func (r *run) cuts(report *message.Message, digest keeps.Digest) iter.Seq[cut] {
	type end struct {
		seq int64
		sum keeps.Digest
	}
	t := r.t
	fixed := t.Base
	if t.Point.Seq > fixed.Seq {
		fixed = t.Point.Base
	}
	ends := map[threads.EventKind][]end{threads.EventSent: {{fixed.Seq, 0}}, threads.EventReceived: {{fixed.Seq, 0}}}
	for i := t.StepsToPoint(); i < len(t.Trail); i++ {
		if s := &t.Trail[i]; s.Kind != threads.EventFired && !r.crossed(report, s.Order) {
			ends[s.Kind] = append(ends[s.Kind], end{s.Seq, ends[s.Kind][len(ends[s.Kind])-1].sum + s.Digest()})
		}
	}
	sent, received := ends[threads.EventSent], ends[threads.EventReceived]
	return func(yield func(cut) bool) {
		for i := len(sent) - 1; i >= 0; i-- {
			for j := len(received) - 1; j >= 0; j-- {
				if fixed.Digest+sent[i].sum+received[j].sum == digest && !yield(cut{sent[i].seq, received[j].seq}) {
					return
				}
			}
		}
	}
}

// keepOnly takes back the messages after a cut, and reports whether all the others still fit.
func (r *run) keepOnly(kept cut, digest keeps.Digest) (bool, error) {
	err := r.remove(removal{named: func(s record.Step) bool { return !kept.has(&s) }})
	return err == nil && r.t.Standing().Digest == digest, err
}

// followKeeps goes back to just the messages that the peer's error keeps, and reports whether it could.
func (r *run) followKeeps(m *message.Message, named keeps.Header) (bool, error) {
	for kept := range r.cuts(m, named.Digest) {
		r.dropDeferred(0)
		return r.keepOnly(kept, named.Digest)
	}
	return false, nil
}

// withdraw tells the peer of messages that we alone have dropped, when steps were applied again.
func (r *run) withdraw(refusal *problem.Report) error {
	if refusal == nil || r.t.Silent() {
		return nil
	}
	if r.env.Limits.CheckReport(refusal) != nil {
		refusal = problem.New(problem.OutOfSync)
	}
	return r.raise(withScope(refusal, problem.Scope(r.t.State)), reason{withdraws: true, reopens: true})
}
