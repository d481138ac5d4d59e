// Package instep says when two parties are in step. The checker and the scenarios that
// reproduce its findings must agree on that.
package instep

import (
	"slices"

	"github.com/parley-engine/parley/threads"
)

// GivenUp reports whether a thread ended by an error.
func GivenUp(status threads.Status) bool {
	return status == threads.Abandoned || status == threads.Silenced
}

// A Party is one side of a thread. Its messages are given by id, without those that their receiver has ignored.
type Party[ID comparable] struct {
	Status threads.Status
	// HasPoint is set if the party has passed a point of no return. Without one, a party
	// that has given the thread up has no message in effect.
	HasPoint bool
	// Moves are the messages in effect that move, in the order in which the party took them.
	// Idle are the others, whose order does not count.
	Moves, Idle []ID
	State       string
	// Ends are the final states of the other party's that are counterparts of State.
	Ends []string
	// Unheeded is set if the other party has ignored a message of this one's that moves. The
	// definition then means them to end differently, and the other's host has heard of it.
	Unheeded bool
}

// Agree reports whether two parties have the same messages in effect, have taken those that
// move in the same order, and have not ended in different ways.
func Agree[ID comparable](a, b Party[ID]) bool {
	for _, p := range []*Party[ID]{&a, &b} {
		if GivenUp(p.Status) && !p.HasPoint {
			p.Moves, p.Idle = nil, nil
		}
	}
	onlyInA := func(id ID) bool { return !slices.Contains(b.Idle, id) }
	return slices.Equal(a.Moves, b.Moves) && len(a.Idle) == len(b.Idle) && !slices.ContainsFunc(a.Idle, onlyInA) && !EndApart(a, b)
}

// EndApart reports whether one party has stopped at a point while the other goes on, or whether
// they have completed in states that the definition pairs with others. It does not look at their messages.
func EndApart[ID comparable](a, b Party[ID]) bool {
	stopped := func(p, other Party[ID]) bool {
		return GivenUp(p.Status) && p.HasPoint && other.Status == threads.Active
	}
	paired := a.Status == threads.Completed && b.Status == threads.Completed && len(a.Ends) > 0 && len(b.Ends) > 0 && !a.Unheeded && !b.Unheeded
	return stopped(a, b) || stopped(b, a) || paired && !slices.Contains(a.Ends, b.State)
}
