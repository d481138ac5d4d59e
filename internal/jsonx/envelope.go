package jsonx

import "strings"

// IsCompactEnvelope recognises what is often passed in place of JSON: a JWE, JWS or JWZ in
// its compact form, quoted or not. That begins with `{"` in base64, and has three parts or
// more. The usual first three letters are enough, so the text may be cut short.
func IsCompactEnvelope[T string | []byte](text T) bool {
	if len(text) > 0 && text[0] == '"' {
		text = text[1:]
	}
	if len(text) < 3 || text[0] != 'e' || text[1] != 'y' {
		return false
	}
	return text[2] == 'J' || strings.Count(string(text), ".") >= 2
}
