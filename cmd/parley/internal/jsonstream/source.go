package jsonstream

import (
	"bufio"
	"errors"
	"io"
	"slices"

	"github.com/parley-engine/parley/internal/textfile"
)

// Two bytes that textfile never hands on serve as marks.
const (
	notText = 0x00 // Stands for the rest of a line that could not be decoded.
	end     = 0xFF // The input is over.
)

// A source gives text byte by byte, and ends every line with "\n".
type source struct {
	text  *bufio.Reader
	ahead []byte // Peeked or put back, in reverse.
	over  bool

	line     int
	indent   int  // The spaces that begin this line.
	lastMark byte // The last byte consumed on this line that is no space, or '\n'.

	whyNotText string
	failure    error // The reader's own.
}

func newSource(r io.Reader) *source {
	return &source{text: bufio.NewReader(textfile.NewReader(r)), line: 1, lastMark: '\n'}
}

func isSpace(c byte) bool { return c == ' ' || c == '\t' }

// peek waits for the next byte.
func (s *source) peek() byte {
	if len(s.ahead) == 0 {
		s.fill()
	}
	return s.ahead[len(s.ahead)-1]
}

func (s *source) fill() {
	if s.over {
		s.ahead = append(s.ahead, end)
		return
	}
	c, err := s.text.ReadByte()
	if err == nil {
		s.ahead = append(s.ahead, c)
		return
	}
	if bad, ok := errors.AsType[*textfile.Error](err); ok {
		s.ahead, s.whyNotText = append(s.ahead, '\n', notText), bad.Text
		return
	}
	s.over = true
	if !errors.Is(err, io.EOF) {
		s.failure = err
	}
	if s.lastMark != '\n' {
		s.ahead = append(s.ahead, '\n')
	} else {
		s.ahead = append(s.ahead, end)
	}
}

func (s *source) next() byte {
	c := s.peek()
	s.ahead = s.ahead[:len(s.ahead)-1]
	switch {
	case c == '\n':
		s.line, s.indent, s.lastMark = s.line+1, 0, c
	case !isSpace(c):
		s.lastMark = c
	case s.lastMark == '\n':
		s.indent++
	}
	return c
}

// putBack undoes the reading of text, which holds no line break.
func (s *source) putBack(text []byte) {
	for _, c := range slices.Backward(text) {
		s.ahead = append(s.ahead, c)
	}
}

// rewind goes back to the start of the line, given all that was read of it.
func (s *source) rewind(read []byte) {
	s.putBack(read)
	s.indent, s.lastMark = 0, '\n'
}

func (s *source) skipSpace() {
	for isSpace(s.peek()) {
		s.next()
	}
}

// restOfLine consumes all before the line break, and returns up to limit bytes of it.
func (s *source) restOfLine(limit int) []byte {
	var rest []byte
	for s.peek() != '\n' && s.peek() != end {
		if c := s.next(); len(rest) < limit {
			rest = append(rest, c)
		}
	}
	return rest
}

// continues reports whether the line, as far as it is read, calls for more.
func (s *source) continues() bool {
	return s.lastMark == '{' || s.lastMark == '[' || s.lastMark == ',' || s.lastMark == ':'
}
