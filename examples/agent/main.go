// Agent is a small agent that runs a college application over HTTP on loopback.
//
// Without arguments it is a demo: it starts two agents, kills one midway, and
// starts it again. To do that by hand, in two terminals:
//
//	go build ./examples/agent
//	./agent --role college --listen 127.0.0.1:8401 --peer 127.0.0.1:8402 --store sqlite:college.db --bank-delay 5s
//	./agent --role applicant --listen 127.0.0.1:8402 --peer 127.0.0.1:8401 --store sqlite:applicant.db
//
// Each serves /metrics, and stops gracefully on SIGINT or SIGTERM.
//
// Read agent.go for the wiring, college.go for the application, and http.go for
// the wire. It has no envelopes and authenticates nobody: envelope.go marks where
// a real agent does both.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"net/netip"
	"os"
	"os/signal"
	"syscall"
	"time"
)

type options struct {
	role         string
	listen, peer netip.AddrPort
	store        string
	thread       string
	lease        time.Duration
	bankDelay    time.Duration
}

func main() {
	log.SetFlags(0)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // A second signal ends the process at once.

	var err error
	if len(os.Args) == 1 {
		err = demo(ctx)
	} else {
		err = run(ctx, parseFlags())
	}
	if err != nil {
		log.Fatal("agent: ", err)
	}
}

func parseFlags() (o options) {
	flag.StringVar(&o.role, "role", "", "applicant or college")
	flag.TextVar(&o.listen, "listen", netip.AddrPort{}, "our loopback `IP:PORT`")
	flag.TextVar(&o.peer, "peer", netip.AddrPort{}, "the other agent's loopback `IP:PORT`")
	flag.StringVar(&o.store, "store", "memory", "memory, sqlite:PATH or postgres://…")
	flag.StringVar(&o.thread, "thread", "application-1", "the `id` of the application that the applicant starts")
	flag.DurationVar(&o.lease, "lease", 10*time.Second, "how long the work of a dead agent waits for another")
	flag.DurationVar(&o.bankDelay, "bank-delay", 0, "how long the college's bank takes; less than 3/4 of the lease, or it never succeeds")
	flag.Parse()
	if err := o.check(flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "agent:", err)
		flag.Usage()
		os.Exit(2)
	}
	return o
}

func (o options) check(args []string) error {
	switch {
	case len(args) > 0:
		return errors.New("want only flags")
	case o.role != "applicant" && o.role != "college":
		return errors.New("--role: want applicant or college")
	case !o.listen.Addr().IsLoopback():
		return errors.New("--listen: want a loopback IP:PORT, since this agent authenticates nobody")
	case !o.peer.Addr().IsLoopback():
		return errors.New("--peer: want a loopback IP:PORT, since this agent encrypts nothing")
	}
	return nil
}
