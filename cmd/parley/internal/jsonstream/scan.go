package jsonstream

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
)

// A scan reads one value. It stops on the line where the value ends or breaks.
type scan struct {
	in      *source
	limit   int
	first   int // The line on which the value begins.
	margin  int // The indent of that line.
	grammar grammar

	earlier []byte // The value's lines before this one.
	line    []byte // Its part of this line, cut to one byte past the limit.
}

func (v *scan) run() error {
	for !v.grammar.done() {
		v.takeSpace()
		var err error
		switch c := v.in.peek(); {
		case c == end:
			err = fail.Payload(nil, "malformed JSON: the input ends before the value does")
		case c == '\n':
			err = v.nextLine()
		case len(v.grammar.closers) > v.limit:
			err = v.sizeError()
		case !v.grammar.take(c):
			err = v.unexpected(v.grammar.wanted())
		case c == '"':
			err = v.takeString()
		case isPunctuation(c):
			v.take()
		default:
			err = v.takeWord()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func isPunctuation(c byte) bool { return strings.IndexByte(`{}[],:"`, c) >= 0 }

func (v *scan) nextLine() error {
	switch {
	case v.tooLarge():
		return v.sizeError()
	case v.in.line == v.first && !v.in.continues():
		return v.unexpected(v.grammar.wanted())
	}
	v.take()
	v.earlier, v.line = append(v.earlier, v.line...), v.line[:0]
	return nil
}

func (v *scan) take() byte {
	c := v.in.next()
	if !v.lineIsCut() {
		v.line = append(v.line, c)
	}
	return c
}

func (v *scan) takeSpace() {
	for isSpace(v.in.peek()) {
		v.take()
	}
}

func (v *scan) takeString() error {
	start := len(v.line)
	v.take()
	for escaped := false; ; {
		if c := v.in.peek(); c == '\n' || c == notText {
			return v.unexpected("a closing quote")
		}
		c := v.take()
		if c == '"' && !escaped {
			return v.checkToken(start, "the string %s has a bad escape or a control character")
		}
		escaped = c == '\\' && !escaped
	}
}

// takeWord reads what should be a number, true, false or null.
func (v *scan) takeWord() error {
	start := len(v.line)
	for c := v.in.peek(); c != '\n' && !isSpace(c) && !isPunctuation(c); c = v.in.peek() {
		if c == notText {
			return v.unexpected("a value")
		}
		v.take()
	}
	return v.checkToken(start, "want a value, found %s")
}

func (v *scan) checkToken(start int, format string) error {
	token := v.line[start:]
	if v.lineIsCut() || json.Valid(token) {
		return nil
	}
	return v.malformed(fmt.Sprintf(format, plain.Quote(string(bytes.Trim(token, `"`)))))
}

func (v *scan) lineIsCut() bool { return len(v.line) > v.limit }

func (v *scan) tooLarge() bool { return len(v.earlier)+len(v.line) > v.limit }

// start returns what was read of the value's first line.
func (v *scan) start() Value {
	text, _, found := bytes.Cut(v.earlier, []byte("\n"))
	if !found {
		text = v.line
	}
	return Value{Line: v.first, Text: string(text)}
}

func (v *scan) sizeError() error {
	return fail.Payload(nil, "the value is past the limit of %d bytes", v.limit)
}

func (v *scan) unexpected(wanted string) error {
	found := "other text"
	switch c := v.in.peek(); {
	case c == notText:
		return v.malformed(v.in.whyNotText)
	case c == '\n':
		found = "the end of the line"
	case c == '"':
		found = "a string"
	case c <= '~':
		found = plain.Quote(string(c))
	}
	return v.malformed("want " + wanted + ", found " + found)
}

func (v *scan) malformed(why string) error {
	if v.in.line != v.first {
		return fail.Payload(nil, "malformed JSON on line %d: %s", v.in.line, why)
	}
	return fail.Payload(nil, "malformed JSON: %s", why)
}
