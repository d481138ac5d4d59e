package engine_test

import (
	"errors"
	"flag"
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
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

var runs = flag.Int("runs", 400, "random runs for each definition in the property test")

func rules(list ...policy.Rule) edit { return func(s *fsmspec.Spec) { s.Problems = list } }

func chaosDefinitions() map[string]*fsmspec.Spec {
	warnings := rules(policy.Rule{Code: "w.*.now", Then: policy.Escalate}, policy.Rule{Code: "w.*.later", Then: policy.Ask})
	retryMove := inState("white", "their-turn", func(s *fsmspec.State) { s.Timeout.Then = "e.my-turn.req.time" })
	hourly := func(s *fsmspec.Spec) { s.MaxErrors.Per, s.Hold.Count = time.Hour, 3 }
	waitAgain := inState("college", "get-pay-details", func(s *fsmspec.State) { s.Timeout.Then = "e.get-pay-details.req.time" })
	return map[string]*fsmspec.Spec{
		"college":                      load("college", warnings),
		"college, abandoning":          load("college", warnings, abandons),
		"college, short trail":         load("college", warnings, trail(2), limit(4)),
		"college, waiting again":       load("college", warnings, waitAgain, hourly),
		"college, Aries":               load("college", speaking(message.Aries), rules(policy.Rule{Code: "w.*.now", Then: policy.Escalate}, policy.Rule{Code: "e.m", Scope: "m"})),
		"college, deferring":           load("college", warnings, reading),
		"chess":                        load("chess", warnings),
		"chess, retrying, short trail": load("chess", warnings, retryMove, hourly, trail(3)),
	}
}

// TestPartiesStayInStep joins two engines by a network that duplicates, delays,
// reorders and loses, and injects problems of every kind.
func TestPartiesStayInStep(t *testing.T) {
	for name, spec := range chaosDefinitions() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			compared, excused := 0, 0
			for seed := range *runs {
				c := newChaos(t, spec, seed)
				if err := c.run(); err != nil {
					t.Fatalf("seed %d: %v\n%s", seed, err, strings.Join(c.log, "\n"))
				}
				compared, excused = compared+c.compared, excused+c.excused
			}
			t.Logf("%d quiet moments compared, %d excused", compared, excused)
			if compared < 4*excused || compared < *runs {
				t.Errorf("only %d quiet moments were compared, and %d excused", compared, excused)
			}
		})
	}
}

// TestThePropertyCanFail breaks rule 12: without received_orders, no party can
// tell which messages crossed an error.
func TestThePropertyCanFail(t *testing.T) {
	spec := chaosDefinitions()["college"]
	for seed := range 400 {
		c := newChaos(t, spec, seed)
		c.tamper = func(m *message.Message) { m.Received = nil }
		if errors.Is(c.run(), errOutOfStep) {
			return
		}
	}
	t.Error("no run left the parties out of step")
}

var errOutOfStep = errors.New("the parties are out of step")

// chaos is one random run.
type chaos struct {
	*rand.Rand
	parties [2]*party
	faults  int // How many are still to come.
	tamper  func(*message.Message)
	log     []string
	err     error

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
	c := &chaos{Rand: rand.New(rand.NewPCG(uint64(seed), 1)), parties: [2]*party{a, b}, data: map[string]string{}}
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
			c.tooLate = c.tooLate || lateError && e.Status == threads.Completed
		}
		thread := p.stored()
		c.silent[i] = thread.Silent
		if err == nil {
			c.log = append(c.log, fmt.Sprintf("%s %s => %s %v => %s %v", p.role, what, summary(res), res.Events, thread.State, p.ledger().Steps))
		}
	}
}

func (c *chaos) state(p *party) (string, fsmspec.State) {
	role := p.spec.Roles[p.role]
	name := p.stored().State
	if name == "" {
		name = role.Initial
	}
	return name, role.States[name]
}

func (c *chaos) move(i int) {
	p := c.parties[i]
	_, state := c.state(p)
	if len(state.Event) > 0 && c.IntN(2) == 0 {
		event := pick(c, slices.Sorted(maps.Keys(state.Event))...)
		c.did(i, "fires "+event)(p.eng.Fire(p.t.Context(), p.key, event, nil))
		return
	}
	if len(state.Send) == 0 {
		return
	}
	draft := engine.Draft{Name: pick(c, slices.Sorted(maps.Keys(state.Send))...)}
	if draft.Name == "mate" && c.IntN(4) > 0 {
		draft.Name = "move"
	}
	// The receiver's handler names a state in which it is sure to have stood.
	peers := p.spec.Roles[p.peer.role]
	current, _ := c.state(p)
	scopes := []string{"m", "m", "p", peers.Initial}
	if counterparts := p.spec.Counterparts(p.peer.role, current); len(counterparts) > 0 {
		scopes = append(scopes, counterparts[0])
	}
	switch {
	case c.fault(0.12):
		draft.Body = asks{Refuse: problem.Code("e." + pick(c, scopes...) + ".no")}
	case c.fault(0.14):
		draft.Body = asks{Warn: problem.Code("w." + pick(c, scopes...) + pick(c, ".now", ".later"))}
	case p.spec.Dialect != message.Aries && c.fault(0.05): // Aries drops what expired, and tells no one.
		draft.Expires = p.clock().Now().Add(pick(c, -time.Second, time.Minute))
	}
	c.did(i, "sends "+draft.Name)(p.try(draft))
}

func (c *chaos) report(i int) {
	p := c.parties[i]
	scope := pick(c, append(slices.Sorted(maps.Keys(p.spec.Roles[p.role].States)), "m", "m", "p")...)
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
	gone := func(s threads.Status) bool { return s == threads.Abandoned || s == threads.Silenced }
	switch {
	case !quiet || c.err != nil:
	case gone(a) && gone(b), slices.Equal(steps[0], steps[1]) && (a == b || a == "" || b == ""):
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
	history := slices.DeleteFunc(thread.Trail, func(s threads.Step) bool { return s.Kind == threads.EventFired })
	if len(history) > len(steps) {
		c.err = fmt.Errorf("%s has the data %v after the steps %v", p.role, steps, thread.Trail)
		return
	}
	for i, step := range history {
		if want := steps[len(steps)-len(history)+i]; step.Name+":"+step.ID != want {
			c.err = fmt.Errorf("%s has the data %v after the steps %v", p.role, steps, thread.Trail)
		}
	}
	key := fmt.Sprint(p.role, steps, p.ledger().Count["read"])
	if before, ok := c.data[key]; ok && before != string(thread.Data) {
		c.err = fmt.Errorf("%s had the data %s, and after an undo has %s", p.role, before, thread.Data)
	}
	c.data[key] = string(thread.Data)
}
