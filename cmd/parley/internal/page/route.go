package page

import (
	"cmp"
	"maps"
	"slices"
)

// A trunk gathers the wires that reach one state from above, or from below.
type trunk struct {
	to, side int
	// top and bottom count two to a card: its heading, where wires arrive, and its moves.
	top, bottom int
	wires       []*Wire
}

// route gives each trunk the innermost track that is free all along it, shortest first.
func route(states []State) {
	trunks := map[[2]int]*trunk{}
	for from, s := range states {
		for i, move := range s.Moves {
			for j := range move.Wires {
				w := &move.Wires[j]
				if w.To == from || i == len(s.Moves)-1 && move.leadsOnlyTo(from+1) {
					continue
				}
				key := [2]int{w.To, cmp.Compare(w.To, from)}
				t := cmp.Or(trunks[key], &trunk{to: w.To, side: key[1], top: 2 * w.To, bottom: 2 * w.To})
				t.top, t.bottom, t.wires = min(t.top, 2*from+1), max(t.bottom, 2*from+1), append(t.wires, w)
				trunks[key] = t
			}
		}
	}
	taken := map[int][]*trunk{}
	for _, t := range slices.SortedFunc(maps.Values(trunks), func(a, b *trunk) int {
		return cmp.Or(a.bottom-a.top-(b.bottom-b.top), a.to-b.to, a.side-b.side)
	}) {
		track := t.side
		for slices.ContainsFunc(taken[track], func(other *trunk) bool { return other.top <= t.bottom && t.top <= other.bottom }) {
			track += t.side
		}
		taken[track] = append(taken[track], t)
		for _, w := range t.wires {
			w.Track = track
		}
	}
}
