package page

import (
	"cmp"
	"slices"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/internal/instep"
)

// makeFinal finds a party's point of no return among its standing steps, and notes on the
// arrows which messages it now holds for good.
func (d *diagram) makeFinal(lane int, t *engine.Thread) {
	g := &d.margins[lane]
	g.final = g.stepsToPoint(t)
	final := g.standing[:g.final]
	if t.Dispute != nil {
		final = g.standing
	}
	for _, s := range final {
		for _, a := range d.copies[s.id] {
			a.Final = cmp.Or(a.Final, len(d.Frames))
		}
	}
}

// stepsToPoint counts the standing steps that lie before the thread's point. The thread
// counts only those that are still on its trail.
func (g *margin) stepsToPoint(t *engine.Thread) int {
	older := max(len(g.standing)-len(t.Trail), 0)
	switch {
	case t.Point == "":
		return 0
	case instep.GivenUp(t.Status): // It has ended there.
		return len(g.standing)
	case t.Final > 0:
		return min(older+t.Final, len(g.standing))
	}
	// The point has left the trail. If it moved on meanwhile, it is where its state was last entered.
	for n := older; n > g.final; n-- {
		if s := g.standing[n-1]; s.to == t.Point && s.from != s.to {
			return n
		}
	}
	return min(g.final, len(g.standing))
}

// point returns nil if the party has passed none.
func (g *margin) point(t *engine.Thread) *Point {
	if g.final == 0 {
		return nil
	}
	before, since := g.standing[:g.final], g.standing[g.final:]
	p := &Point{State: t.Point, Row: before[g.final-1].row, Newest: len(since) == 0}
	for _, s := range before {
		visitedSince := s.from == t.State || slices.ContainsFunc(since, func(later stepMark) bool { return later.from == s.from })
		if !visitedSince && !slices.Contains(p.Behind, s.from) {
			p.Behind = append(p.Behind, s.from)
		}
	}
	return p
}
