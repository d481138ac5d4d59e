package engine_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
)

// chaos is one random run.
type chaos struct {
	*rand.Rand
	spec     *fsmspec.Spec // Expanded.
	messages []string      // Their names.
	parties  [2]*party
	faults   int // How many are still to come.
	tamper   func(*message.Message)
	log      []string
	err      error

	newest    [2]int  // The highest order that each party has sent.
	delivered [2]int  // The highest of its orders that reached its peer.
	silent    [2]bool // As of its last call.
	reports   int
	lossy     bool // The network may lose messages, and the parties send them again.
	oracle
}

var padding = map[string]message.JSON{"padding": message.JSON(`"` + strings.Repeat("x", 2100) + `"`)}

func newChaos(t *testing.T, spec *fsmspec.Spec, seed int) *chaos {
	c := &chaos{Rand: rand.New(rand.NewPCG(uint64(seed), 1)), spec: spec.Expanded(), messages: spec.MessageNames(), oracle: newOracle(spec)}
	c.faults, c.lossy = 1+c.IntN(8), c.IntN(3) == 0
	if spec = new(*spec); c.lossy {
		spec.Resend = fsmspec.Resend{After: 10 * time.Minute, For: 3650 * day}
	}
	// A purge ends a thread's life, and with it every promise about the thread.
	a, b := pair(t, spec, configure(func(c *engine.Config) {
		c.Retention.Idle = 36500 * day
		if seed%16 == 1 { // Each message is then stored beside its thread.
			c.Headers = func(*message.Message) map[string]message.JSON { return padding }
		}
	}), func(p *party) {
		if seed%4 == 2 {
			c.chargeEachStep(p)
		}
	})
	c.parties = [2]*party{a, b}
	return c
}

func pick[T any](c *chaos, options ...T) T { return options[c.IntN(len(options))] }

func (c *chaos) fault(chance float64) bool {
	if c.faults == 0 || c.Float64() >= chance {
		return false
	}
	c.faults--
	return true
}

func (c *chaos) run() error {
	speed := pick(c, 0.3, 0.5, 0.7) // A slow network makes more messages cross.
	for range 60 {
		switch i := c.IntN(2); {
		case c.Float64() < speed:
			c.deliver(i)
		case c.fault(0.12):
			c.report(i)
		case c.fault(0.04):
			c.advance(pick(c, 20*time.Minute, 2*time.Hour, 6*day, 31*day))
		case c.IntN(6) == 0:
			c.answerParked(i)
		default:
			c.move(i)
		}
		c.check()
	}
	// With no more faults and no more moves, the run must come to an end by itself.
	c.faults = 0
	for round := 0; c.err == nil && !c.idle(); round++ {
		if round > 200 || c.reports > 500 {
			return errors.New("the run does not end")
		}
		for len(c.parties[0].out)+len(c.parties[1].out) > 0 && c.reports <= 500 {
			c.deliver(c.IntN(2))
		}
		c.check()
		c.advance(pick(c, 20*time.Minute, 2*time.Hour, 31*day))
	}
	if c.err == nil {
		c.err = c.judgeEnd()
	}
	return c.err
}

func (c *chaos) idle() bool {
	return c.allCame() && !slices.ContainsFunc(c.parties[:], func(p *party) bool {
		return len(p.out) > 0 || len(p.stored().Held) > 0 || !p.stored().Deadline.IsZero()
	})
}

// did notes a call. The state may refuse a random one, but nothing else may go wrong.
func (c *chaos) did(i int, what string) func(engine.Result, error) {
	return func(res engine.Result, err error) {
		p := c.parties[i]
		if err := p.note(res, err); err != nil && (!errors.Is(err, problem.InvalidState) || errors.Is(err, problem.Execution)) {
			c.err = err
		}
		if c.silent[i] && len(res.Sent) > 0 {
			c.err = fmt.Errorf("%s sent after it fell silent", p.role)
		}
		for _, sent := range res.Sent {
			m := decode(sent)
			if c.newest[i] = max(c.newest[i], m.Order); m.Report != nil {
				c.reports++
			}
			what += fmt.Sprintf(" [%s #%d %v ack%v]", m.ID, m.Order, m.Received, m.Ack)
		}
		for _, e := range res.Events {
			c.hear(i, e)
		}
		thread := p.stored()
		c.silent[i] = thread.Silent
		c.noteStatus(thread.Status, true)
		if err == nil {
			c.log = append(c.log, fmt.Sprintf("%s %s => %s %v => %s %v", p.role, what, summary(res), res.Events, thread.State, p.ledger().Steps))
		}
	}
}

// allCame reports whether each party's newest message has reached the other. One that has fallen
// silent sends nothing again.
func (c *chaos) allCame() bool {
	return (c.delivered[0] == c.newest[0] || c.silent[0]) && (c.delivered[1] == c.newest[1] || c.silent[1])
}

// balk picks the party, if any, whose handler refuses a step when it is applied again.
func (c *chaos) balk() string { return pick(c, alice, bob, "", "", "", "") }

func (c *chaos) state(p *party) (string, fsmspec.State) {
	role := c.spec.Roles[p.role]
	name := p.stored().State
	if name == "" {
		name = role.Initial
	}
	return name, role.States[name]
}

func (c *chaos) move(i int) {
	p := c.parties[i]
	current, state := c.state(p)
	if len(state.Event) > 0 && c.IntN(2) == 0 {
		event := pick(c, slices.Sorted(maps.Keys(state.Event))...)
		to := pick(c, append(slices.Clone(state.Choose.Event[event]), state.Event[event])...)
		c.did(i, "fires "+event)(p.eng.Fire(p.t.Context(), p.key, event, asks{Balk: c.balk(), Choose: map[string]string{p.key.Self + " " + current: to}}))
		return
	}
	// Most runs begin with one opening, so that they get somewhere.
	if len(state.Send) == 0 || c.newest[i] == 0 && c.newest[1-i] > 0 && p.stored().Cause == nil && len(p.stored().Trail) == 0 && c.IntN(8) > 0 {
		return
	}
	draft := engine.Draft{Name: pick(c, slices.Sorted(maps.Keys(state.Send))...)}
	if draft.Name == "mate" && c.IntN(4) > 0 {
		draft.Name = "move"
	}
	if slices.Contains(c.spec.Wins, draft.Name) && c.IntN(3) > 0 {
		return // Most runs should get somewhere first.
	}
	// The receiver's handler names a state in which it is sure to have stood.
	scopes := []string{"m", "m", "p", c.spec.Roles[p.peer.role].Initial, "here"}
	body := asks{Balk: c.balk(), Choose: c.choices(p, current, draft.Name)}
	switch {
	case c.fault(0.12):
		body.Refuse = pick(c, append(slices.Sorted(maps.Keys(c.spec.Codes)), problem.Code("e."+pick(c, scopes...)+".no"))...)
	case c.fault(0.14):
		body.Warn = problem.Code("w." + pick(c, scopes...) + pick(c, ".now", ".later"))
	case c.fault(0.05):
		draft.Expires = p.clock().Now().Add(pick(c, -time.Second, time.Minute))
	}
	draft.Body = body
	c.did(i, "sends "+draft.Name)(p.try(draft))
}

// choices picks where a message leads its sender, and has its receiver choose a
// counterpart wherever one is listed.
func (c *chaos) choices(p *party, from, name string) map[string]string {
	state := c.spec.Roles[p.role].States[from]
	to := pick(c, append(slices.Clone(state.Choose.Send[name]), state.Send[name])...)
	choices, counterparts := map[string]string{p.key.Self + " " + from: to}, c.spec.Counterparts(p.peer.role, to)
	for from, state := range c.spec.Roles[p.peer.role].States {
		for _, to := range state.Choose.Receive[name] {
			if slices.Contains(counterparts, to) {
				choices[p.peer.key.Self+" "+from] = to
			}
		}
	}
	return choices
}

func (c *chaos) report(i int) {
	p := c.parties[i]
	scope := pick(c, append(slices.Sorted(maps.Keys(c.spec.Roles[p.role].States)), "m", "m", "p")...)
	code := problem.Code(pick(c, "e.", "e.", "w.") + scope + pick(c, ".now", ".later"))
	res, err := p.eng.Report(p.t.Context(), p.key, problem.New(code))
	if err != nil {
		c.faults++
	}
	c.did(i, "reports")(res, err)
}

func (c *chaos) answerParked(i int) {
	p := c.parties[i]
	if parked := p.stored().Parked; len(parked) > 0 {
		state, _ := c.state(p)
		scope := pick(c, "", "m", problem.Scope(state))
		c.did(i, "escalates")(p.eng.Escalate(p.t.Context(), p.key, pick(c, parked...).ID, scope))
	}
}

func (c *chaos) advance(d time.Duration) {
	c.parties[0].clock().Add(d)
	for i, p := range c.parties {
		c.did(i, "waits "+d.String())(p.eng.Sweep(p.t.Context()))
	}
}

// deliver takes one of party i's messages off the wire: mostly the oldest.
func (c *chaos) deliver(i int) {
	p := c.parties[i]
	if len(p.out) == 0 {
		return
	}
	n := pick(c, 0, 0, c.IntN(len(p.out)))
	m := decode(p.out[n])
	if c.IntN(10) > 0 { // Otherwise it will come again.
		p.out = slices.Delete(p.out, n, n+1)
	}
	if c.lossy && !c.silent[i] && c.fault(0.1) {
		c.lost, c.log = true, append(c.log, "lost "+m.ID)
		return
	}
	plaintext := m.Plaintext
	if c.tamper != nil {
		c.tamper(m)
		plaintext = message.JSON(must(m.Encode(message.Limits{})))
	}
	c.delivered[i] = max(c.delivered[i], m.Order)
	c.did(1-i, "gets "+m.ID)(p.peer.receive(p.key.Self, string(plaintext)))
}
