package gendef

import (
	"math/rand/v2"
	"slices"
)

// A graph is a protocol as an onlooker sees it. Its parties are 0 and 1, and it begins at node 0.
type graph struct {
	*rand.Rand
	plain bool
	nodes []*node
	// symmetric is set if each party does at a node what the other does at its twin.
	symmetric bool
	winners   []edge // What a party may send at any node but the first and the final ones.
	noisy     [2]bool
	// streams is set for a party that sends "track", which changes no state, at every node but the first.
	streams [2]bool
}

type node struct {
	turn           int
	twin           int
	final, cancels bool
	edges          []edge
	local          [2]local
}

// An edge is a message. It leads to the node that its sender chooses.
type edge struct {
	sender int
	name   string
	to     []int
}

// A local is what one party does at a node, unseen by the other.
type local struct {
	reads   bool // What it receives leads to a state of its own first, where it defers.
	decides bool // A local event settles what it sends.
	chooses bool // That is one event with a choice, not one for each message.
	noise   bool
	// commits is set if it is a point to come to the node, to have read what led there, or to have decided.
	commits, commitsUnread, commitsDecided bool
	timeout                                int // One of timeouts, from 1.
}

func (g *graph) oneIn(n int) bool { return g.IntN(n) == 0 }

// fancy is oneIn for what a plain definition lacks.
func (g *graph) fancy(n int) bool { return g.oneIn(n) && !g.plain }

func (g *graph) grow(size int) {
	open := size - 1
	if size > 3 && g.oneIn(3) {
		open--
	}
	for i := range size {
		g.nodes = append(g.nodes, &node{turn: g.IntN(2), final: i >= open})
		if i > 0 { // Mostly a chain, so that runs are long.
			g.link(max(g.IntN(min(i, open)), min(i, open)-1-g.IntN(2)), i)
		}
	}
	// Either party may open if nothing leads back to the start. Should both do so on a thread
	// that was reset, each opening may well fit as the answer to the other.
	first := 0
	if open > 1 && g.oneIn(4) {
		first = 1
		g.nodes[0].edges = append(g.nodes[0].edges, edge{1 - g.nodes[0].turn, []string{"hello", "ask", "bid"}[g.IntN(3)], []int{1 + g.IntN(open-1)}})
	}
	for i := range open {
		if len(g.nodes[i].edges) == 0 {
			g.link(i, i+1+g.IntN(size-i-1))
		}
	}
	for range g.IntN(3) {
		if from := first + g.IntN(open-first); g.oneIn(3) {
			g.link(from, from)
		} else {
			g.link(from, first+g.IntN(open-first))
		}
	}
}

// link adds a message of the party whose turn it is. There are few names, so they repeat.
func (g *graph) link(from, to int) {
	n := g.nodes[from]
	name := []string{"ask", "bid", "tell"}[g.IntN(3)]
	for {
		i := slices.IndexFunc(n.edges, func(e edge) bool { return e.name == name && e.sender == n.turn })
		if i < 0 {
			n.edges = append(n.edges, edge{n.turn, name, []int{to}})
			return
		}
		if !slices.Contains(n.edges[i].to, to) && !g.plain {
			n.edges[i].to = append(n.edges[i].to, to)
			return
		}
		name += "-more"
	}
}

// growSymmetric makes a start, an end, and between them pairs of twins.
func (g *graph) growSymmetric(size int) {
	pairs := (size - 2) / 2
	end := 2*pairs + 1
	g.symmetric, g.nodes = true, []*node{{}}
	for i := 1; i < end; i += 2 {
		g.nodes = append(g.nodes, &node{twin: i + 1}, &node{turn: 1, twin: i})
	}
	g.nodes = append(g.nodes, &node{final: true, twin: end})
	g.nodes[0].edges = []edge{{0, "hello", []int{1 + g.IntN(2)}}}
	for i := 1; i < end; i += 2 {
		g.link(i, min(i+2+g.IntN(2), end))
		if g.oneIn(2) {
			g.link(i, 1+g.IntN(end-1))
		}
	}
	for _, n := range g.nodes {
		for _, e := range n.edges {
			if e.sender == 0 {
				twin := g.nodes[n.twin]
				twin.edges = append(twin.edges, g.twinOf(e))
			}
		}
	}
}

func (g *graph) twinOf(e edge) edge {
	twin := edge{sender: 1 - e.sender, name: e.name}
	for _, to := range e.to {
		twin.to = append(twin.to, g.nodes[to].twin)
	}
	return twin
}

// decorate adds what is local, late or out of turn.
func (g *graph) decorate() {
	end := len(g.nodes) - 1
	last := g.nodes[end]
	for i, n := range g.nodes {
		for party := range 2 {
			if l := &n.local[party]; !n.final && i > 0 {
				l.reads, l.decides, l.chooses = g.oneIn(6), n.turn == party && g.oneIn(6), g.fancy(2)
				l.noise, l.timeout = n.turn != party && !g.symmetric && g.fancy(12), max(g.IntN(4*len(timeouts))-3*len(timeouts)+1, 0)
				g.noisy[party] = g.noisy[party] || l.noise
			}
		}
	}
	last.cancels = g.oneIn(4)
	if !g.symmetric && g.fancy(4) {
		late := edge{g.IntN(2), "tell", []int{end}}
		if other := g.nodes[end-1]; other.final && !last.cancels && g.oneIn(2) {
			late.to[0]--
		}
		last.edges = append(last.edges, late)
	}
	if g.nodes[1].final || !g.fancy(3) {
		return
	}
	win := edge{g.IntN(2), "stop", []int{end}}
	if g.oneIn(4) {
		win.to[0] = 1
	}
	switch g.winners = []edge{win}; {
	case g.symmetric:
		g.winners = append(g.winners, g.twinOf(win))
	case g.oneIn(2):
		g.winners = append(g.winners, edge{1 - win.sender, []string{"stop", "quit"}[g.IntN(2)], []int{end}})
	}
}

func (g *graph) addPointsAndStreams() {
	pointed := g.fancy(2)
	for _, n := range g.nodes[1:] {
		for party := range 2 {
			l := &n.local[party]
			l.commits, l.commitsUnread, l.commitsDecided = pointed && g.oneIn(5), pointed && g.oneIn(4), pointed && g.oneIn(4)
		}
	}
	// A stream could come to the start only by a way back, and nothing is received there.
	returns := slices.ContainsFunc(g.nodes, func(n *node) bool {
		return slices.ContainsFunc(n.edges, func(e edge) bool { return slices.Contains(e.to, 0) })
	})
	if streamer := g.IntN(2); !g.symmetric && !returns && !g.nodes[1].final && g.fancy(4) {
		g.streams[streamer] = true
	}
}
