// Package jsonstream reads a stream of JSON values from a file or a pipe, and
// reads on after one that is broken.
//
// The values may stand one to a line, be pretty-printed, or be the elements of an
// array, in any encoding that textfile knows. Only their syntax is checked:
// duplicate keys and deep nesting are for the caller to judge.
package jsonstream

import (
	"io"
	"iter"

	"github.com/parley-engine/parley/internal/fail"
)

// A Value is the text of one JSON value, and the line on which it begins.
type Value struct {
	Line int
	Text string
}

// Values yields the values of r, each without waiting for input beyond the line
// on which it ends. A value is read past its first line only if that ends in one
// of "{[,:".
//
// A value that is broken or has more than limit bytes gives one error, along with
// its line and as much of that line as was read. The stream goes on after it, and
// ends after an error of r. Every error is a *problem.Error.
//
// An array stands for its elements if an object or a line break follows its
// bracket. Any other, such as [] or [1, 2], is one value, so that a caller who
// writes such a line to a pipe gets one answer.
func Values(r io.Reader, limit int) iter.Seq2[Value, error] {
	return func(yield func(Value, error) bool) {
		s := stream{in: newSource(r), limit: limit, yield: yield}
		for !s.stopped && s.in.peek() != end {
			s.step()
		}
		switch {
		case s.in.failure != nil:
			s.emit(Value{Line: s.in.line}, fail.Translate(s.in.failure, "cannot read the input"))
		case s.array != nil:
			s.faultArray(s.array.line, "the array is never closed")
		}
	}
}

type stream struct {
	in      *source
	limit   int
	array   *array // Nil outside one.
	yield   func(Value, error) bool
	stopped bool
}

func (s *stream) emit(v Value, err error) {
	s.stopped = s.stopped || !s.yield(v, err)
}

// step consumes one value, or one byte of what stands between values.
func (s *stream) step() {
	switch c := s.in.peek(); {
	case isSpace(c):
		s.in.next()
	case s.array != nil:
		s.stepInArray(c)
	case c == '\n':
		s.in.next()
	case c == '[' && s.openArray():
	default:
		s.value()
	}
}

// value reads the value that begins here.
func (s *stream) value() {
	v := scan{in: s.in, limit: s.limit, first: s.in.line, margin: s.in.indent}
	err := v.run()
	if err == nil {
		err = s.checkAfter(&v)
	}
	switch {
	case err != nil:
		s.recoverFrom(&v, err)
	case v.tooLarge():
		s.emit(v.start(), v.sizeError())
	default:
		s.emit(Value{Line: v.first, Text: string(v.earlier) + string(v.line)}, nil)
	}
}

// checkAfter holds a line to one value. A pretty-printed one may run into the
// next, as it does where files that lack a last line break were joined.
func (s *stream) checkAfter(v *scan) error {
	if s.array != nil {
		return nil
	}
	length := len(v.line)
	v.takeSpace()
	if c := s.in.peek(); c != '\n' && (c != '{' || s.in.line == v.first) {
		return v.unexpected("the end of the line")
	}
	v.line = v.line[:length]
	return nil
}
