package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/internal/storeurl"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

type threadsCommand struct {
	ID          string           `arg:"" optional:"" help:"The thread to show. Default: list threads."`
	Store       string           `required:"" placeholder:"URL" help:"The store: sqlite:PATH or postgres://…. It is only read."`
	Self        string           `placeholder:"DID" help:"Only threads of this identity of ours."`
	Peer        string           `placeholder:"DID" help:"Only threads with this peer."`
	Protocol    message.Protocol `placeholder:"URI" help:"Only threads of this protocol, in just this version."`
	Status      threads.Status   `placeholder:"STATUS" help:"Only threads that are active, reset, completed, abandoned or silenced."`
	Undelivered bool             `help:"Only threads with a delivery that ran out of attempts."`
}

func (t *threadsCommand) Validate() error {
	statuses := []threads.Status{"", threads.Active, threads.Reset, threads.Completed, threads.Abandoned, threads.Silenced}
	switch {
	case !slices.Contains(statuses, t.Status):
		return fmt.Errorf("--status: want active, reset, completed, abandoned or silenced, not %s", plain.Quote(string(t.Status)))
	case t.ID != "" && t.filter() != threads.Filter{Self: t.Self}:
		return errors.New("--status, --protocol, --peer and --undelivered are for a list, not for one thread")
	}
	return nil
}

func (t *threadsCommand) filter() threads.Filter {
	return threads.Filter{Self: t.Self, Peer: t.Peer, Protocol: t.Protocol, Status: t.Status, Undelivered: t.Undelivered}
}

func (t *threadsCommand) Run(ctx context.Context, c *console) error {
	store, err := storeurl.Open(ctx, t.Store, true)
	if err != nil {
		return err
	}
	defer store.Close() //nolint:errcheck // It is only read.
	e, err := engine.New(engine.Config{Store: store})
	if err != nil {
		return err
	}
	key := threads.Key{Self: t.Self, ID: t.ID}
	if key.ID == "" {
		return listThreads(ctx, c, e, t.filter())
	}
	if key.Self == "" {
		if key.Self, err = ownerOf(ctx, store, e, key.ID); err != nil {
			return err
		}
	}
	thread, err := portray(ctx, e, key)
	switch {
	case err != nil:
		return err
	case c.json:
		return c.printJSON(thread)
	}
	return c.printLines(thread.text)
}
