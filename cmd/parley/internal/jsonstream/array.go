package jsonstream

import "github.com/parley-engine/parley/internal/fail"

// An array is one whose elements are handed on as they come, so that the limit
// applies to each and not to the whole.
type array struct {
	line      int
	wantComma bool
	// damaged is set after an error, which may have taken commas and the closing
	// bracket with it. They are then no longer asked for.
	damaged bool
}

// openArray consumes the bracket here, if it opens an array of values.
func (s *stream) openArray() bool {
	s.in.next()
	s.in.skipSpace()
	if c := s.in.peek(); c != '{' && c != '\n' {
		s.in.putBack([]byte("["))
		return false
	}
	s.array = &array{line: s.in.line}
	return true
}

func (s *stream) stepInArray(c byte) {
	switch a := s.array; {
	case c == '\n' && s.in.line == a.line && !s.in.continues():
		s.faultArray(a.line, "the array is never closed")
		s.array = nil
	case c == '\n':
		s.in.next()
	case c == ']':
		s.in.next()
		s.array = nil
	case c == ',' && (a.wantComma || a.damaged):
		s.in.next()
		a.wantComma = false
	default:
		if a.wantComma && c == '{' {
			s.faultArray(s.in.line, `want "," before the array's next value`)
		}
		a.wantComma = true
		s.value()
	}
}

func (s *stream) faultArray(line int, why string) {
	if !s.array.damaged {
		s.emit(Value{Line: line}, fail.Payload(nil, "malformed JSON: %s", why))
	}
	s.array.damaged = true
}
