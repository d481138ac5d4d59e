package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/engine/sim"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/problem"
)

// A Result is what a run showed.
type Result struct {
	// Passed is set if there are no failures.
	Passed     bool           `json:"passed"`
	Failures   []Failure      `json:"failures"`
	Transcript sim.Transcript `json:"transcript"`

	roles    []string
	inFlight []sim.Packet
}

// A Failure is an expectation that was not met, or a step that did not go as written.
type Failure struct {
	File string `json:"file"`
	Line int    `json:"line"`
	// What is the step's verb, or what was looked at, such as "college.state".
	What   string `json:"what"`
	Wanted string `json:"wanted"`
	Got    string `json:"got"`
}

// String returns the failure on one line that is safe to print.
func (f Failure) String() string {
	return problem.Fault{File: f.File, Line: f.Line, Text: fmt.Sprintf("%s: wanted %s, got %s", f.What, f.Wanted, f.Got)}.String()
}

// A run is a scenario in progress.
type run struct {
	*Scenario
	net      *sim.Network
	actors   map[string]*actor
	failures []Failure
}

// Run plays the scenario on two new engines. It goes on after a failed expectation,
// and stops at a step that does not go as written. Neither is an error.
func (s *Scenario) Run(ctx context.Context) (*Result, error) {
	net, err := sim.New(s.network)
	if err != nil {
		return nil, err
	}
	r := &run{Scenario: s, net: net, actors: map[string]*actor{}, failures: []Failure{}}
	for i, role := range s.roles {
		a := &actor{spec: s.spec, role: role, peer: s.roles[1-i], objections: map[string][]step{}}
		if a.Party, err = net.Join(role, engine.Config{Problems: s.problems}, a.register); err != nil {
			return nil, err
		}
		r.actors[role] = a
	}
	r.playAll(ctx)
	if err := ctx.Err(); err != nil {
		return nil, fail.Translate(err, "cannot finish the scenario")
	}
	return &Result{Passed: len(r.failures) == 0, Failures: r.failures, Transcript: net.Transcript(), roles: s.roles, inFlight: net.InFlight()}, nil
}

// playAll takes the steps until one does not go as written. After the last, a refuse or
// warn that no message met fails: the run has not shown what it was written to.
func (r *run) playAll(ctx context.Context) {
	for _, st := range r.steps {
		if !r.play(ctx, st) {
			return
		}
	}
	var unmet []step
	for _, role := range r.roles {
		objections := r.actors[role].objections
		for _, name := range slices.Sorted(maps.Keys(objections)) {
			unmet = append(unmet, objections[name]...)
		}
	}
	slices.SortStableFunc(unmet, func(a, b step) int { return a.line - b.line })
	for _, st := range unmet {
		r.fail(st.line, st.verb, "a "+st.name+" to answer", "none")
	}
}

// play takes a step, delivers what is then due, and reports whether to go on.
func (r *run) play(ctx context.Context, st step) bool {
	err := r.take(ctx, st)
	if st.fails && err == nil {
		r.fail(st.line, st.verb, "a refusal", "success")
		return false
	}
	if st.fails && !errors.Is(err, errNotInFlight) { // That is no refusal of the engine's.
		err = nil
	}
	if err == nil && !r.network.Manual {
		err = r.net.Advance(ctx, 0)
	}
	if err != nil {
		r.fail(st.line, st.verb, "success", "an error: "+reason(err))
	}
	return err == nil
}

func (r *run) take(ctx context.Context, st step) error {
	a := r.actors[st.role]
	switch st.verb {
	case "refuse", "warn":
		a.objections[st.name] = append(a.objections[st.name], st)
	case "deliver", "drop", "duplicate":
		return r.carry(ctx, a, st)
	case "advance":
		return r.net.Advance(ctx, st.span)
	case "jump":
		return r.net.Jump(ctx, st.span)
	case "partition":
		change := r.net.Heal
		if st.cut {
			change = r.net.Partition
		}
		change(r.actors[r.roles[0]].Party, r.actors[r.roles[1]].Party)
	case "restart":
		return a.Restart()
	case "expect":
		return r.expect(ctx, st.wants)
	default:
		return a.act(ctx, st)
	}
	return nil
}

var errNotInFlight = errors.New("no message")

// carry decides the fate of one of the sender's messages.
func (r *run) carry(ctx context.Context, sender *actor, st step) error {
	packets := slices.DeleteFunc(r.net.InFlight(), func(p sim.Packet) bool { return p.From != sender.role })
	nth := cmp.Or(st.nth, 1)
	switch next := len(packets) == 0 && nth == 1; {
	case next && st.verb == "drop":
		sender.DropNext()
	case next && st.verb == "duplicate":
		sender.DuplicateNext()
	case nth > len(packets):
		return fmt.Errorf("%s has %d in flight, so there is %w %d", sender.role, len(packets), errNotInFlight, nth)
	case st.verb == "drop":
		return r.net.Drop(packets[nth-1])
	case st.verb == "duplicate":
		return r.net.Duplicate(packets[nth-1])
	default:
		return r.net.Deliver(ctx, packets[nth-1])
	}
	return nil
}

func (r *run) fail(line int, what, wanted, got string) {
	r.failures = append(r.failures, Failure{File: r.file, Line: line, What: what, Wanted: wanted, Got: got})
}
