package scenario

import (
	"context"
	"fmt"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/engine/sim"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/threads"
)

// A Moment is a run as it stands before its first step, or after one.
type Moment struct {
	// Step is the step just taken, as a file would have it.
	Step string
	// Entries and Failures are those of that step.
	Entries  sim.Transcript
	Failures []Failure
	// Stopped is set if the step did not go as written, so that no other can follow.
	Stopped bool

	Now      time.Time
	InFlight []sim.Packet
	Manual   bool
	Sides    [2]Side // In the order of [Scenario.Roles].
}

// A Side is one party at a [Moment].
type Side struct {
	// Thread is zero if the party has none. State is then the initial one.
	Thread engine.Thread
	State  string
	// Steps has the Name and ID of all that are in effect, however short the trail is.
	Steps []threads.Step
	// Waiting says which of the party's refuse, warn and choose steps no message has met yet.
	Waiting []string
}

// Spec returns the scenario's definition, expanded. It must not be changed.
func (s *Scenario) Spec() *fsmspec.Spec { return s.spec }

// Roles returns the two roles, sorted.
func (s *Scenario) Roles() [2]string { return [2]string(s.roles) }

// Len returns the number of steps.
func (s *Scenario) Len() int { return len(s.steps) }

// Watch plays the scenario as [Scenario.Run] does, and shows each moment to see. It ends
// at see's first error, or at a step that makes more than maxSteps deliveries and sweeps.
func (s *Scenario) Watch(ctx context.Context, maxSteps int, see func(Moment) error) error {
	network := s.network
	network.MaxSteps = maxSteps
	r, err := s.begin(network)
	if err != nil {
		return err
	}
	var m Moment
	for next, entries := 0, 0; ; next++ {
		if err := ctx.Err(); err != nil {
			return fail.Translate(err, "cannot finish the scenario")
		}
		m.Entries, m.Failures, r.failures = r.net.Transcript()[entries:], r.failures, nil
		m.Now, m.InFlight, m.Manual = r.net.Now(), r.net.InFlight(), r.manual
		entries += len(m.Entries)
		for i, role := range s.roles {
			if m.Sides[i], err = r.side(ctx, role); err != nil {
				return err
			}
		}
		if err := see(m); err != nil || m.Stopped || next == len(s.steps) {
			return err
		}
		m = Moment{Step: flow(s.steps[next].source), Stopped: !r.play(ctx, s.steps[next])}
		if r.endless {
			return fail.State("step %d makes more than %d deliveries and timeouts, which are too many to show", next+1, maxSteps)
		}
	}
}

func (r *run) side(ctx context.Context, role string) (Side, error) {
	v, err := r.actors[role].view(ctx)
	side := Side{Thread: v.thread, State: v.state}
	for _, step := range v.steps {
		side.Steps = append(side.Steps, threads.Step{Name: step.Name, ID: step.ID})
	}
	for _, st := range r.unmet() {
		if st.role == role {
			side.Waiting = append(side.Waiting, fmt.Sprintf("will %s at the next %s", st.verb, st.name))
		}
	}
	return side, err
}
