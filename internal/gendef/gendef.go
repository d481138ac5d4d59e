// Package gendef makes up definitions, as a judge of the rules.
//
// Each is sequenced, and its two roles are views of one graph, in which one party at a
// time has the turn. Only an opening, or a message that wins, is ignored or is idle, is sent
// out of turn. So a definition is never to blame if its parties end apart.
package gendef

import "math/rand/v2"

// Options say what a definition may have.
type Options struct {
	// States is the most states that the roles share, from 2. A role's local states come on top.
	States int
	// Plain leaves out any, like, mirror, wins, ignore, choices, late messages, the
	// threading of messages, codes, every_error_ends, points and streams.
	Plain bool
}

// Definition returns the YAML of the definition with this seed. Its roles are "a" and "b".
// What a role sends as "noise" is ignored by its peer.
func Definition(seed uint64, opts Options) []byte {
	g := &graph{Rand: rand.New(rand.NewPCG(seed, 0)), plain: opts.Plain}
	most := max(opts.States, 2)
	if size := max(2+g.IntN(most-1), 2+g.IntN(most-1)); size >= 4 && g.fancy(6) {
		g.growSymmetric(size)
	} else {
		g.grow(size)
	}
	g.decorate()
	g.addPointsAndStreams()
	return []byte(g.write())
}
