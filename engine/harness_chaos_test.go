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
	"github.com/parley-engine/parley/internal/instep"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

var errOutOfStep = errors.New("the parties are out of step")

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

	newest    [2]int            // The highest order that each party has sent.
	delivered [2]int            // The highest of its orders that reached its peer.
	silent    [2]bool           // As of its last call.
	tooLate   bool              // An error reached a party that had finished.
	data      map[string]string // The data that went with each list of steps, by party.
	reports   int

	compared, excused int
}

var padding = map[string]message.JSON{"padding": message.JSON(`"` + strings.Repeat("x", 2100) + `"`)}

func newChaos(t *testing.T, spec *fsmspec.Spec, seed int) *chaos {
	// A purge ends a thread's life, and with it every promise about the thread.
	a, b := pair(t, spec, configure(func(c *engine.Config) {
		c.Retention.Idle = 36500 * day
		if seed%16 == 1 { // Each message is then stored beside its thread.
			c.Headers = func(*message.Message) map[string]message.JSON { return padding }
		}
	}))
	c := &chaos{Rand: rand.New(rand.NewPCG(uint64(seed), 1)), spec: spec.Expanded(), messages: spec.MessageNames(), parties: [2]*party{a, b}, data: map[string]string{}}
	c.faults = 1 + c.IntN(8)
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
	c.check()
	return c.err
}

func (c *chaos) idle() bool {
	return !slices.ContainsFunc(c.parties[:], func(p *party) bool {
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
			lateError := e.Kind == threads.EventLate && !e.Cause.Code.IsWarning() || e.Kind == threads.EventGap
			// A thread that has finished may also refuse in silence, or fall silent alone.
			unheard := e.Kind == threads.EventSilenced || e.Kind == threads.EventDropped && c.spec.EveryErrorEnds && c.expired(e.Message)
			c.tooLate = c.tooLate || e.Kind == threads.EventDisputed || (lateError || unheard) && e.Status == threads.Completed
		}
		thread := p.stored()
		c.silent[i] = thread.Silent
		if err == nil {
			c.log = append(c.log, fmt.Sprintf("%s %s => %s %v => %s %v", p.role, what, summary(res), res.Events, thread.State, p.ledger().Steps))
		}
	}
}

func (c *chaos) expired(m *message.Message) bool {
	return m != nil && !m.Expires.IsZero() && c.parties[0].clock().Now().After(m.Expires)
}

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
		c.did(i, "fires "+event)(p.eng.Fire(p.t.Context(), p.key, event, asks{Choose: map[string]string{p.key.Self + " " + current: to}}))
		return
	}
	// Two openings at once would be two threads.
	if len(state.Send) == 0 || c.newest[i] == 0 && c.newest[1-i] > 0 && p.stored().Cause == nil && len(p.stored().Trail) == 0 {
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
	body := asks{Choose: c.choices(p, current, draft.Name)}
	switch {
	case c.fault(0.12):
		body.Refuse = pick(c, append(slices.Sorted(maps.Keys(c.spec.Codes)), problem.Code("e."+pick(c, scopes...)+".no"))...)
	case c.fault(0.14):
		body.Warn = problem.Code("w." + pick(c, scopes...) + pick(c, ".now", ".later"))
	case p.spec.Dialect != message.Aries && c.fault(0.05): // Aries drops what expired, and tells no one.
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
	if c.fault(0.04) {
		c.log = append(c.log, "lost "+m.ID)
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

func (c *chaos) check() {
	quiet := true
	var steps [2][]string
	for i, p := range c.parties {
		thread := p.stored()
		steps[i] = p.ledger().Steps
		quiet = quiet && len(p.out) == 0 && len(thread.Held) == 0
		c.checkData(p, thread, steps[i])
	}
	a, b := c.parties[0].stored().Status, c.parties[1].stored().Status
	// A party that only reports have reached cannot know that scope p abandons.
	gone := func(p *party) bool {
		return instep.GivenUp(p.stored().Status) || p.stored().Protocol == "" && p.stored().Cause != nil
	}
	switch {
	case !quiet || c.err != nil:
	case gone(c.parties[0]) && gone(c.parties[1]), slices.Equal(steps[0], steps[1]) && (a == b || a == "" || b == ""):
		c.compared++
	case c.tooLate || c.delivered != c.newest:
		c.excused++
	default:
		c.err = fmt.Errorf("%w: %s %v against %s %v", errOutOfStep, a, steps[0], b, steps[1])
	}
}

// checkData holds the data to the steps in effect, and to the bytes that it had
// when those steps were last in effect.
func (c *chaos) checkData(p *party, thread engine.Thread, steps []string) {
	history := slices.DeleteFunc(thread.Trail, func(s threads.Step) bool { return s.Kind == threads.EventFired || s.Name == "noise" })
	if len(history) > len(steps) {
		c.err = fmt.Errorf("%s has the data %v after the steps %v", p.role, steps, thread.Trail)
		return
	}
	for i, step := range history {
		if want := steps[len(steps)-len(history)+i]; step.Name+":"+step.ID != want {
			c.err = fmt.Errorf("%s has the data %v after the steps %v", p.role, steps, thread.Trail)
		}
	}
	unshared := p.ledger().Count // Of local events and noise, which the steps do not show.
	maps.DeleteFunc(unshared, func(name string, _ int) bool { return name != "noise" && slices.Contains(c.messages, name) })
	key := fmt.Sprint(p.role, steps, unshared)
	if before, ok := c.data[key]; ok && before != string(thread.Data) {
		c.err = fmt.Errorf("%s had the data %s, and after an undo has %s", p.role, before, thread.Data)
	}
	c.data[key] = string(thread.Data)
}
