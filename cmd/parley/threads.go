package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/parley-engine/parley/cmd/parley/internal/storeurl"
	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

type threadsCommand struct {
	ID          string           `arg:"" optional:"" help:"The thread to show. Default: list threads."`
	Store       string           `required:"" placeholder:"URL" help:"The store: sqlite:PATH or postgres://…. Only a repair writes to it."`
	Self        string           `placeholder:"DID" help:"Only threads of this identity of ours."`
	Peer        string           `placeholder:"DID" help:"Only threads with this peer."`
	Protocol    message.Protocol `placeholder:"URI" help:"Only threads of this protocol, in just this version."`
	Status      threads.Status   `placeholder:"STATUS" help:"Only threads that are active, reset, completed, abandoned or silenced."`
	Undelivered bool             `help:"Only threads with a delivery that ran out of attempts."`
	State       string           `placeholder:"STATE" help:"Only threads that stand in this state."`
	Pending     bool             `help:"Only threads with a delivery or job in their outbox."`
	Overdue     bool             `help:"Only threads with a deadline, delivery or job whose time has passed."`
	Disputed    bool             `help:"Only threads that have ended in a dispute."`

	Page        threadPage `embed:""`
	repairFlags `embed:"" group:"Repairs"`
}

func (t *threadsCommand) Validate(line *kong.Context) error {
	if err := t.Page.validate(line, t.ID); err != nil {
		return err
	}
	statuses := []threads.Status{"", threads.Active, threads.Reset, threads.Completed, threads.Abandoned, threads.Silenced}
	switch {
	case !slices.Contains(statuses, t.Status):
		return fmt.Errorf("--status: want active, reset, completed, abandoned or silenced, not %s", plain.Quote(string(t.Status)))
	case t.Page.HTML && t.action() != "":
		return errors.New("--html shows a thread, and cannot go with a repair")
	case t.action() != "" && hasEmptyArgument(line):
		return errors.New("an argument is empty, which would select every thread; leave it out if you mean that")
	case t.ID != "" && t.Yes: // With it, a script whose id came to be missing would repair all.
		return errors.New("--yes is for many threads, not for one thread")
	case t.ID != "" && t.filter() != threads.Filter{Self: t.Self}:
		return errors.New("--status, --protocol, --peer and --undelivered are for a list, not for one thread, as are --state, --pending, --overdue and --disputed")
	}
	return t.validate()
}

// hasEmptyArgument finds what a shell makes of a variable that is not set.
func hasEmptyArgument(line *kong.Context) bool {
	return slices.ContainsFunc(line.Args, func(arg string) bool {
		return arg == "" || strings.HasPrefix(arg, "--") && strings.IndexByte(arg, '=') == len(arg)-1
	})
}

func (t *threadsCommand) filter() threads.Filter {
	return threads.Filter{
		Self: t.Self, Peer: t.Peer, Protocol: t.Protocol, Status: t.Status,
		Undelivered: t.Undelivered, State: t.State, Pending: t.Pending, Overdue: t.Overdue, Disputed: t.Disputed,
	}
}

func (t *threadsCommand) Run(ctx context.Context, c *console) error {
	if t.action() != "" {
		return t.repair(ctx, c)
	}
	store, err := storeurl.Open(ctx, t.Store, true)
	if err != nil {
		return err
	}
	defer store.Close() //nolint:errcheck // It is only read.
	e, err := engine.New(engine.Config{Store: store})
	if err != nil {
		return err
	}
	key, err := t.key(ctx, store, e)
	switch {
	case err != nil:
		return err
	case key.ID == "":
		return listThreads(ctx, c, e, t.filter())
	case t.Page.HTML:
		return t.Page.print(ctx, c, e, key)
	}
	thread, err := readDetails(ctx, e, key)
	switch {
	case err != nil:
		return err
	case c.json:
		return c.printJSON(thread)
	}
	return c.printLines(thread.text)
}
