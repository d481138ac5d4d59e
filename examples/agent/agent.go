package main

import (
	"context"
	"errors"
	"log"
	"log/slog"
	"net"
	"strings"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
	"github.com/parley-engine/parley/threads/postgres"
	"github.com/parley-engine/parley/threads/sqlite"
)

// An agent plays one role with one peer.
type agent struct {
	options
	selfDID, peerDID string
	spec             *fsmspec.Spec
	engine           *engine.Engine
	monitor          *monitor
}

func newAgent(o options, store threads.Store) (*agent, error) {
	a := &agent{options: o, selfDID: "did:example:applicant", peerDID: "did:example:college", monitor: newMonitor()}
	if o.role == "college" {
		a.selfDID, a.peerDID = a.peerDID, a.selfDID
	}
	var err error
	if a.spec, err = fsmspec.Parse("college.yaml", definition); err != nil {
		return nil, err
	}
	a.engine, err = engine.New(engine.Config{
		Store:     store,
		Transport: a.send,
		Listeners: []engine.Listener{a.monitor.observe},
		Lease:     o.lease,
		Logger:    slog.Default(),
	})
	if err != nil {
		return nil, err
	}
	fee := a.collectFee()
	return a, errors.Join(engine.RegisterEffect(a.engine, fee), engine.Register(a.engine, a.spec, o.role, handlers(fee)[o.role]))
}

// run works until ctx is done. It has no code for recovery: whatever an earlier
// process left undone is in the store, where [engine.Engine.Run] finds it.
func run(ctx context.Context, o options) (err error) {
	store, closeStore, err := openStore(ctx, o.store)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, closeStore()) }()
	a, err := newAgent(o, store)
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", o.listen.String())
	if err != nil {
		return err
	}
	log.Printf("%s is listening on %s", a.selfDID, listener.Addr())

	// If one task fails the others stop, and the store is closed only after all.
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	const tasks = 3
	results := make(chan error)
	go func() { results <- a.serve(ctx, listener, 5*time.Second) }()
	go func() { results <- a.engine.Run(ctx) }()
	go func() { results <- a.apply(ctx) }()
	for range tasks {
		if err = errors.Join(err, <-results); err != nil {
			stop()
		}
	}
	log.Print("stopped")
	return err
}

func openStore(ctx context.Context, url string) (store threads.Store, closeStore func() error, err error) {
	switch scheme, path, _ := strings.Cut(url, ":"); scheme {
	case "memory":
		return threads.NewMemory(), func() error { return nil }, nil
	case "sqlite":
		db, err := sqlite.Open(ctx, path)
		return db, db.Close, err
	case "postgres", "postgresql":
		db, err := postgres.Open(ctx, url)
		return db, db.Close, err
	}
	return nil, nil, errors.New("--store: want memory, sqlite:PATH or postgres://…")
}
