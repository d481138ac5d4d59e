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

// A Party is one side of a thread.
type Party struct {
	Status threads.Status
	// Messages are those in effect, in an order that both sides share.
	Messages []string
}

// Agree reports whether the same messages are in effect on both sides. For a party that
// has given the thread up, none is.
func Agree(a, b Party, same func(a, b string) bool) bool {
	for _, p := range []*Party{&a, &b} {
		if GivenUp(p.Status) {
			p.Messages = nil
		}
	}
	return slices.EqualFunc(a.Messages, b.Messages, same)
}
