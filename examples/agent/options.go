package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"net/netip"
	"time"

	"github.com/parley-engine/parley/examples/agent/internal/host"
)

type options struct {
	listen          netip.AddrPort
	endpoint, label string
	reach           host.Reach
	store, keys     string
	lease           time.Duration
	accept          string
	invitedOnly     bool

	role, thread string
	bankDelay    time.Duration
}

// parseFlags writes what is wrong, and the usage, to output.
func parseFlags(args []string, output io.Writer) (o options, err error) {
	flags := flag.NewFlagSet("agent", flag.ContinueOnError)
	flags.SetOutput(output)
	flags.TextVar(&o.listen, "listen", netip.MustParseAddrPort("127.0.0.1:8400"), "our `IP:PORT`")
	flags.StringVar(&o.endpoint, "endpoint", "", "the `URL` at which others reach our /didcomm (default: that of --listen)")
	flags.StringVar(&o.label, "label", "Parley", "the `name` that a wallet shows for us")
	flags.Func("allow", "a private or loopback `network` that we may post to, such as 127.0.0.1/32; may be repeated", func(text string) error {
		network, err := netip.ParsePrefix(text)
		o.reach.Networks = append(o.reach.Networks, network)
		return err
	})
	flags.StringVar(&o.store, "store", "memory", "memory, sqlite:PATH or postgres://…")
	flags.StringVar(&o.keys, "keys", "", "the `file` of our secret keys (default: PATH.keys for SQLite, agent.keys for Postgres)")
	flags.DurationVar(&o.lease, "lease", 10*time.Second, "how long the work of a dead agent waits for another")
	flags.StringVar(&o.accept, "accept", "", "the `link` of another agent's invitation, to answer")
	flags.BoolVar(&o.invitedOnly, "invited-only", false, "withdraw the standing invitation, and print one for a single wallet")

	flags.StringVar(&o.role, "role", "", "applicant or college, to take part in the college's protocol")
	flags.TextVar(&o.reach.Peer, "peer", netip.AddrPort{}, "the other one's loopback `IP:PORT`, which we may then post to")
	flags.StringVar(&o.thread, "thread", "application-1", "the `id` of the application that the applicant starts")
	flags.DurationVar(&o.bankDelay, "bank-delay", 0, "how long the college's bank takes; less than 3/4 of the lease, or it never succeeds")
	if err := flags.Parse(args); err != nil {
		return o, err
	}
	if err = o.check(flags.Args()); err != nil {
		fmt.Fprintln(output, "agent:", err)
		flags.Usage()
	}
	return o, err
}

func (o options) check(args []string) error {
	switch peer := o.reach.Peer; {
	case len(args) > 0:
		return errors.New("want only flags")
	case o.role != "" && o.role != "applicant" && o.role != "college":
		return errors.New("--role: want applicant or college")
	case !o.listen.IsValid():
		return errors.New("--listen: want an IP:PORT")
	case o.listen.Addr().IsUnspecified() && o.endpoint == "":
		return errors.New("--endpoint: want a URL, since nobody can post to the address of --listen")
	case (peer.IsValid() || o.role == "applicant") && !peer.Addr().IsLoopback():
		return errors.New("--peer: want a loopback IP:PORT, since its DID is fetched over plain HTTP")
	}
	return nil
}
