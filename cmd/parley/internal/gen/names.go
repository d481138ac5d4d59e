package gen

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
)

// camel respells a name for the end of a Go identifier, as "GetPayDetails" for
// "get-pay-details". A name with no letter or digit is spelt in code points. The
// result never has an underscore.
func camel(name string) string {
	var b strings.Builder
	for word := range strings.FieldsFuncSeq(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		first, size := utf8.DecodeRuneInString(word)
		b.WriteRune(unicode.ToUpper(first))
		b.WriteString(word[size:])
	}
	if b.Len() == 0 {
		for _, r := range name {
			fmt.Fprintf(&b, "U%04X", r)
		}
	}
	return b.String()
}

// checkCollisions refuses two constants of one name. No kind's word begins
// another's, so only those of one group can collide.
func checkCollisions(path string, groups []group) error {
	for _, g := range groups {
		taken := map[string]string{}
		for _, c := range g.Constants {
			if first, ok := taken[c.Name]; ok {
				return fail.Argument(g.kind, c.Value, "%s: the %ss %s and %s would both be %s in Go; rename one of them",
					path, g.kind, plain.Quote(first), plain.Quote(c.Value), plain.Cut(c.Name, 120))
			}
			taken[c.Name] = c.Value
		}
	}
	return nil
}
