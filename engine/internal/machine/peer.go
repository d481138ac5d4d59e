package machine

import (
	"maps"
	"math"
	"slices"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

// A PeerRole works out from the definition where the peer's points of no return lie, so that
// we need not take its word. We cannot see the peer's local events or choices, so it follows
// every path through the peer's role that fits the messages. Its states go by number.
type PeerRole struct {
	numbers map[string]int // Of the states, under their earlier names too.
	initial int
	commits []bool
	// counterparts has, for each state, ours that stand for it.
	counterparts [][]string
	// unseen has the moves that leave no step with us: local events, and messages that we ignore.
	unseen []peerMove
	// moves has the peer's side of each of our messages, sent and received.
	moves map[move][]peerMove
	// committing has those messages on which, or by unseen moves after which, the peer may commit.
	committing []move
}

type peerMove struct {
	from int
	to   []int
}

// An Exchange is a message of the protocol as we took it, with the state to which it led us.
type Exchange struct {
	Kind     threads.EventKind
	Name, To string
}

// A Line is messages in the order in which the peer took them.
type Line struct {
	Exchanges []Exchange
	// Whole is set if the line begins where the thread did. Otherwise it may begin in any state.
	Whole bool
}

func (m *Machine) compilePeer(spec *fsmspec.Spec) *PeerRole {
	for name, role := range spec.Roles {
		if name != m.Role && slices.ContainsFunc(slices.Collect(maps.Values(role.States)), func(s fsmspec.State) bool { return s.Commits }) {
			return m.newPeerRole(role)
		}
	}
	return nil
}

func (m *Machine) newPeerRole(role fsmspec.Role) *PeerRole {
	p := &PeerRole{numbers: map[string]int{}, moves: map[move][]peerMove{}}
	names := slices.Sorted(maps.Keys(role.States))
	for i, name := range names {
		for _, name := range append([]string{name}, role.States[name].Was...) {
			p.numbers[name] = i
		}
		p.commits, p.counterparts = append(p.commits, role.States[name].Commits), append(p.counterparts, m.Counterparts(name))
	}
	p.initial = p.numbers[role.Initial]
	for from, name := range names {
		p.addMoves(m, from, role.States[name])
	}
	p.findCommitting()
	return p
}

func (p *PeerRole) addMoves(ours *Machine, from int, state fsmspec.State) {
	add := func(kind threads.EventKind, name string, theirs peerMove) {
		for _, v := range ours.names.alike(name) {
			if v.name == name || !ours.Has(kind, name) {
				p.moves[move{kind, v.name}] = append(p.moves[move{kind, v.name}], theirs)
			}
		}
	}
	for _, written := range state.Moves() {
		theirs := peerMove{from: from}
		for _, to := range written.To {
			theirs.to = append(theirs.to, p.numbers[to])
		}
		switch written.Verb {
		case fsmspec.Send:
			add(threads.EventReceived, written.Name, theirs)
		case fsmspec.Receive:
			add(threads.EventSent, written.Name, theirs)
		}
		if written.Verb == fsmspec.Event || written.Verb == fsmspec.Send && ours.names.byName[written.Name].ignored {
			p.unseen = append(p.unseen, theirs)
		}
	}
	passed := state.Ignore
	if len(state.Send) > 0 { // Only then can we hear from the peer while it defers a message.
		passed = slices.Concat(passed, state.Defer)
	}
	for _, name := range passed {
		add(threads.EventSent, name, peerMove{from, []int{from}})
	}
}

func (p *PeerRole) findCommitting() {
	soon := make([]bool, len(p.commits)) // The states from which unseen moves lead to a point.
	leads := func(m peerMove) bool {
		return slices.ContainsFunc(m.to, func(to int) bool { return soon[to] || p.commits[to] && to != m.from })
	}
	for more := true; more; {
		more = false
		for _, m := range p.unseen {
			if !soon[m.from] && leads(m) {
				soon[m.from], more = true, true
			}
		}
	}
	for message, moves := range p.moves {
		if slices.ContainsFunc(moves, leads) {
			p.committing = append(p.committing, message)
		}
	}
}

// MayCommitOn reports whether the peer may pass a point with a message, or before the next one.
func (p *PeerRole) MayCommitOn(kind threads.EventKind, name string) bool {
	return slices.Contains(p.committing, move{kind, name})
}

// SurePoint returns how many of a line's messages lie behind a point of the peer's, whichever
// path it took. That is none if no path fits them.
func (p *PeerRole) SurePoint(line Line) int {
	w := p.begin(line.Whole, 0)
	for i, exchange := range line.Exchanges {
		w.take(exchange, i+1)
	}
	if w.isOver() {
		return 0
	}
	return slices.Min(w.at)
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
	w := p.begin(line.Whole, pointAfter(0))
	for i, exchange := range line.Exchanges {
		w.take(exchange, pointAfter(i+1))
	}
	if w.at[number] != justNow {
		return false
	}
	w.startAt(number, 0)
	for _, exchange := range later {
		w.take(exchange, 0)
	}
	return !w.isOver()
}

// A walk follows all paths at once. For each state it has the lowest point of any path
// that leads there, or nowhere if none does.
type walk struct {
	*PeerRole
	at, spare []int
}

const nowhere = math.MaxInt

// begin starts a walk. In this and the other methods, point is what a path gets by entering a state that commits.
func (p *PeerRole) begin(whole bool, point int) walk {
	both := make([]int, 2*len(p.commits))
	w := walk{p, both[:len(p.commits)], both[len(p.commits):]}
	if whole {
		w.startAt(p.initial, point)
	}
	return w
}

func (w *walk) startAt(state, point int) {
	fill(w.at, nowhere)
	w.at[state] = 0
	w.goOnUnseen(point)
}

func (w *walk) isOver() bool { return slices.Min(w.at) == nowhere }

func (w *walk) take(exchange Exchange, point int) {
	before := w.at
	w.at, w.spare = w.spare, before
	fill(w.at, nowhere)
	fits := func(to int) bool { return slices.Contains(w.counterparts[to], exchange.To) }
	for _, m := range w.moves[move{exchange.Kind, exchange.Name}] {
		// Where the peer had a choice, it chose a counterpart of our state if it could.
		chose := len(m.to) > 1 && slices.ContainsFunc(m.to, fits)
		for _, to := range m.to {
			if !chose || fits(to) {
				w.reach(m.from, to, before[m.from], point)
			}
		}
	}
	w.goOnUnseen(point)
}

func (w *walk) goOnUnseen(point int) {
	for more := true; more; {
		more = false
		for _, m := range w.unseen {
			for _, to := range m.to {
				more = w.reach(m.from, to, w.at[m.from], point) || more
			}
		}
	}
}

// reach leads a path that had the given point to a further state, and reports whether that is news.
func (w *walk) reach(from, to, had, point int) bool {
	if had != nowhere && w.commits[to] && to != from {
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
