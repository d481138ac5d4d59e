package machine

import (
	"math"
	"slices"

	"github.com/parley-engine/parley/threads"
)

// An Exchange is a message of the protocol as we took it, with the state to which it led us.
type Exchange struct {
	Kind     threads.EventKind
	Name, To string
}

// A Line is messages in the order in which the peer took them.
type Line struct {
	Exchanges []Exchange
	// From is our state before the first, and Whole is set if the thread began there.
	From  string
	Whole bool
	// Gapped is set if steps that we no longer have lie between our point and the line. Since is
	// then our state at that point, or "" if there is none.
	Gapped bool
	Since  string
	// BeforeLast is set to leave out a point that the peer passes with the last message.
	BeforeLast bool
}

// SurePoint returns how many of a line's messages lie behind a point of the peer's, whichever
// path it took. It reports whether every path has a point, there or in the gap before the line.
func (p *PeerRole) SurePoint(line Line) (n int, sure bool) {
	const none, beforeLine = 0, 1
	w := p.newWalk(none) // In any state, since a message of ours may still be on its way.
	switch {
	case line.Whole:
		w.startAt(line.From, none, p.initial)
	case line.Gapped:
		fill(w.at, beforeLine)
		for _, state := range p.beforeNextPoint(line.Since) {
			w.at[state] = none
		}
	}
	for i, exchange := range line.Exchanges {
		if line.BeforeLast && i == len(line.Exchanges)-1 {
			w.take(exchange, unchanged)
		} else {
			w.take(exchange, beforeLine+i+1)
		}
	}
	lowest := slices.Min(w.at)
	return lowest - beforeLine, lowest != none && lowest != nowhere
}

// beforeNextPoint returns the states that the peer can reach without passing a point, from
// where it was when we stood in a state, or with "" from the start.
func (p *PeerRole) beforeNextPoint(since string) []int {
	states := []int{p.initial}
	if since != "" {
		states = slices.Clone(p.meets[since])
	}
	for i := 0; i < len(states); i++ {
		for _, to := range p.next[states[i]] {
			if !p.commits[to] && !slices.Contains(states, to) {
				states = append(states, to)
			}
		}
	}
	return states
}

// MayCommitAt reports whether the peer may have entered a state that commits just after the
// messages of a line, and then gone on from there with the later ones.
func (p *PeerRole) MayCommitAt(state string, line Line, later []Exchange) bool {
	const justNow = -1 // Lower than that of any other path, so that it is the one that a walk keeps.
	number, known := p.numbers[state]
	if !known || !p.commits[number] {
		return false
	}
	pointAfter := func(n int) int {
		if n == len(line.Exchanges) {
			return justNow
		}
		return 0
	}
	w, ours, starts := p.newWalk(nowhere), line.From, p.meets[line.From]
	if line.Whole {
		starts = []int{p.initial}
	}
	w.startAt(ours, pointAfter(0), starts...)
	for i, exchange := range line.Exchanges {
		w.take(exchange, pointAfter(i+1))
		ours = exchange.To
	}
	if w.at[number] != justNow {
		return false
	}
	w.startAt(ours, 0, number)
	for _, exchange := range later {
		w.take(exchange, 0)
	}
	return slices.Min(w.at) != nowhere
}

// A walk follows all paths at once. For each state it has the lowest point of any path that leads
// there, or nowhere if none does. In its methods, point is what a path gets by entering a state that commits.
type walk struct {
	*PeerRole
	at, spare []int
}

const (
	nowhere   = math.MaxInt
	unchanged = math.MinInt // As a point: a path keeps the one that it had.
)

func (p *PeerRole) newWalk(everywhere int) walk {
	both := make([]int, 2*len(p.commits))
	fill(both, everywhere)
	return walk{p, both[:len(p.commits)], both[len(p.commits):]}
}

func (w *walk) startAt(ours string, point int, states ...int) {
	fill(w.at, nowhere)
	for _, state := range states {
		w.at[state] = 0
	}
	w.goOnUnseen(ours, point)
}

func (w *walk) take(exchange Exchange, point int) {
	before := w.at
	w.at, w.spare = w.spare, before
	fill(w.at, nowhere)
	for _, m := range w.moves[move{exchange.Kind, exchange.Name}] {
		for _, to := range w.chosen(m, exchange.To) {
			w.reach(m.from, to, before[m.from], point)
		}
	}
	w.goOnUnseen(exchange.To, point)
}

func (w *walk) goOnUnseen(ours string, point int) {
	for more := true; more; {
		more = false
		for _, m := range w.unseen {
			for i := 0; i < len(m.to) && w.isUnseenIn(ours, m); i++ {
				more = w.reach(m.from, m.to[i], w.at[m.from], point) || more
			}
		}
	}
}

// reach leads a path that had the given point to a further state, and reports whether that is news.
func (w *walk) reach(from, to, had, point int) bool {
	if had != nowhere && point != unchanged && w.commits[to] && to != from {
		had = point
	}
	lower := had < w.at[to]
	w.at[to] = min(w.at[to], had)
	return lower
}

func fill(numbers []int, n int) {
	for i := range numbers {
		numbers[i] = n
	}
}
