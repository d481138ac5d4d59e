// Chess plays a game between two engines. An illegal move is refused with
// e.m.invalid-move, which takes both players back to where they were.
//
// Read chess.yaml for the protocol, rules.go for its handlers, and match.go for
// the calls to the engine. The rest reads and shows games, with two helpers that are
// internal to this module.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
)

const usage = `usage: chess            watch a short game, with two illegal moves on the way
       chess GAME.pgn   play through the first game of a PGN file
       chess --play     play White, typing your moves`

var errUsage = errors.New(usage)

func main() {
	os.Exit(exitCode(run(os.Args[1:], os.Stdin, os.Stdout), os.Stderr))
}

func run(args []string, stdin io.Reader, stdout io.Writer) error {
	ctx := context.Background()
	switch {
	case len(args) == 0:
		return demo(ctx, stdout)
	case len(args) > 1:
		return errUsage
	case args[0] == "--play":
		return play(ctx, stdin, stdout)
	case args[0] == "--help", args[0] == "-h":
		fmt.Fprintln(stdout, usage)
		return nil
	case strings.HasPrefix(args[0], "-"):
		return errUsage
	}
	if err := replay(ctx, args[0], stdout); err != nil {
		return fmt.Errorf("%s: %w", args[0], err)
	}
	return nil
}

// exitCode says what went wrong, if anything did, and returns the exit status.
func exitCode(err error, stderr io.Writer) int {
	switch {
	case err == nil:
		return 0
	case errors.Is(err, errUsage):
		fmt.Fprintln(stderr, usage)
		return 2
	}
	fmt.Fprintln(stderr, "chess:", printable(err.Error()))
	return 1
}
