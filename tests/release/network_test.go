package release

import (
	"fmt"
	"slices"

	"github.com/parley-engine/parley/tests/release/internal/player"
)

// A network delays, reorders, duplicates and loses. A message's fate depends on its sender,
// its name or code, and how many like it went before, and not on what else is on its way.
type network struct {
	seed int
	// slowest is the most turns that a message usually takes, and loss the share that never arrives.
	slowest int
	loss    float64

	flights []flight // In order of arrival.
	counts  map[string]int
}

type flight struct {
	player.Message
	to, arrives int
}

// post puts a message on its way in this turn, and says how many copies will arrive.
func (n *network) post(turn, to int, m player.Message) (copies int) {
	kind := fmt.Sprint(to, m.Name, m.Code)
	n.counts[kind]++
	d := diceFor(n.seed, "post", kind, n.counts[kind])
	if d.chance(n.loss) {
		return 0
	}
	copies = pick(d, 1, 1, 1, 1, 1, 1, 1, 2)
	for range copies {
		n.flights = append(n.flights, flight{m, to, turn + 1 + d.IntN(n.slowest*pick(d, 1, 1, 1, 3))})
	}
	slices.SortStableFunc(n.flights, func(a, b flight) int { return a.arrives - b.arrives })
	return copies
}

// next takes off a message that has arrived by this turn.
func (n *network) next(turn int) (f flight, ok bool) {
	if len(n.flights) == 0 || n.flights[0].arrives > turn {
		return f, false
	}
	f, n.flights = n.flights[0], n.flights[1:]
	return f, true
}
