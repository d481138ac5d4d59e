package jsonstream

import (
	"bytes"
	"encoding/json"
)

// recoverFrom reports a broken value, and finds where the next one begins. Layout
// is the only guide, since the brackets can no longer be trusted.
func (s *stream) recoverFrom(v *scan, err error) {
	if s.array != nil {
		s.array.damaged = true
	}
	s.emit(v.start(), err)
	s.rescue(v)
	switch {
	case s.stopped:
		return
	case s.in.line == v.first:
		s.in.restOfLine(0)
		if !s.in.continues() {
			return
		}
	case v.lineIsCut():
		s.in.restOfLine(0)
	default:
		s.in.rewind(v.line)
	}
	s.skipRemains(v.margin)
}

// rescue hands on the lines that a broken value took for its own, but which are
// whole values that begin in column 0.
func (s *stream) rescue(v *scan) {
	number := v.first
	for line := range bytes.Lines(v.earlier) {
		if number > v.first && !isSpace(line[0]) {
			s.emitIfWhole(number, line)
		}
		number++
	}
}

func (s *stream) emitIfWhole(number int, line []byte) {
	if json.Valid(line) {
		s.emit(Value{Line: number, Text: string(bytes.TrimSpace(line))}, nil)
	}
}

// skipRemains drops what is left of a broken value: the lines that are indented
// past its margin, up to its closing bracket, and those that only go on or close.
func (s *stream) skipRemains(margin int) {
	for closed := false; !s.stopped; {
		s.in.skipSpace()
		switch c := s.in.peek(); {
		case c == end:
			return
		case c == '\n':
			s.in.next()
		case s.in.indent > margin && !closed:
			s.in.restOfLine(0)
		case c == '}' || c == ']' || c == ',':
			closed = closed || c != ','
			s.in.next()
		case c == '"':
			s.emitIfWhole(s.in.line, s.in.restOfLine(s.limit))
		default:
			return
		}
	}
}
