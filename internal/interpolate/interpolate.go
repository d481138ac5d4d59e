// Package interpolate fills a report's arguments into its comment.
package interpolate

import (
	"iter"
	"math"
	"strconv"
	"strings"

	"github.com/parley-engine/parley/internal/plain"
)

// Max is the most bytes that [Text] returns.
const Max = 1 << 20

// Text returns the comment with its arguments. What is past [Max] is cut off with an
// ellipsis, and never built.
func Text(comment string, args []string) string {
	var text strings.Builder
	for piece := range pieces(comment, args) {
		text.WriteString(piece[:min(len(piece), Max+1-text.Len())])
		if text.Len() > Max {
			break
		}
	}
	return plain.Cut(text.String(), Max)
}

// Len returns the length of [Text] if it were not cut, without building it.
func Len(comment string, args []string) (n int) {
	for piece := range pieces(comment, args) {
		n += min(len(piece), math.MaxInt-n)
	}
	return n
}

// pieces yields the interpolated text in order.
func pieces(comment string, args []string) iter.Seq[string] {
	return func(yield func(string) bool) {
		used := make([]bool, len(args))
		for rest := comment; rest != ""; {
			before, n, after, found := cutPlaceholder(rest)
			value := "?"
			if 1 <= n && n <= len(args) {
				value, used[n-1] = args[n-1], true
			}
			if !yield(before) || found && !yield(value) {
				return
			}
			rest = after
		}
		separate := comment != ""
		for i, arg := range args {
			if used[i] {
				continue
			}
			if separate && !yield(", ") || !yield(arg) {
				return
			}
			separate = true
		}
	}
}

// cutPlaceholder splits s around its first run of digits in braces.
func cutPlaceholder(s string) (before string, n int, after string, found bool) {
	for open := range len(s) {
		if s[open] != '{' {
			continue
		}
		end := open + 1
		for end < len(s) && '0' <= s[end] && s[end] <= '9' {
			end++
		}
		if end > open+1 && end < len(s) && s[end] == '}' {
			n, _ = strconv.Atoi(s[open+1 : end]) // Out of range gives the largest int, which no argument has.
			return s[:open], n, s[end+1:], true
		}
	}
	return s, 0, "", false
}
