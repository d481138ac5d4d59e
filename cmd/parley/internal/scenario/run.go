package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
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
	points   map[string]string // By role, the state at its point of no return when the run ended.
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
	return problem.Fault{File: f.File, Line: f.Line, Text: f.Text()}.String()
}

// Text returns the failure without its file and line.
func (f Failure) Text() string { return fmt.Sprintf("%s: wanted %s, got %s", f.What, f.Wanted, f.Got) }

// A run is a scenario in progress.
type run struct {
	*Scenario
	net      *sim.Network
	manual   bool
	actors   map[string]*actor
	failures []Failure
	endless  bool // Whether a step ran into the network's MaxSteps.
}

// Run plays the scenario on two new engines. It goes on after a failed expectation,
// and stops at a step that does not go as written. Neither is an error.
func (s *Scenario) Run(ctx context.Context) (*Result, error) {
	r, err := s.begin(s.network)
	if err != nil {
		return nil, err
	}
	// A refuse, warn or choose that no message met fails: the run has not shown what it was written to.
	if r.playAll(ctx, s.steps) {
		for _, st := range r.unmet() {
			r.fail(st.line, st.verb, "a "+st.name+" to answer", "none")
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, fail.Translate(err, "cannot finish the scenario")
	}
	result := &Result{
		Passed: len(r.failures) == 0, Failures: r.failures, Transcript: r.net.Transcript(),
		roles: s.roles, points: map[string]string{}, inFlight: r.net.InFlight(),
	}
	for role, a := range r.actors {
		t, err := a.thread(ctx)
		if err != nil {
			return nil, err
		}
		result.points[role] = t.Point
	}
	return result, nil
}

func (s *Scenario) begin(network sim.Config) (*run, error) {
	net, err := sim.New(network)
	if err != nil {
		return nil, err
	}
	r := &run{Scenario: s, net: net, manual: network.Manual, actors: map[string]*actor{}, failures: []Failure{}}
	chosen := [2]map[taken]string{{}, {}}
	for i, role := range s.roles {
		a := &actor{
			spec: s.spec, role: role, peer: s.roles[1-i], objections: map[string][]step{},
			chooser: chooser{choices: map[string][]step{}, chosen: chosen[i], peersChosen: chosen[1-i]},
		}
		if a.Party, err = net.Join(role, engine.Config{Problems: s.problems}, a.register); err != nil {
			return nil, err
		}
		r.actors[role] = a
	}
	return r, nil
}

// playAll takes the steps until one does not go as written, and reports whether all did.
func (r *run) playAll(ctx context.Context, steps []step) bool {
	for _, st := range steps {
		if !r.play(ctx, st) {
			return false
		}
	}
	return true
}

// unmet returns the refuse, warn and choose steps that still wait for a message.
func (r *run) unmet() (unmet []step) {
	for _, a := range r.actors {
		for _, waiting := range []map[string][]step{a.objections, a.choices} {
			for _, steps := range waiting {
				unmet = append(unmet, steps...)
			}
		}
	}
	slices.SortFunc(unmet, func(a, b step) int { return a.index - b.index })
	return unmet
}

// play takes a step, delivers what is then due, and reports whether to go on.
func (r *run) play(ctx context.Context, st step) bool {
	err := r.take(ctx, st)
	r.endless = errors.Is(err, sim.ErrEndless)
	if st.fails && err == nil {
		r.fail(st.line, st.verb, "a refusal", "success")
		return false
	}
	if st.fails && !errors.Is(err, errNotInFlight) { // That is no refusal of the engine's.
		err = nil
	}
	if err == nil && !r.manual {
		err = r.net.Advance(ctx, 0)
		r.endless = r.endless || errors.Is(err, sim.ErrEndless)
	}
	if err != nil {
		r.fail(st.line, st.verb, "success", "an error: "+fail.Text(err))
	}
	return err == nil
}

func (r *run) take(ctx context.Context, st step) error {
	a := r.actors[st.role]
	switch st.verb {
	case "refuse", "warn":
		a.objections[st.name] = append(a.objections[st.name], st)
	case "choose":
		a.choices[st.name] = append(a.choices[st.name], st)
	case "deliver", "drop", "duplicate":
		return r.carry(ctx, a, st)
	case "advance":
		return r.net.Advance(ctx, st.span)
	case "jump":
		return r.net.Jump(ctx, st.span)
	case "partition":
		change := r.net.Heal
		if st.on {
			change = r.net.Partition
		}
		change(r.actors[r.roles[0]].Party, r.actors[r.roles[1]].Party)
	case "manual":
		r.manual = st.on
		r.net.SetManual(st.on)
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
