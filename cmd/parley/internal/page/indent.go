package page

import (
	"bytes"
	"encoding/json"

	"github.com/parley-engine/parley/message"
)

// indent leaves as it is the text that deep nesting would blow up.
func indent(plaintext message.JSON) string {
	var text bytes.Buffer
	if padding(plaintext) > 3*int64(len(plaintext)) || json.Indent(&text, []byte(plaintext), "", "  ") != nil {
		return string(plaintext)
	}
	return text.String()
}

// padding returns about how many bytes indenting would add.
func padding(text message.JSON) (added int64) {
	var depth int64
	quoted := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '{' || c == '[':
			depth++
			added += 1 + 2*depth
		case c == '}' || c == ']':
			depth--
			added += 1 + 2*depth
		case c == ',':
			added += 1 + 2*depth
		}
	}
	return added
}
