package main

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
)

// A console is a command's input and output. What it writes is safe on a
// terminal whoever wrote the text, and is not buffered.
type console struct {
	in          io.Reader
	out, errOut io.Writer
	json        bool
}

// open returns a file, or standard input for "-", and its name in errors.
func (c *console) open(path string) (name string, file io.ReadCloser, err error) {
	if path == "-" {
		return "stdin", io.NopCloser(c.in), nil
	}
	file, err = os.Open(path)
	return path, file, err
}

// printLines writes lines of text for people.
func (c *console) printLines(lines []string) error {
	var text strings.Builder
	for _, line := range lines {
		text.WriteString(plain.Line(line))
		text.WriteByte('\n')
	}
	return c.write(text.String())
}

// printJSON writes v on one line.
func (c *console) printJSON(v any) error {
	encoded, err := jsonx.Marshal(v)
	if err != nil {
		return fail.Payload(err, "cannot write JSON")
	}
	return c.write(plain.JSON(encoded) + "\n")
}

// printError writes an error without its kind to standard error.
func (c *console) printError(err error) {
	fmt.Fprintln(c.errOut, "parley:", plain.Line(fail.Text(err)))
}

// printFault writes "file:line: text" to standard error.
func (c *console) printFault(file string, line int, text string) {
	fmt.Fprintln(c.errOut, problem.Fault{File: file, Line: line, Text: text})
}

func (c *console) write(text string) error {
	_, err := io.WriteString(c.out, text)
	return fail.Translate(err, "cannot write the output")
}

// orEmpty has a list written as [], never as null.
func orEmpty[T any](list []T) []T { return append([]T{}, list...) }
