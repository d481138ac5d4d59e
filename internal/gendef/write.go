package gendef

import (
	"fmt"
	"slices"
	"strings"
)

// timeouts are the ways to wait. In each, STATE stands for the state itself.
var timeouts = []string{"1h", "{after: 2h, resend: 90m}", "{after: 1h, then: e.STATE.req.time}", "{after: 1h, then: e.start.req.time}"}

// A view is the graph as one party's role.
type view struct {
	*graph
	party  int
	prefix string
	peer   *view
}

func (g *graph) write() string {
	a, b := &view{graph: g, prefix: "s"}, &view{graph: g, party: 1, prefix: "s"}
	a.peer, b.peer = b, a
	lines := append([]string{"protocol: https://example.com/generated/1.0", "sequenced: true"}, g.settings()...)
	// A mirror would take the noise that it gets, and send none.
	switch mirrors := g.fancy(3) && g.noisy == [2]bool{} && g.streams == [2]bool{}; {
	case g.symmetric:
		lines = slices.Concat(lines, []string{"roles:"}, a.role("a", a.twins), []string{"  b: {like: a}"})
	case mirrors:
		lines = slices.Concat(lines, []string{"roles:"}, a.role("a", func(int) []string { return nil }), b.mirror())
	default:
		if g.oneIn(2) {
			b.prefix = "t"
		}
		lines = slices.Concat(lines, []string{"roles:"}, a.role("a", b.states), b.role("b", func(int) []string { return nil }))
	}
	return strings.Join(lines, "\n") + "\n"
}

func (g *graph) settings() (lines []string) {
	add := func(has bool, line string) {
		if has {
			lines = append(lines, line)
		}
	}
	var wins []string
	for _, e := range g.winners {
		wins = append(wins, e.name)
	}
	add(len(wins) > 0, list("wins", slices.Compact(wins)))
	add(g.oneIn(6), "on_protocol_error: abandon")
	add(g.fancy(16), "every_error_ends: true")
	add(g.oneIn(8), "trail: 2")
	add(g.fancy(6), "codes: {e.own.code: m, whole_code: p}")
	name := g.nodes[g.IntN(len(g.nodes))].edges
	if len(name) > 0 {
		add(g.fancy(6), fmt.Sprintf("messages: {%s: {thread: %s}}", name[0].name, []string{"pthid", "child"}[g.IntN(2)]))
	}
	return lines
}

func (v *view) name(i int) string {
	if i == 0 {
		return "start"
	}
	return fmt.Sprint(v.prefix, i)
}

func (v *view) local(i int) local { return v.nodes[i].local[v.party] }

// reads reports whether the party has a state in which it reads what led to a node.
func (v *view) reads(i int) bool {
	leads := func(e edge) bool { return e.sender != v.party && slices.Contains(e.to, i) }
	return v.local(i).reads && slices.ContainsFunc(v.nodes, func(n *node) bool { return slices.ContainsFunc(n.edges, leads) })
}

// states returns all that the party may stand in at a node.
func (v *view) states(i int) []string {
	states := []string{v.name(i)}
	if v.reads(i) {
		states = append(states, v.name(i)+"-in")
	}
	return append(states, v.decided(i)...)
}

// decided returns a state for each message that the party may settle on at a node.
func (v *view) decided(i int) (states []string) {
	for _, e := range v.nodes[i].edges {
		if v.local(i).decides {
			states = append(states, v.name(i)+"-"+e.name)
		}
	}
	return states
}

// twins returns the states of a peer that is like the party, at a node.
func (v *view) twins(i int) []string { return v.states(v.nodes[i].twin) }

func commits(is bool) string {
	if is {
		return "commits: true"
	}
	return ""
}

// stream returns the entry for "track" in a state at a node, if the party has one there. It is
// sent at every open node but the first, and received at all that it can reach, final ones too.
func (v *view) stream(i int, state string) []string {
	if i > 0 && (v.streams[v.party] && !v.nodes[i].final || v.streams[v.peer.party]) {
		return []string{"track: " + state}
	}
	return nil
}

// moves writes the given messages, and the entry of a stream, as the party's send and receive.
func (v *view) moves(edges []edge, reading bool, stream ...string) []string {
	var send, receive []string
	if v.streams[v.party] {
		send = stream
	} else {
		receive = stream
	}
	for _, e := range edges {
		var targets []string
		for _, to := range e.to {
			if targets = append(targets, v.name(to)); reading && e.sender != v.party && v.reads(to) {
				targets[len(targets)-1] += "-in"
			}
		}
		entry := list(e.name, targets)
		if len(targets) == 1 {
			entry = e.name + ": " + targets[0]
		}
		if e.sender == v.party {
			send = append(send, entry)
		} else {
			receive = append(receive, entry)
		}
	}
	return []string{table("send", send...), table("receive", receive...)}
}

// role writes the party's role. Each state at a node follows what counterparts gives for it.
func (v *view) role(name string, counterparts func(node int) []string) []string {
	var states []string
	except := []string{"start"}
	for i := range v.nodes {
		common := []string{list("follows", counterparts(i)), v.ignore()}
		states = append(states, v.at(i, common)...)
		if v.reads(i) && len(v.winners) > 1 { // To defer the opener's winner and send one's own is a race.
			except = append(except, v.name(i)+"-in")
		}
	}
	lines := []string{"  " + name + ":", "    initial: start"}
	if len(v.winners) > 0 {
		lines = append(lines, "    "+table("any", append(v.moves(v.winners, false), list("except", except))...))
	}
	return slices.Concat(lines, []string{"    states:"}, states)
}

func (v *view) ignore() string {
	if v.noisy[v.peer.party] {
		return "ignore: [noise]"
	}
	return ""
}

// at writes the party's states at a node.
func (v *view) at(i int, common []string) (lines []string) {
	n, l, name := v.nodes[i], v.local(i), v.name(i)
	state := func(name string, keys ...string) {
		lines = append(lines, "      "+name+": {"+join(slices.Concat(keys, common))+"}")
	}
	edges := n.edges
	if l.noise {
		edges = append(slices.Clone(edges), edge{v.party, "noise", []int{i}})
	}
	switch decided := v.decided(i); {
	case n.final:
		state(name, append(v.moves(edges, true, v.stream(i, name)...), fmt.Sprintf("final: true, cancels: %t", n.cancels), commits(l.commits))...)
	case len(decided) == 0:
		state(name, append(v.moves(edges, true, v.stream(i, name)...), v.timeout(i), commits(l.commits))...)
	default:
		events := []string{list("decide", decided)}
		for j, e := range n.edges {
			if state(decided[j], append(v.moves([]edge{e}, true, v.stream(i, decided[j])...), commits(l.commitsDecided))...); !l.chooses {
				events = append(events[:j], "for-"+e.name+": "+decided[j])
			}
		}
		state(name, append(v.moves(nil, true, v.stream(i, name)...), table("event", events...), v.timeout(i), commits(l.commits))...)
	}
	if v.reads(i) {
		timeout := []string{"", "timeout: {after: 30m, then: read}"}[v.IntN(2)]
		state(name+"-in", "event: {read: "+name+"}", list("defer", v.received()), timeout, commits(l.commitsUnread))
	}
	return lines
}

// received returns the name of all that the party ever receives.
func (v *view) received() (names []string) {
	for _, n := range v.nodes {
		for _, e := range slices.Concat(n.edges, v.winners) {
			if e.sender != v.party && !slices.Contains(names, e.name) {
				names = append(names, e.name)
			}
		}
	}
	if v.streams[v.peer.party] {
		names = append(names, "track")
	}
	return names
}

func (v *view) timeout(i int) string {
	if way := v.local(i).timeout; way > 0 {
		return "timeout: " + strings.ReplaceAll(timeouts[way-1], "STATE", v.name(i))
	}
	return ""
}

// mirror writes the party's role as the mirror of its peer's, with a timeout of its own
// and a local state, where the peer has none to be named after.
func (v *view) mirror() []string {
	var states []string
	for i, n := range v.nodes {
		if n.final || i == 0 || v.peer.reads(i) {
			continue
		}
		keys := []string{v.timeout(i), commits(v.local(i).commits)}
		if e := n.edges[0]; e.sender != v.party && len(e.to) == 1 && v.rests(e.to[0]) {
			keys = append(keys, fmt.Sprintf("receive: {%s: %s-next}", e.name, v.name(i)))
			states = append(states, fmt.Sprintf("      %s-next: {event: {read: %s}}", v.name(i), v.name(e.to[0])))
		}
		if join(keys) != "" {
			states = append(states, fmt.Sprintf("      %s: {%s}", v.name(i), join(keys)))
		}
	}
	return append([]string{"  b:", "    mirror: a", "    states:"}, states...)
}

// rests reports whether the peer waits at a node, so that the party may take its time on the way there.
func (v *view) rests(i int) bool { return i > 0 && !v.nodes[i].final && v.nodes[i].turn == v.party }

func join(parts []string) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(parts), func(part string) bool { return part == "" }), ", ")
}

// table and list write a key with its entries, or nothing if there are none.
func table(key string, entries ...string) string { return keyed(key, "{", join(entries), "}") }

func list(key string, items []string) string { return keyed(key, "[", join(items), "]") }

func keyed(key, opening, entries, closing string) string {
	if entries == "" {
		return ""
	}
	return key + ": " + opening + entries + closing
}
