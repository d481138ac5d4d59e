// Package host is what an engine needs around it to be a DIDComm agent: envelopes,
// HTTP, invitations and connections. Register your own protocols on [Host.Engine].
//
// A message comes in through receive.go, where its sender is established, and goes
// out through send.go. Nothing here has had a security audit.
package host

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
	"github.com/parley-engine/parley/examples/protocols"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// The protocols that the host runs itself.
const (
	OutOfBand   message.Protocol = "https://didcomm.org/out-of-band/1.1"
	DIDExchange message.Protocol = "https://didcomm.org/didexchange/1.1"
	DIDRotate   message.Protocol = "https://didcomm.org/did-rotate/1.0"
)

// Errors that the host's own wrap.
var (
	ErrMalformed = errors.New("malformed")
	ErrStranger  = errors.New("the sender may not send this")
	ErrNoService = errors.New("no DIDComm service over HTTP")
	ErrClosed    = errors.New("the connection is not open")
	ErrFull      = errors.New("the agent has as many connections as it may")
)

// Config holds a host's settings. Store, Keys and Endpoint are required.
type Config struct {
	Store threads.Store
	Keys  *keys.File
	// Endpoint is the URL at which others reach [Host.ServeHTTP]. It is part of our DIDs.
	Endpoint string
	// Label is the name that a wallet shows for us.
	Label string
	// InvitedOnly withdraws the standing invitation, so that a handshake needs a link from
	// [Host.Invite]. DIDComm v2 peers have none, and may still write to the public DID.
	InvitedOnly bool
	// Reach lists the addresses that we may post to although they are not public.
	Reach Reach
	// MaxConnections bounds the DIDs in the key file, and so the DIDComm v1 connections.
	// Apart from those it bounds the open ones of DIDComm v2. Default 10,000.
	MaxConnections int
	// Connected hears of each connection that DID Exchange has made, at least once.
	Connected func(context.Context, Connection) error
	// Listener hears of the events of all protocols.
	Listener engine.Listener
	// Lease, Clock and Telemetry are the engine's.
	Telemetry engine.Telemetry
	Lease     time.Duration
	Clock     clock.Clock
}

// A Host carries an engine's messages. All that must outlast a restart is in the store and the key file.
type Host struct {
	// Engine delivers only while [Host.Run] runs.
	Engine *engine.Engine

	config    Config
	public    *keys.Identity
	client    *http.Client
	allowance allowance
}

// New returns a host that can make connections. It refuses a key file that is not the store's.
func New(ctx context.Context, config Config) (*Host, error) {
	if !isHTTP(config.Endpoint) {
		return nil, fmt.Errorf("%w: the endpoint %q is no HTTP URL", ErrMalformed, config.Endpoint)
	}
	config.MaxConnections = cmp.Or(config.MaxConnections, 10_000)
	if config.Clock == nil {
		config.Clock = clock.New()
	}
	h := &Host{config: config, client: config.Reach.Client()}
	var err error
	h.Engine, err = engine.New(engine.Config{
		Store:             config.Store,
		Clock:             config.Clock,
		Lease:             config.Lease,
		Telemetry:         config.Telemetry,
		StoreTimeout:      5 * time.Second, // The default follows the lease, and a short one would refuse messages on a busy disk.
		OnFailure:         logFailure,
		Transport:         h.send,
		Listeners:         []engine.Listener{h.observe},
		Background:        true, // A request is answered when its message is stored, whatever the peer does.
		ThreadsByPeer:     true, // All DIDComm v2 peers write to one DID, and two may choose one thread id.
		MaxDeliveries:     256,
		MaxThreadsPerPeer: 100,
		MaxBytesPerPeer:   16 << 20,
		Retention:         engine.Retention{Ended: retention, Idle: retention, Silenced: retention},
	})
	if err != nil {
		return nil, err
	}
	if err := h.checkKeys(ctx); err != nil {
		return nil, err
	}
	h.public, err = config.Keys.Ensure(publicLabel+config.Endpoint, did.Peer2,
		did.Service{Type: did.V2, Endpoint: config.Endpoint, Accept: []string{"didcomm/v2"}})
	if err != nil {
		return nil, err
	}
	return h, errors.Join(h.registerConnection(), h.registerOutOfBand(), h.registerExchange(), h.registerRotate())
}

// DID returns our public DID. DIDComm v2 peers write to it, and our invitations have its key.
func (h *Host) DID() string { return h.public.DID }

// Register adds roles of a protocol from package protocols to an engine.
func Register[T any](e *engine.Engine, protocol message.Protocol, roles map[string]engine.Handlers[T]) error {
	spec, err := protocols.Find(protocol)
	if err != nil {
		return err
	}
	for role, handlers := range roles {
		err = errors.Join(err, engine.Register(e, spec, role, handlers))
	}
	return err
}

// observe is the engine's listener. It keeps the host's own records from the application.
func (h *Host) observe(ctx context.Context, event threads.Event) error {
	switch {
	case event.Thread.Self == invitations:
		return nil
	case event.Thread.Self == connections:
		return h.tellConnected(ctx, event)
	case event.Protocol == DIDExchange && event.Kind == threads.EventError:
		if err := h.giveUp(ctx, event.Thread.Self); err != nil {
			return err
		}
	}
	if h.config.Listener == nil {
		return nil
	}
	return h.config.Listener(ctx, event)
}

func logFailure(thread threads.Key, err error) {
	slog.Warn("a delivery or job failed", "thread", fmt.Sprintf("%.100s", thread.ID), "error", cut(err))
}

// unless drops an error that only says that the work was done before.
func unless(harmless, err error) error {
	if errors.Is(err, harmless) {
		return nil
	}
	return err
}
