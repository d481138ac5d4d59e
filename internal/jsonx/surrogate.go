package jsonx

import "regexp"

// escape matches a whole surrogate pair, half of one, or the start of any other escape.
var escape = regexp.MustCompile(`(?i:\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}|\\ud[89a-f][0-9a-f]{2})|\\.`)

// MendSurrogates returns data with U+FFFD for each escaped half of a surrogate pair, which
// JavaScript writes when it has cut a text in the middle of a character.
func MendSurrogates(data []byte) []byte {
	const replacement = `\ufffd`
	return escape.ReplaceAllFunc(data, func(found []byte) []byte {
		if len(found) == len(replacement) && found[1] == 'u' {
			return []byte(replacement)
		}
		return found
	})
}
