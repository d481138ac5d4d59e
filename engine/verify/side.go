package verify

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A side is all that one party has at some point of a run.
type side struct {
	hash   digest
	record threads.Record // With version 0 if there is no thread.
	marks  []threads.Mark
	ids    int

	state    string
	status   threads.Status
	messages []string // Those in effect, as a name, a tab and an id, in order of id.
	repeats  int      // How often its most repeated own transition is in effect.
	scopes   []problem.Scope
	errors   record.Window
	gap      bool
	orders   record.Orders
	resend   time.Time
	// shape is a hash of the side without its ids, orders and times.
	shape digest

	deadline, holdEnds, due time.Time
}

// summarise returns the side that a thread stands for. What no rule reads is left
// out, so that more runs meet.
func (p *party) summarise(t *record.Thread, marks []threads.Mark) *side {
	t.Events, t.Touched, t.Errors.Accepted, t.PeerDeadline = 0, epoch, 0, time.Time{}
	t.Past, t.Base.Event = record.Past{}, 0
	for i := range t.Trail {
		t.Trail[i].Event = 0
	}
	for i := range t.Visits {
		t.Visits[i].Base.Event = 0
	}
	if t.Begun {
		t.Cause = nil
	}
	s := &side{
		record: p.codec.Encode(t), marks: marks, ids: p.ids, state: cmp.Or(t.State, p.spec.Initial), status: t.Status, errors: t.Errors,
		orders: t.Orders, deadline: t.Wait.Deadline, resend: t.Wait.Resend, holdEnds: t.HoldEnds(), due: t.NextTick(), gap: !t.ShowGap.IsZero(),
	}
	exact := append(hash(s.record.Value).appendTo(make([]byte, 0, 256)), t.Status...)
	for _, mark := range marks {
		exact = appendInts(append(exact, mark.ID...), int(mark.Value))
	}
	s.hash = hash(string(exact))

	shape := appendBools(append(append(exact[:0], t.Status...), t.State...), t.Begun, t.Silent(), t.Wait.Asked)
	shape = appendInts(shape, len(t.Trail), t.Errors.Errors, t.Errors.Row, t.Errors.Timeouts, len(t.Errors.Recent), int(t.Wait.Interval/time.Second), t.Wait.Overdue)
	for line := range strings.Lines(t.Data) {
		transition, id, _ := strings.Cut(line[:len(line)-1], "\t")
		shape = append(shape, line[:len(transition)+1]...)
		if !strings.HasPrefix(line, string(threads.EventReceived)) {
			s.repeats = max(s.repeats, strings.Count(t.Data, line[:len(transition)+1]))
		}
		if id != "" {
			s.messages = append(s.messages, line[strings.LastIndexByte(transition, ' ')+1:len(line)-1])
		}
	}
	s.shape = hash(string(shape))
	slices.SortFunc(s.messages, func(a, b string) int { return strings.Compare(idOf(a), idOf(b)) })

	if t.Status.Open() && t.Protocol != "" {
		s.scopes = append(make([]problem.Scope, 0, 8), problem.ScopeMessage, problem.ScopeProtocol)
		for _, state := range p.states {
			if _, visited := t.StoodIn(state); visited {
				s.scopes = append(s.scopes, problem.Scope(state))
			}
		}
	}
	return s
}

func idOf(message string) string { return message[strings.IndexByte(message, '\t')+1:] }
