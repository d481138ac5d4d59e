package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
)

const (
	exitOK       = 0
	exitBadInput = 1
	exitBadUsage = 2
)

// errReported is returned by a command that has already said what was wrong.
var errReported = errors.New("the input had faults")

// exitCode reports the error of a command, if there is one.
func (c *console) exitCode(err error) int {
	faults, inFile := errors.AsType[problem.Faults](err)
	switch {
	case err == nil:
		return exitOK
	case inFile:
		fmt.Fprintln(c.errOut, faults)
	case !errors.Is(err, errReported):
		c.printError(err)
	}
	return exitBadInput
}

// badUsage reports arguments that could not be parsed.
func (c *console) badUsage(err error) int {
	command := "parley"
	if parse, ok := errors.AsType[*kong.ParseError](err); ok && parse.Context != nil && parse.Context.Selected() != nil {
		command = parse.Context.Selected().FullPath()
	}
	fmt.Fprintf(c.errOut, "parley: %s\nRun \"%s --help\" for usage.\n", plain.Line(withoutURL(err.Error())), command)
	return exitBadUsage
}

// withoutURL cuts a text short where it quotes a Postgres URL that was given in the wrong
// place. A password may hold any character, so nothing says where the URL ends.
func withoutURL(text string) string {
	for _, scheme := range []string{"postgres://", "postgresql://"} {
		if before, _, found := strings.Cut(text, scheme); found {
			text = before + scheme + "…"
		}
	}
	return text
}
