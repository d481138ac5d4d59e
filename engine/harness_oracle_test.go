package engine_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/instep"
	"github.com/parley-engine/parley/threads"
)

var errOutOfStep = errors.New("the parties are out of step")

// An oracle judges a random run. It excuses nothing: whenever all has arrived, the parties
// agree on their messages, state and status, or both hosts have heard of a dispute. At all
// times each party's data and charges are those of its steps, and no step before a point is lost.
type oracle struct {
	moving    []string
	hasPoints bool

	data    map[string]string          // The data that went with each list of steps, by party.
	charges map[string]map[string]bool // The steps whose charge is not refunded, by identity.
	final   [2][]string                // The steps that each party has committed to.
	told    [2]int                     // How many disputes each host has heard of.

	lost, finished bool // Whether any message was, and whether any party ever had.
	compared       int
}

func newOracle(spec *fsmspec.Spec) oracle {
	o := oracle{moving: spec.MovingMessages(), data: map[string]string{}, charges: map[string]map[string]bool{}}
	for _, role := range spec.Roles {
		for _, state := range role.States {
			o.hasPoints = o.hasPoints || state.Commits
		}
	}
	return o
}

// chargeEachStep has a party's handlers ask for a charge with each message that the ledger lists.
func (o *oracle) chargeEachStep(p *party) {
	held := map[string]bool{}
	o.charges[p.key.Self] = held
	effect := engine.Effect[charge]{
		Name: "charge",
		Do:   func(_ context.Context, _ *engine.Job, c charge) error { held[c.For] = true; return nil },
		Undo: func(_ context.Context, _ *engine.Job, c charge) error { delete(held, c.For); return nil },
	}
	p.effects = append(p.effects, effect)
	for name := range recorders(p.spec, p.role) {
		p.override[name] = func(step *engine.Step, data *ledger) error {
			if err := record(step, data); err != nil || step.Message() == nil || name == "noise" {
				return err
			}
			return effect.Ask(step, charge{For: name + ":" + step.Message().ID})
		}
	}
}

func (o *oracle) hear(party int, e threads.Event) {
	if e.Kind == threads.EventDisputed {
		o.told[party]++
	}
	o.noteStatus(e.Status, e.Kind == threads.EventCompleted)
}

// noteStatus notes a party that has finished before any dispute, unless it may be just that which ends it.
func (o *oracle) noteStatus(status threads.Status, settled bool) {
	o.finished = o.finished || settled && status != "" && !status.Open() && o.told == [2]int{}
}

func (c *chaos) check() {
	quiet := c.allCame()
	for i, p := range c.parties {
		thread := p.stored()
		quiet = quiet && len(p.out) == 0 && len(thread.Held) == 0
		c.checkData(p, thread, p.ledger().Steps)
		c.checkFinal(i, thread)
	}
	if quiet && c.err == nil {
		c.compared++
		c.err = c.compare()
	}
}

// judgeEnd looks at a run that has come to its end.
func (c *chaos) judgeEnd() error {
	if c.told[0] > 0 && !c.hasPoints && !c.lost && !c.finished {
		return errors.New("there was a dispute, with no point, no loss and no party that had finished")
	}
	return c.compare()
}

// standing returns a party's messages in effect, as "name:id".
func standing(p *party) []string {
	if thread := p.stored(); instep.GivenUp(thread.Status) && thread.Point == "" {
		return nil
	}
	return p.ledger().Steps
}

func (c *chaos) compare() error {
	a, b := c.parties[0], c.parties[1]
	switch {
	case c.told == [2]int{1, 1}:
		return nil
	case c.told != [2]int{}:
		return fmt.Errorf("%w: the hosts have heard of %v disputes", errOutOfStep, c.told)
	case !c.sameMessages(standing(a), standing(b)) || !c.sameEnding(a.stored(), b.stored()):
		return fmt.Errorf("%w: %s in %s %v against %s in %s %v", errOutOfStep,
			a.stored().Status, a.stored().State, standing(a), b.stored().Status, b.stored().State, standing(b))
	}
	return nil
}

// sameMessages wants those that move in the same order too.
func (o *oracle) sameMessages(a, b []string) bool {
	moves := func(steps []string) []string {
		return slices.DeleteFunc(slices.Clone(steps), func(step string) bool {
			return !slices.ContainsFunc(o.moving, func(name string) bool { return len(step) > len(name) && step[:len(name)+1] == name+":" })
		})
	}
	return slices.Equal(moves(a), moves(b)) && slices.Equal(slices.Sorted(slices.Values(a)), slices.Sorted(slices.Values(b)))
}

func (c *chaos) sameEnding(a, b engine.Thread) bool {
	// A party that only reports have reached has no state, and cannot know that scope p abandons.
	if a.Protocol == "" || b.Protocol == "" {
		return true
	}
	if instep.GivenUp(a.Status) || instep.GivenUp(b.Status) {
		return instep.GivenUp(a.Status) == instep.GivenUp(b.Status) && (a.Point == "" || c.paired(a, b))
	}
	return a.Status == b.Status && c.paired(a, b)
}

// paired reports whether two parties stand in states that the definition pairs, as far as it pairs them.
func (c *chaos) paired(a, b engine.Thread) bool {
	theirs := c.spec.Counterparts(b.Role, a.State)
	return slices.Contains(theirs, b.State) || len(theirs) == 0 || len(c.spec.Counterparts(a.Role, b.State)) == 0
}

// checkFinal holds a party to what it has committed to, and its charges to its steps.
func (c *chaos) checkFinal(i int, thread engine.Thread) {
	p := c.parties[i]
	steps, states := standing(p), c.spec.Roles[p.role].States
	later, to := 0, thread.State
	for _, step := range slices.Backward(thread.Trail) {
		if states[to].Commits && step.From != to && len(steps)-later > len(c.final[i]) {
			c.final[i] = slices.Clone(steps[:len(steps)-later])
		}
		if to = step.From; step.Kind != threads.EventFired && step.Name != "noise" {
			later++
		}
	}
	if len(steps) < len(c.final[i]) || !slices.Equal(steps[:len(c.final[i])], c.final[i]) {
		c.err = fmt.Errorf("%s had committed to %v, and now has %v", p.role, c.final[i], steps)
	}
	held, charging := c.charges[p.key.Self]
	if !charging {
		return
	}
	charged := slices.DeleteFunc(slices.Clone(steps), func(step string) bool { return !held[step] })
	wrong := len(charged) != len(held) || len(charged) != len(steps)
	if states[thread.State].Cancels && len(steps) > 0 { // What lies between its last point and its end is refunded.
		first := slices.IndexFunc(steps, func(step string) bool { return !held[step] })
		wrong = len(charged) != len(held) || !held[steps[len(steps)-1]] || first > 0 && !c.hasPoints
	}
	if wrong {
		c.err = fmt.Errorf("%s holds the charges %v after the steps %v", p.role, slices.Sorted(maps.Keys(held)), steps)
	}
}

// checkData holds the data to the steps in effect, and to the bytes that it had
// when those steps were last in effect.
func (c *chaos) checkData(p *party, thread engine.Thread, steps []string) {
	history := slices.DeleteFunc(slices.Clone(thread.Trail), func(s threads.Step) bool { return s.Kind == threads.EventFired || s.Name == "noise" })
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
