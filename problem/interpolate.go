package problem

import (
	"strconv"
	"strings"

	"github.com/parley-engine/parley/internal/plain"
)

// MaxText is the most bytes that [Interpolate] returns.
const MaxText = 64 << 10

// Interpolate fills the placeholders {1}, {2}, … of comment from args. One with
// no argument becomes "?". Arguments that no placeholder uses follow the text,
// each after a comma. Placeholders inside an argument stay as they are. Text
// past [MaxText] is cut off with an ellipsis, and never built.
func Interpolate(comment string, args []string) string {
	var text strings.Builder
	write := func(s string) { text.WriteString(s[:min(len(s), max(0, MaxText+1-text.Len()))]) }

	used := make([]bool, len(args))
	for text.Len() <= MaxText {
		before, n, after, found := cutPlaceholder(comment)
		write(before)
		if !found {
			break
		}
		if 1 <= n && n <= len(args) {
			used[n-1] = true
			write(args[n-1])
		} else {
			write("?")
		}
		comment = after
	}
	separate := text.Len() > 0
	for i, arg := range args {
		if used[i] {
			continue
		}
		if separate {
			write(", ")
		}
		write(arg)
		separate = true
	}
	return plain.Cut(text.String(), MaxText)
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
