package page

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/parley-engine/parley/cmd/parley/internal/scenario"
	"github.com/parley-engine/parley/engine/sim"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/instep"
)

// The most that one run may hold.
const (
	// MaxSteps bounds its steps, those in effect at a party, and the deliveries and sweeps of one step.
	MaxSteps   = 500
	maxEntries = 5000    // Of its transcript.
	maxBytes   = 8 << 20 // Of its messages, each copy counted.
)

// New returns a page with the machines of a definition, and no run yet.
func New(title string, spec *fsmspec.Spec) *Page {
	p := &Page{Title: title, Protocol: string(spec.Protocol), Codes: spec.Codes}
	roles := spec.Expanded().Roles
	for i, name := range slices.Sorted(maps.Keys(roles)) {
		p.Lanes[i] = Lane{Name: name, States: layOut(roles[name])}
	}
	return p
}

// EmptyRun returns a run in which nothing happens.
func EmptyRun() *Run { return &Run{Frames: []Frame{{}}} }

// RunOf plays a scenario, and returns a frame for its start and for each step that was taken.
func RunOf(ctx context.Context, s *scenario.Scenario) (*Run, error) {
	if s.Len() > MaxSteps {
		return nil, fail.State("a page holds up to %d steps, and the run has %d", MaxSteps, s.Len())
	}
	d := newDiagram(s.Roles()[1])
	var start time.Time
	var entries, size int
	err := s.Watch(ctx, MaxSteps, func(m scenario.Moment) error {
		if start.IsZero() {
			start, d.now = m.Now, m.Now
		}
		for _, e := range m.Entries {
			if entries++; e.Kind == sim.Posted || e.Kind == sim.Duplicated {
				size += len(e.Packet.Message.Plaintext)
			}
		}
		if entries > maxEntries || size > maxBytes {
			return fail.State("a page holds up to %d lines of transcript and %d MiB of messages, and the run has more", maxEntries, maxBytes>>20)
		}
		if max(len(m.Sides[0].Steps), len(m.Sides[1].Steps)) > MaxSteps {
			return fail.State("a page holds up to %d messages and events in effect, and the run has more", MaxSteps)
		}
		d.Frames = append(d.Frames, d.frame(m, start))
		return nil
	})
	return d.Run, err
}

// frame draws what a step did, and says where it left things.
func (d *diagram) frame(m scenario.Moment, start time.Time) Frame {
	d.draw(m)
	f := Frame{Step: m.Step, Clock: doc.FormatDuration(m.Now.Sub(start)), Stopped: m.Stopped, Manual: m.Manual, Cut: d.cut}
	for _, packet := range m.InFlight {
		f.Flight = append(f.Flight, packet.Number-1)
	}
	for _, failure := range m.Failures {
		if m.Stopped && failure.Wanted == "success" {
			f.Failures = append(f.Failures, failure.What+" ended in "+failure.Got)
		} else {
			f.Failures = append(f.Failures, failure.Text())
		}
	}
	var waits []time.Duration
	for i, side := range m.Sides {
		t := side.Thread
		p := Party{
			State: side.State, Status: string(t.Status), Open: !instep.GivenUp(t.Status) && t.Dispute == nil, Parked: len(t.Parked) > 0,
			Point: d.margins[i].point(&t), Disputed: t.Dispute != nil,
		}
		if p.Waits = t.Deadline.After(m.Now); p.Waits {
			wait := (t.Deadline.Sub(m.Now) + time.Second - 1).Truncate(time.Second)
			waits, p.Facts = append(waits, wait), append(p.Facts, "times out in "+doc.FormatDuration(wait))
		}
		p.Facts = slices.Concat(p.Facts, tally(t.Errors, "error"), tally(len(t.Held), "held message"),
			tally(len(t.Parked), "parked warning"), side.Waiting[:min(len(side.Waiting), 3)])
		f.Parties[i] = p
	}
	if len(waits) > 0 {
		f.Deadline = doc.FormatDuration(slices.Min(waits))
	}
	return f
}

// tally counts things in words, unless there are none.
func tally(n int, noun string) []string {
	switch n {
	case 0:
		return nil
	case 1:
		return []string{"1 " + noun}
	}
	return []string{fmt.Sprintf("%d %ss", n, noun)}
}
