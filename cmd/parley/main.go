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

	Graph   graphCommand   `cmd:"" help:"Draw the roles of a definition, for Mermaid or Graphviz."`
	Run     runCommand     `cmd:"" help:"Play a scenario between both roles, on a simulated network."`
	Replay  replayCommand  `cmd:"" help:"Drive one role of a protocol from JSON lines, on a fake clock."`
	Explain explainCommand `cmd:"" help:"Say what a problem report or code means, and where it departs from the specification."`
	Threads threadsCommand `cmd:"" help:"List the threads in a store, or show one."`
	Check   checkCommand   `cmd:"" help:"Validate a definition, and explore whether its roles can fall out of step."`
}

const description = `Parley runs two-party DIDComm protocols as state machines.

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
	command, err := parser.Parse(os.Args[1:])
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
