package fsmspec

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/internal/plain"
)

// A place is a part of a definition that can be at fault. It has a line if the
// definition came from a file, and in any case words that lead a reader to it.
type place struct {
	source doc.Value
	words  string
}

func (p place) key(key string) place { return place{p.source.Get(key), p.words} }

func (p place) item(i int) place { return place{p.source.Item(i), p.words} }

// called adds to the words, as in `role "college", state "start"`.
func (p place) called(words string) place {
	if p.words != "" {
		words = p.words + ", " + words
	}
	return place{p.source, words}
}

func (p place) role(name string) place {
	return p.key("roles").key(name).called("role " + plain.Quote(name))
}

func (p place) state(name string) place {
	return p.key("states").key(name).called("state " + plain.Quote(name))
}

func (p place) faultf(format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	if p.words != "" {
		text = p.words + ": " + text
	}
	p.source.Faultf("%s", text)
}

// inOrder returns the keys of the map at p in the order of their lines, and
// otherwise sorted, so that of two that clash the later is blamed.
func inOrder[K ~string, T any](p place, m map[K]T) []K {
	return slices.SortedFunc(maps.Keys(m), func(a, b K) int {
		return cmp.Or(cmp.Compare(p.source.Get(string(a)).Line(), p.source.Get(string(b)).Line()), cmp.Compare(a, b))
	})
}
