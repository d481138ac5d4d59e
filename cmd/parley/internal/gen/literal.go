package gen

import (
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

// notRaw matches what may not stand in a raw string: a backtick, what does not show,
// and a line that begins as a comment. go generate reads lines without parsing them,
// and would run a directive there.
var notRaw = regexp.MustCompile("(?m)(?:^//|`|[^\\pL\\pM\\pN\\pP\\pS\\p{Zs}\\t\\n])+")

// maxSplices bounds the pieces of an expression, which the compiler nests.
const maxSplices = 200

// literal returns a constant expression for text: a raw string, with what it cannot
// hold spliced in, or else one quoted string.
func literal(text string) string {
	if !utf8.ValidString(text) || len(notRaw.FindAllStringIndex(text, maxSplices+1)) > maxSplices {
		return strconv.Quote(text)
	}
	return "`" + notRaw.ReplaceAllStringFunc(text, func(piece string) string {
		return "` + " + strconv.Quote(piece) + " + `"
	}) + "`"
}

// escape returns text as one line that is safe in a comment.
func escape(text string) string {
	quoted := strconv.Quote(text)
	return strings.TrimSuffix(quoted[1:], `"`)
}
