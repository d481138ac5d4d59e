package verify

import (
	"context"
	"fmt"
	"slices"

	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/internal/keeps"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A dishonest peer is no engine: it writes what it likes. So this search has one party alone,
// which it takes from the honest runs at each place past a point of no return.

// A victim is a party with the run that led to it, and what was forged since.
type victim struct {
	party  int
	side   *side
	now    instant
	ids    int // How many its peer has used.
	path   *path
	forged []string
}

// committed gathers victims. Two are alike if they differ only in steps before the party's last
// final message, since no forgery can ask for less than to take that back.
type committed struct {
	victims []victim
	met     map[likeness]bool
}

type likeness struct {
	party, final, errors, waiting int
	steps                         string // The transitions from that message on.
	at                            *roleState
	status                        threads.Status
	disputed, silent              bool
}

func (c *committed) add(parties [2]*party, v *visit) {
	for i, s := range v.sides {
		if s.final > 0 {
			c.admit(parties[i], victim{party: i, side: s, now: v.now, ids: v.sides[1-i].ids, path: v.path})
		}
	}
}

func (c *committed) admit(p *party, v victim) {
	s, first := v.side, max(lastSent(p, v.side, v.side.final), 0)
	var steps hasher
	for i := first; i < s.history.len(); i++ {
		steps.int(s.history.transition(i))
	}
	like := likeness{v.party, s.final - first, s.errors.Errors, len(s.waiting), string(steps), s.at, s.status, s.disputed, s.errors.Tripped}
	if c.met == nil {
		c.met = map[likeness]bool{}
	}
	if !c.met[like] {
		c.met[like], c.victims = true, append(c.victims, v)
	}
}

// cheat sends each victim all that can be forged, up to so many messages in a row, or lets its wait run out.
func (x *explorer) cheat(ctx context.Context, most int) error {
	for i := 0; i < len(x.committed.victims) && len(x.committed.victims[i].forged) < most && x.within(ctx); i++ {
		v := x.committed.victims[i]
		x.committed.victims[i] = victim{}
		inputs, err := x.forgeries(&v)
		if err != nil {
			return err
		}
		for _, in := range inputs {
			result, err := x.crew[0].actors[v.party].step(v.side, in)
			if err != nil {
				return err
			} else if result == nil {
				continue
			}
			next := v
			next.side, next.now, next.ids, next.forged = result.side, in.now, v.ids+1, append(slices.Clip(v.forged), x.forgedLine(&v, in))
			if !result.side.keeps(v.side) {
				at := subject{role: x.parties[v.party].role, state: v.side.at.name}
				x.sight(sighting{kind: PastPoint, party: v.party, state: at.state, about: []subject{at}, path: v.path, forged: next.forged})
			} else if len(next.forged) < most {
				x.committed.admit(x.parties[v.party], next)
			}
		}
	}
	return nil
}

func (x *explorer) forgedLine(v *victim, in input) string {
	role := x.parties[v.party].role
	if in.packet == nil {
		return role + " hears nothing, and its wait runs out"
	}
	return fmt.Sprintf("%s gets the forged %s", role, in.packet.message.Plaintext)
}

// forgeries returns the inputs to try on a victim.
func (x *explorer) forgeries(v *victim) (inputs []input, err error) {
	p, peer, s := x.parties[v.party], x.parties[1-v.party], v.side
	if s.due != 0 {
		inputs = append(inputs, input{kind: wait, now: max(v.now, s.due)})
	}
	for _, draft := range slices.Concat(x.forgedReports(v), forgedMessages(peer)) {
		for _, order := range forgedOrders(p, s) {
			m := draft
			m.Dialect, m.ID, m.Order, m.Received = p.protocol.Dialect, idText(peer.index, v.ids+1), order.Order, order.Received
			if m.Report == nil || m.Dialect == message.Aries {
				m.Thid = threadID
			} else {
				m.Pthid = threadID
			}
			plaintext, err := m.Encode(message.Limits{})
			if err != nil {
				return nil, err
			}
			decoded, err := message.Decode(plaintext, message.Limits{})
			if err != nil {
				return nil, err
			}
			inputs = append(inputs, input{kind: deliver, packet: peer.newPacket(decoded, ""), now: v.now})
		}
	}
	return inputs, nil
}

// forgedOrders returns the order headers to try: none, and the next order with the claim to have seen
// nothing, all but the last message before the point, or everything. The last leaves a gap too.
func forgedOrders(p *party, s *side) []message.Message {
	all := []message.Message{{}}
	if !p.protocol.Sequenced {
		return all
	}
	claim := func(order, seen int) {
		all = append(all, message.Message{Order: order, Received: []message.ReceivedOrders{{ID: p.self, Last: seen}}})
	}
	beforePoint := 0
	if last := lastSent(p, s, s.final); last >= 0 {
		beforePoint = s.packets[last].order - 1
	}
	for _, seen := range slices.Compact([]int{0, beforePoint, s.sent}) {
		claim(s.taken+1, seen)
	}
	claim(s.taken+2, s.sent)
	return all
}

// lastSent returns the place of the newest message that a party sent among its first n steps, or -1.
func lastSent(p *party, s *side, n int) int {
	for i := n - 1; i >= 0; i-- {
		if p.transitions[s.history.transition(i)].kind == threads.EventSent {
			return i
		}
	}
	return -1
}

// forgedReports returns errors of every scope, and errors that name a point at every place in the history.
func (x *explorer) forgedReports(v *victim) (reports []message.Message) {
	p, peer, s := x.parties[v.party], x.parties[1-v.party], v.side
	add := func(code string, about int) *message.Message {
		m := message.Message{Dialect: p.protocol.Dialect, Type: message.ReportType, Report: problem.New(problem.Code(code))}
		if p.protocol.Dialect == message.Aries {
			m.Type = message.AriesReportType
		}
		if about >= 0 && m.Dialect == message.Aries {
			m.Pthid = s.history.id(about).text()
		} else if about >= 0 {
			m.Ack = []string{s.history.id(about).text()}
		}
		reports = append(reports, m)
		return &reports[len(reports)-1]
	}
	final, newest := lastSent(p, s, s.final), lastSent(p, s, s.history.len())
	for _, about := range slices.Compact([]int{final, newest}) {
		add(failMessage, about)
	}
	for _, code := range []string{failProtocol, string(problem.TooLate), string(problem.MaxErrorsExceeded), injected(problem.SorterWarning, problem.ScopeProtocol)} {
		add(code, newest)
	}
	for _, at := range peer.states {
		add(at.code, newest)
	}
	for sum := range p.digests(s.history) {
		step.AddKeeps(add(peer.states[0].code, newest), keeps.Header{State: peer.protocol.Initial, Digest: sum})
		for _, state := range peer.protocol.Commits {
			step.AddKeeps(add(failProtocol, newest), keeps.Header{State: state, Digest: sum})
		}
	}
	return reports
}

// forgedMessages returns each message that the peer's role ever sends.
func forgedMessages(peer *party) (messages []message.Message) {
	for _, name := range peer.protocol.Names(threads.EventSent) {
		m := message.Message{Type: peer.protocol.Type(name), Body: "{}", Thid: threadID}
		peer.protocol.Complete(name, &m)
		messages = append(messages, m)
	}
	return messages
}
