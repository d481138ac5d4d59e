// Package plain makes text from peers and files safe to show in a terminal or a log.
package plain

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Line returns s as one line with nothing in it that a terminal would act on.
// Control characters, direction overrides and invalid bytes become Go escapes.
func Line(s string) string {
	if utf8.ValidString(s) && !strings.ContainsFunc(s, Hidden) {
		return s
	}
	var b strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if Hidden(r) || r == utf8.RuneError && size == 1 {
			b.WriteString(strings.Trim(strconv.QuoteToASCII(s[:size]), `"`))
		} else {
			b.WriteString(s[:size])
		}
		s = s[size:]
	}
	return b.String()
}

// JSON returns compact JSON with an escape for each character that is [Hidden]. Those
// can stand only inside its strings, and each fits in four digits.
func JSON(compact string) string {
	var b strings.Builder
	for _, r := range compact {
		if Hidden(r) {
			fmt.Fprintf(&b, `\u%04x`, r)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// Quote returns the start of s in quotes, for naming a bad value in an error.
func Quote(s string) string {
	return strconv.Quote(Cut(s, 120))
}

// Cut returns s if it has at most limit bytes, and otherwise as many whole
// characters as fit within limit together with an ellipsis.
func Cut(s string, limit int) string {
	const ellipsis = "…"
	if len(s) <= limit {
		return s
	}
	end := limit - len(ellipsis)
	if end < 0 {
		return ""
	}
	for end > 0 && !utf8.RuneStart(s[end]) {
		end--
	}
	return s[:end] + ellipsis
}

// Hidden reports whether r steers a display instead of showing on it.
func Hidden(r rune) bool {
	return unicode.IsControl(r) || r > unicode.MaxLatin1 && unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}
