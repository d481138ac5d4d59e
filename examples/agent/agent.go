package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/host"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
	"github.com/parley-engine/parley/threads"
)

// An agent is a host with the protocols of this example.
type agent struct {
	options
	*host.Host
	metrics http.Handler
}

func newAgent(ctx context.Context, o options, store threads.Store, secrets *keys.File) (a *agent, err error) {
	a = &agent{options: o}
	var telemetry engine.Telemetry
	if telemetry, a.metrics, err = newMetrics(); err != nil {
		return nil, err
	}
	a.Host, err = host.New(ctx, host.Config{
		Store:       store,
		Keys:        secrets,
		Endpoint:    o.endpoint,
		Label:       o.label,
		InvitedOnly: o.invitedOnly,
		Reach:       o.reach,
		Lease:       o.lease,
		Listener:    logEvent,
		Telemetry:   telemetry,
		Connected:   a.greet,
	})
	if err != nil {
		return nil, err
	}
	return a, errors.Join(a.registerEveryday(), a.registerCards(), a.registerCollege())
}

// run works until ctx is done. It has no code for recovery: whatever an earlier
// process left undone is in the store, where the engine finds it.
func run(ctx context.Context, o options) (err error) {
	store, closeStore, err := openStore(ctx, o.store)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, closeStore()) }()
	secrets, closeKeys, err := openKeys(o.keys, o.store)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, closeKeys()) }()
	listener, err := net.Listen("tcp", o.listen.String())
	if err != nil {
		return err
	}
	defer listener.Close() //nolint:errcheck // The server has closed it, if it came to that.
	o.endpoint = cmp.Or(o.endpoint, "http://"+listener.Addr().String()+"/didcomm")

	a, err := newAgent(ctx, o, store, secrets)
	if err != nil {
		return err
	}
	invitation, err := a.invitation(ctx)
	if err != nil {
		return err
	}
	fmt.Println(invitation)
	log.Printf("%s is listening on %s", a.DID(), listener.Addr())
	defer log.Print("stopped")
	return a.work(ctx, listener)
}

func (a *agent) invitation(ctx context.Context) (string, error) {
	if a.invitedOnly {
		return a.Invite(ctx)
	}
	return a.StandingInvitation()
}

// work returns when all its tasks have, so that the store can then be closed. If one
// fails, the others stop.
func (a *agent) work(ctx context.Context, listener net.Listener) error {
	tasks, ctx := errgroup.WithContext(ctx)
	tasks.Go(func() error { return a.serve(ctx, listener, 5*time.Second) })
	tasks.Go(func() error { return a.Run(ctx) })
	tasks.Go(func() error { return a.apply(ctx) })
	tasks.Go(func() error { return a.answerInvitation(ctx) })
	return tasks.Wait()
}

func (a *agent) answerInvitation(ctx context.Context) error {
	if a.accept == "" {
		return nil
	}
	if _, err := a.Accept(ctx, a.accept); err != nil && ctx.Err() == nil {
		return fmt.Errorf("--accept: %w", err)
	}
	return nil
}
