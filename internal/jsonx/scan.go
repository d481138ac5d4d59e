// Package jsonx is Parley's one door to its JSON library. Text is checked once,
// by [Check]; the functions that walk it then take it as valid and copy nothing.
package jsonx

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// Check returns an error unless data is one JSON value in UTF-8, with no
// duplicate keys, nested at most maxDepth deep.
func Check(data []byte, maxDepth int) error {
	if tooDeep(data, maxDepth) {
		return fmt.Errorf("nested more than %d deep", maxDepth)
	}
	if jsontext.Value(data).IsValid() {
		return nil
	}
	err := json.Unmarshal(data, new(jsontext.Value))
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok && syntax.Err != nil {
		if errors.Is(err, jsontext.ErrDuplicateName) {
			return fmt.Errorf("duplicate key %.80q", syntax.JSONPointer.LastToken())
		}
		return fmt.Errorf("%w at byte %d", syntax.Err, syntax.ByteOffset)
	}
	return errors.Join(errors.New("not JSON"), err)
}

func tooDeep(data []byte, limit int) bool {
	if bytes.Count(data, []byte("{"))+bytes.Count(data, []byte("[")) <= limit {
		return false
	}
	depth, quoted := 0, false
	for i := 0; i < len(data) && depth <= limit; i++ {
		switch c := data[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			depth--
		}
	}
	return depth > limit
}

// IsObject reports whether value, which has no leading space, is an object.
func IsObject(value string) bool { return strings.HasPrefix(value, "{") }

// IsArray reports whether value, which has no leading space, is an array.
func IsArray(value string) bool { return strings.HasPrefix(value, "[") }

// Members yields the names and values of a valid object, and nothing for any other value.
func Members(object string) iter.Seq2[string, string] {
	return func(yield func(name, value string) bool) {
		if !IsObject(object) {
			return
		}
		for at := skipGlue(object, 1); object[at] != '}'; {
			nameEnd := skipString(object, at)
			start := skipGlue(object, nameEnd)
			end := skipValue(object, start)
			name, _ := String(object[at:nameEnd])
			if !yield(name, object[start:end]) {
				return
			}
			at = skipGlue(object, end)
		}
	}
}

// Member returns the value of one member of a valid object, or "".
func Member(object, name string) string {
	for key, value := range Members(object) {
		if key == name {
			return value
		}
	}
	return ""
}

// Elements yields the values of a valid array, and nothing for any other value.
func Elements(array string) iter.Seq[string] {
	return func(yield func(string) bool) {
		if !IsArray(array) {
			return
		}
		for at := skipGlue(array, 1); array[at] != ']'; {
			end := skipValue(array, at)
			if !yield(array[at:end]) {
				return
			}
			at = skipGlue(array, end)
		}
	}
}

// String returns the text of a valid value, and whether it is a string.
func String(value string) (string, bool) {
	if !strings.HasPrefix(value, `"`) {
		return "", false
	}
	if strings.IndexByte(value, '\\') < 0 {
		return value[1 : len(value)-1], true
	}
	text, err := jsontext.AppendUnquote(nil, value)
	return string(text), err == nil
}

// Text returns a string's text, and any other valid value as compact JSON.
func Text(value string) string {
	if text, ok := String(value); ok {
		return text
	}
	return Compact(value)
}

// Compact returns a valid value without the space between its tokens.
func Compact(value string) string {
	compact := jsontext.Value(value)
	if compact.Compact() != nil {
		return value
	}
	return string(compact)
}

// Canonical returns a valid value in a form that is the same for all that are equal.
func Canonical(value string) string {
	canonical := jsontext.Value(value)
	if canonical.Canonicalize() != nil {
		return value
	}
	return string(canonical)
}

// skipGlue skips the space, colons and commas between values.
func skipGlue(s string, at int) int {
	for s[at] <= ' ' || s[at] == ':' || s[at] == ',' {
		at++
	}
	return at
}

func skipString(s string, at int) int {
	for {
		at += 1 + strings.IndexByte(s[at+1:], '"')
		escapes := 0
		for s[at-1-escapes] == '\\' {
			escapes++
		}
		if escapes%2 == 0 {
			return at + 1
		}
	}
}

func skipValue(s string, at int) int {
	for depth := 0; ; {
		switch c := s[at]; {
		case c == '"':
			at = skipString(s, at)
			continue
		case c == '{' || c == '[':
			depth++
		case depth == 0 && (c == '}' || c == ']' || c == ',' || c <= ' '):
			return at
		case c == '}' || c == ']':
			depth--
		}
		at++
	}
}
