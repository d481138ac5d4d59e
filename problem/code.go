package problem

import (
	"fmt"
	"strings"

	"github.com/parley-engine/parley/internal/plain"
)

// A Code is a problem code as it stands on the wire.
//
// Its methods read leniently: they give an answer for any string, since peers
// send codes with no scope, with underscores, or with no structure at all.
// [Parse], [Build] and [Code.Validate] hold a code to the grammar.
type Code string

// A Sorter tells an error from a warning.
type Sorter string

// The two sorters.
const (
	SorterError   Sorter = "e"
	SorterWarning Sorter = "w"
)

// A Scope says how much an error undoes: [ScopeMessage], [ScopeProtocol], or the
// name of the state that the reporter goes back to. The empty Scope is none.
type Scope string

// The scopes that are not state names.
const (
	ScopeMessage  Scope = "m"
	ScopeProtocol Scope = "p"
)

// IsState reports whether s names a state.
func (s Scope) IsState() bool {
	return s != "" && s != ScopeMessage && s != ScopeProtocol
}

// Valid reports whether s may be written in a code: it is lower kebab-case, and
// a reader would not take it for a standard descriptor.
func (s Scope) Valid() bool {
	return isKebab(string(s)) && !isStandard(string(s))
}

// ErrorCode returns the code of an error with this scope, such as "e.paying.card-declined"
// for "card-declined". Its grammar is checked when it is sent.
func (s Scope) ErrorCode(descriptors string) Code { return s.code(SorterError, descriptors) }

// WarningCode is [Scope.ErrorCode] for a warning.
func (s Scope) WarningCode(descriptors string) Code { return s.code(SorterWarning, descriptors) }

func (s Scope) code(sorter Sorter, descriptors string) Code {
	return Code(string(sorter) + "." + string(s) + "." + descriptors)
}

// Parse returns s as a Code, or an [*Error] that says how it breaks the grammar.
func Parse(s string) (Code, error) {
	if err := Code(s).Validate(); err != nil {
		return "", err
	}
	return Code(s), nil
}

// Build joins the parts of a code, and holds the result to the grammar.
func Build(sorter Sorter, scope Scope, descriptors ...string) (Code, error) {
	return Parse(strings.Join(append([]string{string(sorter), string(scope)}, descriptors...), "."))
}

// Validate returns an [*Error] that lists the code's [Code.Departures], if it has any.
func (c Code) Validate() error {
	departures := c.Departures()
	if len(departures) == 0 {
		return nil
	}
	return &Error{
		Kind: InvalidConfiguration, Shallow: true, PropertyName: "code", PropertyValue: string(c),
		Text: fmt.Sprintf("problem code %s %s", plain.Quote(string(c)), strings.Join(departures, ", and ")),
	}
}

// Departures lists the ways in which c leaves the DIDComm v2 grammar. Each
// reads on from "the code".
func (c Code) Departures() []string {
	if c == "" {
		return []string{"is empty"}
	}
	var found []string
	switch _, descriptors := c.split(); {
	case c.IsFlat():
		found = append(found, `does not begin with the sorter "e." or "w."`)
	case c.Scope() == "":
		found = append(found, "has no scope (m, p or a state) in second place")
	case descriptors == "":
		found = append(found, "has no descriptor after its scope")
	}
	for token := range strings.SplitSeq(string(c), ".") {
		if !isKebab(token) {
			return append(found, "is not lower kebab-case at "+plain.Quote(token))
		}
	}
	return found
}

// IsFlat reports whether c lacks a sorter, as "request_not_accepted" does.
func (c Code) IsFlat() bool {
	return !strings.HasPrefix(string(c), "e.") && !strings.HasPrefix(string(c), "w.")
}

// IsWarning reports whether c begins with "w.", or is one of the two warnings about
// versions in Aries RFC 0003. Every other code is an error.
func (c Code) IsWarning() bool {
	return strings.HasPrefix(string(c), "w.") || c == "version-with-degraded-features" || c == "fields-ignored-due-to-version-mismatch"
}

// Sorter returns the code's sorter. A flat code is an error, unless [Code.IsWarning] knows it.
func (c Code) Sorter() Sorter {
	if c.IsWarning() {
		return SorterWarning
	}
	return SorterError
}

// Scope returns the code's scope. A flat code has none, and nor has one with a
// standard descriptor in second place, such as "e.xfer.remote-server-down".
func (c Code) Scope() Scope {
	scope, _ := c.split()
	return scope
}

// Descriptors returns the tokens after the sorter and scope, most general first.
func (c Code) Descriptors() []string {
	if _, descriptors := c.split(); descriptors != "" {
		return strings.Split(descriptors, ".")
	}
	return nil
}

func (c Code) split() (scope Scope, descriptors string) {
	if c.IsFlat() {
		return "", string(c)
	}
	tail := string(c[len("e."):])
	second, rest, _ := strings.Cut(tail, ".")
	if isStandard(second) {
		return "", tail
	}
	return Scope(second), rest
}

// HasPrefix reports whether c begins with the whole tokens of prefix, ignoring
// case. In prefix, "*" stands for any one token.
func (c Code) HasPrefix(prefix string) bool {
	rest, more := string(c), true
	for want := range strings.SplitSeq(strings.TrimSuffix(prefix, "."), ".") {
		if !more {
			return false
		}
		var token string
		token, rest, more = strings.Cut(rest, ".")
		if want != "*" && !strings.EqualFold(want, token) {
			return false
		}
	}
	return true
}

// Recast returns a code with the given sorter and scope and the descriptors of
// c, respelled where they break the grammar. It is how a warning becomes an error.
func (c Code) Recast(sorter Sorter, scope Scope) Code {
	tokens := []string{string(sorter), string(scope)}
	for _, descriptor := range c.Descriptors() {
		words := strings.FieldsFunc(strings.ToLower(descriptor), func(r rune) bool { return !isWordChar(r) })
		if len(words) > 0 {
			tokens = append(tokens, strings.Join(words, "-"))
		}
	}
	if len(tokens) == 2 {
		tokens = append(tokens, "unspecified")
	}
	return Code(strings.Join(tokens, "."))
}

func isWordChar(r rune) bool {
	return 'a' <= r && r <= 'z' || '0' <= r && r <= '9'
}

func isKebab(token string) bool {
	previous := '-'
	for _, r := range token {
		if !isWordChar(r) && (r != '-' || previous == '-') {
			return false
		}
		previous = r
	}
	return previous != '-'
}
