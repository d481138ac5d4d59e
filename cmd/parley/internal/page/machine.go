package page

import (
	"maps"
	"slices"
	"strings"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/doc"
)

// A State is one card of a machine, which lists its moves. The cards stand one to a layer
// and the wires run beside them, so no label covers another however long the names are.
type State struct {
	Name    string `json:"name"`
	Initial bool   `json:"initial,omitzero"`
	Final   bool   `json:"final,omitzero"`
	Commits bool   `json:"commits,omitzero"`
	Timeout string `json:"timeout,omitzero"`
	Note    string `json:"note,omitzero"`
	Moves   []Move `json:"moves,omitempty"`
}

// A Move is a transition, with a wire to each state that it may lead to.
type Move struct {
	Verb  fsmspec.Verb `json:"verb"`
	Name  string       `json:"name"`
	Wires []Wire       `json:"wires"`
}

// A Wire leads to the state with the index To.
type Wire struct {
	To int `json:"to"`
	// Track counts outward from the cards: up from 1 for a wire that goes down the page, and
	// down from -1 for one that goes back. It is 0 for a loop, and for a drop to the next card.
	Track int `json:"track"`
}

// layOut draws a role of an expanded definition.
func layOut(role fsmspec.Role) []State {
	order := layers(role)
	layer := map[string]int{}
	for i, name := range order {
		layer[name] = i
	}
	states := make([]State, len(order))
	for i, name := range order {
		defined := role.States[name]
		s := State{Name: name, Initial: name == role.Initial, Final: defined.Final, Commits: defined.Commits, Note: noteOn(defined)}
		if defined.Timeout.After > 0 {
			s.Timeout = doc.FormatDuration(defined.Timeout.After)
		}
		for _, move := range defined.Moves() {
			drawn := Move{Verb: move.Verb, Name: move.Name}
			for _, to := range move.To {
				drawn.Wires = append(drawn.Wires, Wire{To: layer[to]})
			}
			s.Moves = append(s.Moves, drawn)
		}
		// The way on to the next card comes last, from where its wire can drop straight down.
		if on := slices.IndexFunc(s.Moves, func(m Move) bool { return m.leadsOnlyTo(i + 1) }); on >= 0 {
			s.Moves = slices.Concat(s.Moves[:on], s.Moves[on+1:], s.Moves[on:on+1])
		}
		states[i] = s
	}
	route(states)
	return states
}

func (m Move) leadsOnlyTo(state int) bool { return len(m.Wires) == 1 && m.Wires[0].To == state }

func noteOn(s fsmspec.State) string {
	var notes []string
	if len(s.Defer) > 0 {
		notes = append(notes, "defers "+strings.Join(s.Defer, ", "))
	}
	if len(s.Ignore) > 0 {
		notes = append(notes, "ignores "+strings.Join(s.Ignore, ", "))
	}
	return strings.Join(notes, "; ")
}

// layers orders the states so that only a move which closes a cycle goes back up. Those
// that end the thread come last.
func layers(role fsmspec.Role) (order []string) {
	met := map[string]bool{}
	var visit func(string)
	visit = func(name string) {
		if met[name] {
			return
		}
		met[name] = true
		for _, move := range role.States[name].Moves() {
			for _, to := range move.To {
				visit(to)
			}
		}
		order = append(order, name)
	}
	visit(role.Initial)
	slices.Reverse(order)
	for _, name := range slices.Sorted(maps.Keys(role.States)) {
		if !met[name] {
			order = append(order, name)
		}
	}
	rank := func(name string) int {
		if role.States[name].Final && name != role.Initial {
			return 1
		}
		return 0
	}
	slices.SortStableFunc(order, func(a, b string) int { return rank(a) - rank(b) })
	return order
}
