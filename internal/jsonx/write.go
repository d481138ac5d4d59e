package jsonx

import (
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
)

// A Writer appends JSON to a buffer and places the commas. A method that takes a
// name writes an object's member; given "", it writes a bare value.
type Writer []byte

// Open begins an object or array: bracket is '{' or '['.
func (w *Writer) Open(name string, bracket byte) {
	w.name(name)
	*w = append(*w, bracket)
}

// Close ends an object or array: bracket is '}' or ']'.
func (w *Writer) Close(bracket byte) {
	*w = append(*w, bracket)
}

// Key writes a member's name, which may be any string. A bare value must follow.
func (w *Writer) Key(name string) {
	w.String("", name)
	*w = append(*w, ':')
}

// Member writes a name, which may be any string, and a value that is valid JSON already.
func (w *Writer) Member(name, value string) {
	w.Key(name)
	w.Raw("", value)
}

// Raw writes a value that is valid JSON already.
func (w *Writer) Raw(name, value string) {
	w.name(name)
	*w = append(*w, value...)
}

// Int writes a number.
func (w *Writer) Int(name string, n int64) {
	w.name(name)
	*w = strconv.AppendInt(*w, n, 10)
}

// String writes a string. Bytes that are not UTF-8 become U+FFFD.
func (w *Writer) String(name, s string) {
	w.name(name)
	*w, _ = jsontext.AppendQuote(*w, s) // The only error is for bytes that it has replaced.
}

// Optional writes a string member unless it is empty.
func (w *Writer) Optional(name, s string) {
	if s != "" {
		w.String(name, s)
	}
}

// Strings writes an array of strings unless it is empty.
func (w *Writer) Strings(name string, list []string) {
	if len(list) == 0 {
		return
	}
	w.Open(name, '[')
	for _, s := range list {
		w.String("", s)
	}
	w.Close(']')
}

// name writes the comma and name before a value. The name needs no escapes.
func (w *Writer) name(name string) {
	b := *w
	if n := len(b); n > 0 && b[n-1] != '{' && b[n-1] != '[' && b[n-1] != ':' {
		b = append(b, ',')
	}
	if name != "" {
		b = append(append(append(b, '"'), name...), '"', ':')
	}
	*w = b
}
