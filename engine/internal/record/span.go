package record

import "slices"

// A Span is the numbers from From up to, but not including, To.
type Span struct{ From, To int64 }

// Only returns the span of one number.
func Only(n int64) Span { return Span{n, n + 1} }

// Empty reports whether the span has no number.
func (s Span) Empty() bool { return s.From >= s.To }

// Within returns the numbers that s shares with another span.
func (s Span) Within(other Span) Span { return Span{max(s.From, other.From), min(s.To, other.To)} }

// Spans is a set of numbers, as spans in rising order that do not touch.
type Spans []Span

// Has reports whether n is in the set.
func (set Spans) Has(n int64) bool {
	return slices.ContainsFunc(set, func(s Span) bool { return s.From <= n && n < s.To })
}

// Len returns how many numbers the set has.
func (set Spans) Len() (n int) {
	for _, s := range set {
		n += int(s.To - s.From)
	}
	return n
}

// With adds the numbers of a span to the set, in place as append does.
func (set Spans) With(added Span) Spans {
	if added.Empty() {
		return set
	}
	first := 0
	for first < len(set) && set[first].To < added.From {
		first++
	}
	end := first
	for ; end < len(set) && set[end].From <= added.To; end++ {
		added = Span{min(set[end].From, added.From), max(set[end].To, added.To)}
	}
	return slices.Replace(set, first, end, added)
}

// Without returns the set with the numbers of a span taken out.
func (set Spans) Without(taken Span) (left Spans) {
	if taken.Empty() {
		return set
	}
	for _, s := range set {
		for _, part := range []Span{{s.From, min(s.To, taken.From)}, {max(s.From, taken.To), s.To}} {
			if !part.Empty() {
				left = append(left, part)
			}
		}
	}
	return left
}
