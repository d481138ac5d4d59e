// Parley is the command line of the Parley library: it runs DIDComm protocol
// definitions without any Go code. See docs/command-line.md.
package main

import (
	"context"
	"os"
	"runtime/debug"

	"github.com/alecthomas/kong"
)

// commandLine is the grammar. Each command has a Run method, which may ask for
// a context.Context and the *console.
type commandLine struct {
	JSON    bool             `help:"Write JSON for programs, not text for people."`
	Version kong.VersionFlag `help:"Print the version and exit."`

	Check   checkCommand   `cmd:"" help:"Validate a definition, and explore whether its roles can fall out of step."`
	Run     runCommand     `cmd:"" help:"Play a scenario between both roles, on a simulated network."`
	Play    playCommand    `cmd:"" help:"Open a page on which to play a definition or a scenario, step by step."`
	Graph   graphCommand   `cmd:"" help:"Draw the roles of a definition, for Mermaid or Graphviz."`
	Gen     genCommand     `cmd:"" help:"Write a definition as a Go file, with a constant for each of its names."`
	Replay  replayCommand  `cmd:"" help:"Drive one role of a protocol from JSON lines, on a fake clock."`
	Explain explainCommand `cmd:"" help:"Say what a problem report or code means, and where it departs from the specification."`
	Threads threadsCommand `cmd:"" help:"List the threads in a store, show one, or repair them."`
	Copy    copyCommand    `cmd:"" help:"Copy the store of a stopped agent, from SQLite to Postgres or back."`
}

const description = `Parley runs two-party DIDComm protocols as state machines. Its manual is at https://github.com/parley-engine/parley/tree/main/docs.

The exit code is 0 on success, 1 on a finding or bad input, and 2 on bad usage.`

func main() {
	var line commandLine
	parser := kong.Must(&line,
		kong.Name("parley"),
		kong.Description(description),
		kong.Vars{"version": "parley " + version()},
		kong.BindTo(context.Background(), (*context.Context)(nil)),
	)
	c := &console{in: os.Stdin, out: os.Stdout, errOut: os.Stderr}
	args := os.Args[1:]
	switch {
	case len(args) == 0: // It is bad usage, but nothing says more than the help.
		args, parser.Stdout, parser.Exit = []string{"--help"}, os.Stderr, func(int) { os.Exit(exitBadUsage) }
	case args[0] == "help":
		args = append(args[1:], "--help")
	}
	command, err := parser.Parse(args)
	if err != nil {
		os.Exit(c.badUsage(err))
	}
	c.json = line.JSON
	os.Exit(c.exitCode(command.Run(c)))
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(unknown)"
}
