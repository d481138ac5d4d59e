package machine

import (
	"maps"
	"slices"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

// A PeerRole works out from the definition where the peer's points of no return lie, so that
// we need not take its word. We cannot see the peer's local events or choices, so it follows
// every path through the peer's role that fits the messages. Its states go by number.
type PeerRole struct {
	numbers map[string]int // Of the states, under their earlier names too.
	ours    *Machine
	initial int
	commits []bool
	next    [][]int // Where any move leads from each state.
	// counterparts has, for each state, ours that stand for it.
	counterparts [][]string
	// unseen has the moves that leave no step with us: local events, and messages that we ignore.
	unseen []peerMove
	// moves has the peer's side of each of our messages, sent and received.
	moves map[move][]peerMove
	// committing has those messages on which, or by unseen moves after which, the peer may commit.
	committing []move
	// meets has, for each state of ours, those in which the peer may stand meanwhile.
	meets map[string][]int
	// last has our states after which the peer passes no further point.
	last map[string]bool
}

type peerMove struct {
	from int
	to   []int
	// ignored is the name of the message, if the move is unseen only where we ignore that.
	ignored string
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
	p := &PeerRole{ours: m, numbers: map[string]int{}, moves: map[move][]peerMove{}}
	names := slices.Sorted(maps.Keys(role.States))
	for i, name := range names {
		for _, name := range append([]string{name}, role.States[name].Was...) {
			p.numbers[name] = i
		}
		p.commits, p.counterparts = append(p.commits, role.States[name].Commits), append(p.counterparts, m.Counterparts(name))
	}
	p.next = make([][]int, len(names))
	p.initial = p.numbers[role.Initial]
	for from, name := range names {
		p.addMoves(from, role.States[name])
	}
	p.findCommitting()
	p.findMeetings()
	p.findLast()
	return p
}

func (p *PeerRole) addMoves(from int, state fsmspec.State) {
	ours := p.ours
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
		p.next[from] = append(p.next[from], theirs.to...)
		switch written.Verb {
		case fsmspec.Send:
			if add(threads.EventReceived, written.Name, theirs); ours.names.byName[written.Name].ignored {
				p.unseen = append(p.unseen, peerMove{from, theirs.to, written.Name})
			}
		case fsmspec.Receive:
			add(threads.EventSent, written.Name, theirs)
		case fsmspec.Event:
			p.unseen = append(p.unseen, theirs)
		}
	}
	passed := state.Ignore
	if len(state.Send) > 0 { // Only then can we hear from the peer while it defers a message.
		passed = slices.Concat(passed, state.Defer)
	}
	for _, name := range passed {
		add(threads.EventSent, name, peerMove{from: from, to: []int{from}})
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

// findMeetings runs both roles side by side, with each message taken as it is sent.
func (p *PeerRole) findMeetings() {
	type pair struct {
		ours   string
		theirs int
	}
	queue := []pair{{p.ours.Initial, p.initial}}
	met := map[pair]bool{queue[0]: true}
	meet := func(ours string, theirs ...int) {
		for _, state := range theirs {
			if next := (pair{ours, state}); !met[next] {
				met[next], queue = true, append(queue, next)
			}
		}
	}
	for p.meets = map[string][]int{}; len(queue) > 0; queue = queue[1:] {
		at := queue[0]
		p.meets[at.ours] = append(p.meets[at.ours], at.theirs)
		for _, m := range p.unseen {
			if m.from == at.theirs && p.isUnseenIn(at.ours, m) {
				meet(at.ours, m.to...)
			}
		}
		for taken, targets := range p.ours.states[at.ours].targets {
			for _, to := range targets {
				if taken.kind == threads.EventFired {
					meet(to, at.theirs)
				}
				for _, m := range p.moves[taken] {
					if m.from == at.theirs {
						meet(to, p.chosen(m, to)...)
					}
				}
			}
		}
	}
}

func (p *PeerRole) isUnseenIn(ours string, m peerMove) bool {
	state := p.ours.states[ours]
	return m.ignored == "" || state != nil && slices.Contains(state.Ignore, m.ignored)
}

// chosen returns where a move leads the peer, if it has led us to the given state. Where the peer
// had a choice, it chose a counterpart of that if it could.
func (p *PeerRole) chosen(m peerMove, ours string) []int {
	unfit := func(to int) bool { return !slices.Contains(p.counterparts[to], ours) }
	if len(m.to) > 1 {
		if fitting := slices.DeleteFunc(slices.Clone(m.to), unfit); len(fitting) > 0 {
			return fitting
		}
	}
	return m.to
}

// MayCommitOn reports whether the peer may pass a point with a message, or before the next one.
func (p *PeerRole) MayCommitOn(kind threads.EventKind, name string) bool {
	return slices.Contains(p.committing, move{kind, name})
}

// MayCommitAfter reports whether a further point of the peer's can follow one that we keep in
// the given state, or with "" can come at all.
func (p *PeerRole) MayCommitAfter(state string) bool { return !p.last[state] }

// findLast notes our states after which no message can lead the peer to a point.
func (p *PeerRole) findLast() {
	p.last = map[string]bool{}
	for name := range p.ours.states {
		p.last[name] = true
	}
	for more := true; more; {
		more = false
		for name, state := range p.ours.states {
			for taken, targets := range state.targets {
				if p.last[name] && (slices.Contains(p.committing, taken) || slices.ContainsFunc(targets, p.MayCommitAfter)) {
					p.last[name], more = false, true
				}
			}
		}
	}
}
