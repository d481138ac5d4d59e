package sim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
)

// ErrEndless is the cause of the error from a call that made [Config.MaxSteps]
// deliveries and sweeps, and had more to make.
var ErrEndless = errors.New("the traffic does not end")

// A fakeClock is set by assignment, since the mock sleeps whenever it is moved. The
// mock's timers never fire, which is right: no time passes during a call.
type fakeClock struct {
	*clock.Mock
	now time.Time
}

func (c *fakeClock) Now() time.Time { return c.now }

func (c *fakeClock) reach(t time.Time) {
	if t.After(c.now) {
		c.now = t
	}
}

// Now returns the time on the parties' clock.
func (n *Network) Now() time.Time { return n.clock.now }

// Settle delivers what is in flight, and the answers to it, until nothing is. It
// does so on a manual network too. Only as much time passes as the messages take.
func (n *Network) Settle(ctx context.Context) error {
	return n.run(ctx, true, func(time.Time) bool { return len(n.flight) > 0 })
}

// Advance lets d pass, and stops at each arrival, deadline and resend on the way.
// With 0, it does what is due now. An error of an engine stops it at that instant.
func (n *Network) Advance(ctx context.Context, d time.Duration) error {
	end, err := n.after(d)
	if err != nil {
		return err
	}
	if err := n.run(ctx, !n.config.Manual, func(next time.Time) bool { return !next.After(end) }); err != nil {
		return err
	}
	n.clock.reach(end)
	return nil
}

// Jump lets d pass at once, as if every party had been down, and then has each
// sweep once, in the order of joining. It delivers nothing.
func (n *Network) Jump(ctx context.Context, d time.Duration) error {
	end, err := n.after(d)
	if err != nil {
		return err
	}
	n.clock.reach(end)
	for _, p := range n.parties {
		if err := p.sweep(ctx); err != nil {
			return err
		}
	}
	return nil
}

// sweep does what is due at a party. No other engine could do what this one leaves.
func (p *Party) sweep(ctx context.Context) error {
	n := p.network
	res, err := p.Sweep(ctx)
	for res.More && err == nil {
		res, err = p.Sweep(ctx)
	}
	if err = cmp.Or(err, n.takeFailure()); err != nil {
		return err
	}
	due, err := p.due(ctx)
	if err == nil && !due.IsZero() && !due.After(n.Now()) {
		return fail.State("%s has work due for a protocol or effect that its setup does not register", plain.Quote(p.id))
	}
	return err
}

// due returns when the party must next sweep, or zero for never.
func (p *Party) due(ctx context.Context) (time.Time, error) {
	now := p.network.Now()
	_, due, err := p.config.Store.Claim(ctx, now, now, 0)
	return due, fail.Translate(err, "cannot find what is due")
}

func (n *Network) after(d time.Duration) (time.Time, error) {
	if d < 0 {
		return time.Time{}, fail.Argument("d", d.String(), "time cannot go back by %v", -d)
	}
	return n.Now().Add(d), nil
}

// run does one thing after another, in order of time, for as long as wanted.
func (n *Network) run(ctx context.Context, deliver bool, wanted func(next time.Time) bool) error {
	for steps := 0; ; steps++ {
		sleeper, at, err := n.nextDue(ctx)
		if err != nil {
			return err
		}
		var packet *Packet
		if deliver && len(n.flight) > 0 {
			// A message that arrives on the deadline is too late, as the engine has it.
			if first := slices.MinFunc(n.flight, byArrival); sleeper == nil || first.arrives.Before(at) {
				packet, at = &first, first.arrives
			}
		}
		if sleeper == nil && packet == nil || !wanted(at) {
			return n.takeFailure()
		}
		if steps == n.config.MaxSteps {
			return &problem.Error{Kind: problem.InvalidState, Text: fmt.Sprintf("stopped after %d deliveries and sweeps", steps), Err: ErrEndless}
		}
		if n.clock.reach(at); packet != nil {
			err = n.Deliver(ctx, *packet)
		} else {
			err = sleeper.sweep(ctx)
		}
		if err != nil {
			return err
		}
	}
}

func byArrival(a, b Packet) int { return a.arrives.Compare(b.arrives) }

// nextDue returns the party that must sweep first, if any, and when.
func (n *Network) nextDue(ctx context.Context) (first *Party, at time.Time, err error) {
	for _, p := range n.parties {
		due, err := p.due(ctx)
		if err != nil {
			return nil, at, err
		}
		if !due.IsZero() && (first == nil || due.Before(at)) {
			first, at = p, due
		}
	}
	return first, at, nil
}
