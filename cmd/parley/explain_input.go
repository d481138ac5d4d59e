package main

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
	"unicode"

	"github.com/parley-engine/parley/cmd/parley/internal/jsonstream"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/internal/textfile"
	"github.com/parley-engine/parley/problem"
)

// stream explains each report of the input, and goes on after a bad one.
func (x *explainer) stream(name string, input io.Reader, mayBeCode bool) error {
	word, input := loneWord(input)
	if word != "" && (mayBeCode || jsonx.IsCompactEnvelope(word)) {
		return x.code(word)
	}
	var verdict error
	empty := true
	for value, err := range jsonstream.Values(input, maxInput) {
		empty = false
		if err == nil {
			err = x.report(value.Text)
		}
		if err != nil {
			x.printFault(name, value.Line, fail.Text(err))
			verdict = errReported
		}
	}
	if empty {
		return problem.Faults{{File: name, Text: "there is no report in it"}}
	}
	return verdict
}

// loneWord returns the one word that the input holds, if it is no JSON, and a
// reader of the whole input. It waits for no more than the first line of JSON.
func loneWord(input io.Reader) (word string, again io.Reader) {
	const most = 64 << 10
	var seen bytes.Buffer
	again = io.MultiReader(&seen, input)
	lines := bufio.NewReader(textfile.NewReader(io.TeeReader(io.LimitReader(input, most), &seen)))
	for {
		line, err := lines.ReadString('\n')
		switch line = strings.TrimSpace(line); {
		case jsonx.IsCompactEnvelope(line) && word == "":
			return line, again
		case line == "":
		case word != "" || !isWord(line):
			return "", again
		default:
			word = line
		}
		if errors.Is(err, io.EOF) {
			return word, again
		}
		if err != nil {
			return "", again
		}
	}
}

func isWord(line string) bool {
	breaks := func(r rune) bool { return unicode.IsSpace(r) || plain.Hidden(r) || strings.ContainsRune(`{}[]"<>`, r) }
	return !strings.ContainsFunc(line, breaks) && jsonx.Check([]byte(line), 1) != nil
}
