// Package ident says which ids are sound, and in what form ids and names compare.
package ident

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// MaxLen is the most bytes in an id. A long-form DID URL fits.
const MaxLen = 8 << 10

// Valid reports whether s can serve as a message id, thread id or identity: it is
// UTF-8 without NUL, and from 1 to [MaxLen] bytes long.
func Valid(s string) bool {
	return s != "" && len(s) <= MaxLen && strings.IndexByte(s, 0) < 0 && utf8.ValidString(s)
}

// Fold returns the form in which ids compare outside Aries: with ASCII letters in lower case.
func Fold(id string) string {
	var folded []byte
	for i := range len(id) {
		if c := id[i]; 'A' <= c && c <= 'Z' {
			if folded == nil {
				folded = []byte(id)
			}
			folded[i] = c + 'a' - 'A'
		}
	}
	if folded == nil {
		return id
	}
	return string(folded)
}

// FoldName returns the form in which message names compare: lower case, without punctuation.
func FoldName(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// Resolve returns the type that a definition means by a bare name or a whole URI.
func Resolve[Type, Protocol ~string](protocol Protocol, nameOrURI string) Type {
	if strings.Contains(nameOrURI, "/") {
		return Type(nameOrURI)
	}
	return Type(string(protocol) + "/" + nameOrURI)
}

// DID returns the DID of a DID URL, without its fragment. It is "" if s is no DID.
func DID(s string) string {
	if !strings.HasPrefix(s, "did:") {
		return ""
	}
	did, _, _ := strings.Cut(s, "#")
	return did
}

// Party returns the form in which identities compare: a DID's keys are all one party.
func Party(identity string) string {
	if did := DID(identity); did != "" {
		return did
	}
	return identity
}

// IsCode reports whether the then of a timeout is a problem code, and not a local event. A
// name without a dot is one only if the definition declares it, and its state has no such event.
func IsCode(then string, declared, isEvent bool) bool {
	return strings.Contains(then, ".") || declared && !isEvent
}
