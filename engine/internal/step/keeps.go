package step

import (
	"fmt"
	"iter"
	"strconv"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// An error says just which messages its sender keeps, where its scope alone would not (rules 8 and 29).

// Keeps is the header that says so. The zero value is a party that keeps nothing.
type Keeps struct {
	State  string // Where those messages leave the sender.
	Digest record.Digest
}

// longestState bounds a state's name that we keep from the peer.
const longestState = 256

func keepsHeader(dialect message.Dialect) string {
	if dialect == message.Aries {
		return "~keeps"
	}
	return "keeps"
}

// AddTo gives a report the header.
func (k Keeps) AddTo(m *message.Message) {
	w := jsonx.Writer("{")
	w.String("state", k.State)
	w.String("digest", fmt.Sprintf("%08x", uint32(k.Digest)))
	if m.Headers == nil {
		m.Headers = map[string]message.JSON{}
	}
	m.Headers[keepsHeader(m.Dialect)] = message.JSON(w) + "}"
}

// KeepsOf reads the header of a report. One that is malformed counts as missing.
func KeepsOf(m *message.Message) (Keeps, bool) {
	header := string(m.Headers[keepsHeader(m.Dialect)])
	state, _ := jsonx.String(jsonx.Member(header, "state"))
	text, _ := jsonx.String(jsonx.Member(header, "digest"))
	digest, err := strconv.ParseUint(text, 16, 32)
	if err != nil || len(state) > longestState || !problem.Scope(state).Valid() {
		return Keeps{}, false
	}
	return Keeps{state, record.Digest(digest)}, true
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
func (r *run) cuts(report *message.Message, digest record.Digest) iter.Seq[cut] {
	type end struct {
		seq int64
		sum record.Digest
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
func (r *run) keepOnly(kept cut, digest record.Digest) (bool, error) {
	err := r.remove(removal{named: func(s record.Step) bool { return !kept.has(&s) }})
	return err == nil && r.t.Standing().Digest == digest, err
}

// followKeeps goes back to just the messages that the peer's error keeps, and reports whether it could.
func (r *run) followKeeps(m *message.Message, named Keeps) (bool, error) {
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
