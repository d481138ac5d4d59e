package fsmspec

import (
	"maps"
	"slices"
)

func isLocal(move Move) bool { return move.Verb == Event }

// mirrored returns the role that sends what r receives, and receives what it sends. The
// peer cannot see a local event, so each state stands for all that r reaches from it by those.
//
// The mirror has none of r's points. Where r commits by accepting a message, its mirror would
// commit by sending it, and r could no longer refuse that without a dispute.
func (r Role) mirrored() Role {
	mirror := Role{Initial: r.Initial, States: map[string]State{}, Any: anyOf(swapped(r.Any.state()), nil)}
	whole, excepted := r.withAny(), setOf(r.Any.Except)
	for name, own := range r.States {
		unseen := whole.reach(isLocal, name)
		var states []State
		for _, name := range unseen {
			states = append(states, r.States[name])
		}
		state := swapped(states...)
		state.Follows, state.Was, state.Final, state.Cancels = unseen, own.Was, own.Final, own.Cancels
		if !own.Final {
			state.Final, state.Cancels = whole.endsUnheard(unseen)
		}
		mirror.States[name] = state
		if !slices.ContainsFunc(unseen, func(name string) bool { return !excepted[name] && !r.States[name].Final }) {
			mirror.Any.Except = append(mirror.Any.Except, name)
		}
	}
	return mirror
}

// endsUnheard reports whether the role ends within the given states with no further
// message. Its peer has then ended already. It cancels only if every such end does.
func (r Role) endsUnheard(states []string) (ends, cancels bool) {
	cancels = true
	for _, name := range states {
		switch state := r.States[name]; {
		case state.Final:
			ends, cancels = true, cancels && state.Cancels
		case len(state.Send)+len(state.Receive) > 0:
			return false, false
		}
	}
	return ends, ends && cancels
}

// swapped returns a state that answers the messages of all the given ones.
func swapped(states ...State) (mirror State) {
	opposite := map[Verb]Verb{Send: Receive, Receive: Send}
	type key struct {
		verb Verb
		name string
	}
	targets := map[key][]string{}
	for _, state := range states {
		for _, move := range slices.DeleteFunc(state.Moves(), isLocal) {
			k := key{opposite[move.Verb], move.Name}
			targets[k] = append(targets[k], move.To...)
		}
	}
	for k, to := range targets {
		mirror.set(Move{k.verb, k.name, union(nil, to)})
	}
	return mirror
}

// inferFollows gives counterparts to the states that a mirror adds and links to none.
// Such a state has those of the state in whose place a message leads to it, and hands
// them on along its local events.
func (r Role) inferFollows(inherited Role) {
	var unlinked []string
	for name, state := range r.States {
		if len(state.Follows) == 0 {
			unlinked = append(unlinked, name)
		}
	}
	open := setOf(unlinked)
	for queue := slices.Sorted(maps.Keys(r.States)); len(queue) > 0; queue = queue[1:] {
		from := r.States[queue[0]]
		for _, move := range from.Moves() {
			if !slices.ContainsFunc(move.To, func(name string) bool { return open[name] }) {
				continue
			}
			follows := from.Follows
			if !isLocal(move) {
				follows = inherited.leadsTo(from.Follows, move)
			}
			for _, name := range move.To {
				to := r.States[name]
				if more := union(to.Follows, follows); open[name] && len(more) > len(to.Follows) {
					to.Follows = more
					r.States[name], queue = to, append(queue, name)
				}
			}
		}
	}
}

// leadsTo returns the counterparts of the states to which a move leads from the given ones.
func (r Role) leadsTo(from []string, move Move) (follows []string) {
	var targets []string
	for _, name := range from {
		state := r.States[name]
		targets = append(targets, state.move(move.Verb, move.Name).To...)
	}
	for _, to := range union(nil, targets) {
		follows = append(follows, r.States[to].Follows...)
	}
	return union(nil, follows)
}
