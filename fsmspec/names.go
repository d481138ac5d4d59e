package fsmspec

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
)

var (
	wordStart  = regexp.MustCompile(`([a-z0-9])([A-Z])|([A-Z])([A-Z][a-z])`)
	separators = regexp.MustCompile(`[^\pL\pN]+`)
)

// kebab respells a name such as "awaitingHTTPReply" as "awaiting-http-reply".
func kebab(name string) string {
	name = wordStart.ReplaceAllString(name, "$1$3-$2$4")
	return strings.Trim(separators.ReplaceAllString(strings.ToLower(name), "-"), "-")
}

func isStateName(name string) bool {
	return problem.Scope(name).IsState() && problem.Scope(name).Valid()
}

// checkStateName holds a name to what can stand as the scope of a problem code.
func checkStateName(at place, name string) {
	switch respelt := kebab(name); {
	case isStateName(name):
	case isStateName(respelt):
		at.faultf("a state's name must be lower kebab-case; write %s", plain.Quote(respelt))
	case isStateName(respelt + "-state"):
		at.faultf("the name is reserved: in a problem code, %q is a scope or a standard descriptor", respelt)
	default:
		at.faultf("a state's name must be lower kebab-case: words of a-z and 0-9, joined by hyphens")
	}
}

func isBlank(r rune) bool {
	return unicode.IsSpace(r) || !unicode.IsGraphic(r)
}

// checkName reports whether name will do for a message or event.
func checkName(at place, what, name string) bool {
	switch {
	case name == "":
		at.faultf("%s has an empty name", what)
	case strings.Contains(name, "/"):
		at.faultf("%s %s has a slash; write only the name, without the protocol", what, plain.Quote(name))
	case strings.ContainsFunc(name, isBlank) || !utf8.ValidString(name):
		at.faultf("%s %s has a space or control character", what, plain.Quote(name))
	case ident.FoldName(name) == "":
		at.faultf("%s %s has no letter or digit", what, plain.Quote(name))
	default:
		return true
	}
	return false
}

// A speller guesses which name was meant. It gives up after a while, since each
// guess compares with every name.
type speller struct{ compared int }

func (s *speller) guess(word string, names []string) (string, bool) {
	const patience = 50_000
	if s.compared += len(names); s.compared > patience {
		return "", false
	}
	return doc.Nearest(word, names)
}

// hint returns the end of a fault about an unknown name, if there is a guess.
func (s *speller) hint(word string, names []string) string { return didYouMean(s.guess(word, names)) }

func didYouMean(meant string, guessed bool) string {
	if guessed {
		return fmt.Sprintf("; did you mean %q?", meant)
	}
	return ""
}
