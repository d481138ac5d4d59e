package engine

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strconv"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/breaker"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem/catalog"
	"github.com/parley-engine/parley/threads"
)

// A Transport packs and sends a message. It is called after the commit, at least
// once for each message, and in order for each thread. An error has it called
// again later. It may call the engine, and must return when ctx is done.
type Transport func(ctx context.Context, m threads.Outbound) error

// ErrPermanent is for a [Transport], [Listener] or [Effect] to wrap in its error when
// trying again is in vain. The delivery is set aside at once, for [Engine.Redeliver].
var ErrPermanent = errors.New("permanent failure")

// A Listener hears of events on the same terms as a [Transport] gets messages.
// An event that comes again has the same [threads.Event.ID], and its step may have
// been taken back since: answer through [Engine.Answering], and make work that must
// then be undone an [Effect]. To call the engine, close over the variable that will
// hold it, and pass ctx on: with it, a Send or Fire on the event's thread is refused if
// the event's step was taken back. No listener runs before [New] has returned.
type Listener func(ctx context.Context, event threads.Event) error

// Config holds an engine's settings. Every field is optional.
type Config struct {
	// Store keeps the threads. Default: in memory.
	Store threads.Store
	// Clock is the only source of time. Default: the real one.
	Clock clock.Clock
	// NewID returns a new id for a message or thread. It may be called from many
	// goroutines. Default: a random UUID.
	NewID func() string
	// Logger gets a line for each event and each failed delivery. To act on
	// failures, set OnFailure. Default: silent.
	Logger *slog.Logger
	// OnFailure is told of each failure that no caller gets, such as that of a
	// delivery or job, as Logger is. It may be called from many goroutines, and must
	// not block or call the engine.
	OnFailure func(thread threads.Key, err error)
	// Telemetry gets spans and metrics. Default: none are made.
	Telemetry Telemetry

	// Transport delivers messages. Default: the caller delivers [Result.Sent].
	Transport Transport
	// Listeners hear of events, in this order. If one fails, all hear of the event
	// again. Default: the caller reads [Result.Events].
	Listeners []Listener
	// Background leaves every delivery and job to [Engine.Run], so that a call returns as
	// soon as it has committed. A refusal or event that is in no outbox is handed over on a
	// goroutine, which a call waits for briefly unless Run is running. Default: a call makes
	// the first attempt itself.
	Background bool
	// Backoff paces deliveries and jobs that fail. What runs out of attempts waits for
	// [Engine.Redeliver]. Default: 20 attempts, from 1 second to 1 hour apart.
	Backoff policy.Backoff
	// Lease is how long a delivery or a piece of due work belongs to the engine that
	// took it; then any engine may try. A transport, listener or effect has at least
	// a quarter of it for each call, and is cancelled after three quarters. Default 1 minute.
	Lease time.Duration
	// Poll is how often [Engine.Run] looks for work that other engines left in a
	// shared store. Default 5 seconds.
	Poll time.Duration
	// StoreTimeout bounds each call of the store, and twenty times that a page of a list.
	// Default: a quarter of Lease, and at least half a second.
	StoreTimeout time.Duration
	// MaxDeliveries is how many calls of the transport [Engine.Run] has under way at once,
	// and likewise of the listeners and of effects. Default 10,000.
	MaxDeliveries int
	// MaxDeliveriesPerPeer is how many of those may be for one peer's threads. Default 16.
	MaxDeliveriesPerPeer int

	// Problems are rules for the codes that a definition's own rules do not match.
	Problems policy.Rules
	// OnWarning has the last word on each received warning. Default: the rules do.
	OnWarning policy.WarningFunc
	// ReadyToTrip is asked on each error, and may silence a thread before its
	// definition's limit would. It must be a pure function.
	ReadyToTrip func(breaker.Counts) bool

	// OnTimeout has the last word on each wait that runs out. Default: the definition does.
	OnTimeout policy.TimeoutFunc

	// Catalog has the comments of reports that bring none of their own. Default:
	// English for the standard descriptors and Parley's own codes.
	Catalog *catalog.Catalog
	// Langs are the languages in which to write a comment when the catalogue has
	// none of those that the peer asked for. Default: English.
	Langs []string
	// Headers returns further headers for each message and report that the engine
	// writes, such as return_route. It runs inside the step, and must not change m.
	Headers func(m *message.Message) map[string]message.JSON
	// Trace is called, after the commit, for each new message from an authenticated
	// sender that has a trace header. It must not block; package engine/trace has
	// one. Default: such requests are not honoured.
	Trace func(from, self string, m *message.Message)

	// ExpiryAllowance is how long past its expires_time a message is still taken,
	// for peers whose clocks differ. Default 0.
	ExpiryAllowance time.Duration
	// ThreadsByPeer gives each peer its own thread where several choose one id. All but
	// the first have another ID in their key, and [Thread.Thid] says what the wire has.
	// Default: the others are strangers to the first one's thread.
	ThreadsByPeer bool
	// Limits bound the messages that are read and written.
	Limits message.Limits
	// MaxThreadsPerPeer is how many open threads a peer may have with one of our
	// identities before we refuse it another. Default 100,000.
	MaxThreadsPerPeer int
	// MaxThreadBytes is how many bytes of messages a thread may hold. Half is for its trail,
	// which gets shorter to fit, a quarter for messages that came early, and an eighth for
	// deliveries that wait: past that, Receive gives [threads.ErrOutboxFull]. Default 64 MiB.
	MaxThreadBytes int64
	// MaxBytesPerPeer is how many bytes a peer's open threads with one of our identities may
	// hold before we refuse its messages of over 2 KiB. Each engine that shares the store may
	// let it pass that by an eighth. Default 1 GiB.
	MaxBytesPerPeer int64
	// Retention says when threads are purged. Default: never.
	Retention Retention
}

func (c *Config) validate() error {
	type setting struct {
		name  string
		value int64
	}
	for _, s := range []setting{
		{"Backoff.First", int64(c.Backoff.First)}, {"Backoff.Max", int64(c.Backoff.Max)}, {"Backoff.Attempts", int64(c.Backoff.Attempts)},
		{"Lease", int64(c.Lease)}, {"Poll", int64(c.Poll)}, {"ExpiryAllowance", int64(c.ExpiryAllowance)},
		{"Limits.Size", int64(c.Limits.Size)}, {"Limits.Depth", int64(c.Limits.Depth)}, {"Limits.Code", int64(c.Limits.Code)},
		{"Limits.Args", int64(c.Limits.Args)}, {"Limits.Text", int64(c.Limits.Text)}, {"Limits.Entries", int64(c.Limits.Entries)},
		{"StoreTimeout", int64(c.StoreTimeout)}, {"MaxDeliveries", int64(c.MaxDeliveries)}, {"MaxDeliveriesPerPeer", int64(c.MaxDeliveriesPerPeer)},
		{"MaxThreadBytes", c.MaxThreadBytes}, {"MaxBytesPerPeer", c.MaxBytesPerPeer},
		{"MaxThreadsPerPeer", int64(c.MaxThreadsPerPeer)}, {"Retention.Ended", int64(c.Retention.Ended)},
		{"Retention.Idle", int64(c.Retention.Idle)}, {"Retention.Silenced", int64(c.Retention.Silenced)},
	} {
		if s.value < 0 {
			return fail.Argument(s.name, strconv.FormatInt(s.value, 10), "%s is negative", s.name)
		}
	}
	if slices.ContainsFunc(c.Listeners, func(l Listener) bool { return l == nil }) {
		return fail.Argument("Listeners", "", "a listener is nil")
	}
	for _, rule := range c.Problems {
		if err := rule.Validate(); err != nil {
			return err
		}
	}
	return nil
}
