// Package textfile turns the bytes of a file, however an editor or shell saved
// them, into UTF-8 text whose lines end in "\n".
//
// It reads UTF-8, UTF-16 and UTF-32, with or without a byte-order mark. It never
// guesses at a legacy code page.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
)

// An Error says why the input cannot be taken as text.
type Error struct {
	Line int    // From 1; 0 if the input as a whole is at fault.
	Text string // The cause and the fix.
}

// Error returns the line and the text.
func (e *Error) Error() string {
	if e.Line == 0 {
		return e.Text
	}
	return fmt.Sprintf("line %d: %s", e.Line, e.Text)
}

// Read returns all the text of r. It refuses input of more than limit bytes,
// having read just one more. An error is an [*Error], or else r's own.
func Read(r io.Reader, limit int) ([]byte, error) {
	raw, err := io.ReadAll(io.LimitReader(r, min(int64(limit), math.MaxInt64-1)+1))
	if err != nil {
		return nil, err
	}
	if len(raw) > limit {
		return nil, &Error{Text: "the input is larger than the limit of " + size(limit)}
	}
	text, err := io.ReadAll(NewReader(bytes.NewReader(raw)))
	if err != nil {
		return nil, err
	}
	return text, nil
}

func size(n int) string {
	if n > 0 && n%(1<<20) == 0 {
		return fmt.Sprintf("%d MiB", n>>20)
	}
	return fmt.Sprintf("%d bytes", n)
}

// NewReader returns a reader of the text of r. It never waits for input beyond
// the end of a line, save for the few bytes at the start that tell the encoding.
//
// A line that is not valid text ends early, in an [*Error] in place of its "\n".
// The caller may read on from the next line, as [bufio.Reader.ReadBytes] does.
func NewReader(r io.Reader) io.Reader {
	return &reader{in: bufio.NewReader(&untilError{r: r}), line: 1}
}

type reader struct {
	in      *bufio.Reader
	decode  decoder      // Nil until the encoding is known.
	out     bytes.Buffer // Decoded, and not yet handed on.
	err     error        // Due once out is empty.
	line    int
	midLine bool
	afterCR bool
	spoiled bool // The rest of this line is to be dropped.
}

func (r *reader) Read(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	if r.out.Len() == 0 && r.err == nil {
		r.err = r.fill(len(p))
	}
	if r.out.Len() > 0 {
		return r.out.Read(p)
	}
	err := r.err
	r.err = nil
	return 0, err
}

// fill decodes to the end of the line, or until want bytes are ready.
func (r *reader) fill(want int) error {
	if r.decode == nil {
		r.decode = detect(r.in)
	}
	for r.out.Len() < want {
		c, err := r.next()
		if err != nil {
			return err
		}
		r.out.WriteRune(c)
		if c == '\n' {
			break
		}
	}
	return nil
}

// next returns the next character to hand on. A CR ends its line at once, since
// to look for an LF after it might block.
func (r *reader) next() (rune, error) {
	for {
		c, err := r.decode(r.in)
		afterCR := r.afterCR
		r.afterCR = c == '\r'
		if err == nil && c == 0 {
			err = errNUL
		}
		switch bad, isBad := errors.AsType[notText](err); {
		case isBad && !r.spoiled:
			r.spoiled = true
			return 0, &Error{Line: r.line, Text: string(bad) + "; save the file as UTF-8"}
		case isBad:
		case err != nil:
			return 0, err
		case c == '\n' && afterCR:
		case c == '\n' || c == '\r':
			spoiled := r.spoiled
			r.line, r.midLine, r.spoiled = r.line+1, false, false
			if !spoiled {
				return '\n', nil
			}
		case c == byteOrderMark && !r.midLine: // Files that were joined have one each.
		case !r.spoiled:
			r.midLine = true
			return c, nil
		}
	}
}

// untilError repeats the first error of r, which a [bufio.Reader] reports only
// once, so that looking ahead cannot lose it.
type untilError struct {
	r   io.Reader
	err error
}

func (u *untilError) Read(p []byte) (n int, err error) {
	if u.err == nil {
		n, u.err = u.r.Read(p)
	}
	return n, u.err
}
