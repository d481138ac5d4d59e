package record

import "slices"

// A Patch changes one stretch of a text. A step keeps the one that undoes it, and not
// a copy of the data, since most change little. The zero Patch changes nothing.
type Patch struct {
	At, Cut int    // Where the stretch begins, and how long it is.
	Put     string // What takes its place.
}

// Diff returns the patch that turns one text into another.
func Diff(from, to string) Patch {
	if from == to {
		return Patch{}
	}
	at := 0
	for at < len(from) && at < len(to) && from[at] == to[at] {
		at++
	}
	from, to = from[at:], to[at:]
	for from != "" && to != "" && from[len(from)-1] == to[len(to)-1] {
		from, to = from[:len(from)-1], to[:len(to)-1]
	}
	return Patch{At: at, Cut: len(from), Put: to}
}

// apply changes text in place. A patch made for another text gives nonsense, but no panic.
func (p Patch) apply(text []byte) []byte {
	at := min(max(p.At, 0), len(text))
	return slices.Replace(text, at, at+min(max(p.Cut, 0), len(text)-at), []byte(p.Put)...)
}
