// Agent is a DIDComm agent over HTTP, to copy and build on. docs/agent.md is its manual.
//
// Without arguments it is a demo: it starts two agents, kills one midway, and starts
// it again. With any flag it is one agent, which prints an invitation for a wallet:
//
//	go run ./examples/agent --store sqlite:agent.db
//
// To do the demo by hand, in two terminals:
//
//	go build ./examples/agent
//	./agent --role college --listen 127.0.0.1:8401 --peer 127.0.0.1:8402 --store sqlite:college.db --bank-delay 5s
//	./agent --role applicant --listen 127.0.0.1:8402 --peer 127.0.0.1:8401 --store sqlite:applicant.db
//
// Each serves /metrics and /health, and stops gracefully on SIGINT or SIGTERM.
//
// Read agent.go for the wiring, and college.go, everyday.go and cards.go for the
// protocols. Connections and envelopes are under internal/, and have had no security audit.
package main

import (
	"context"
	"errors"
	"flag"
	"log"
	"os"
	"os/signal"
	"syscall"
)

func main() {
	log.SetFlags(0)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // A second signal ends the process at once.

	var err error
	if len(os.Args) == 1 {
		err = demo(ctx)
	} else {
		err = run(ctx, mustParseFlags())
	}
	if err != nil {
		log.Fatal("agent: ", err)
	}
}

func mustParseFlags() options {
	o, err := parseFlags(os.Args[1:], os.Stderr)
	if errors.Is(err, flag.ErrHelp) {
		os.Exit(0)
	} else if err != nil {
		os.Exit(2)
	}
	return o
}
