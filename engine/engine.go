// Package engine runs two-party DIDComm protocols as state machines, one per
// thread, and keeps both parties in step when something goes wrong.
//
// The host does keys, envelopes and transport. It makes an [Engine] with [New],
// gives it protocols with [Register], passes each plaintext message to
// [Engine.Receive], and acts through [Engine.Start], [Engine.Send], [Engine.Fire]
// and [Engine.Report]. Time passes through [Engine.Sweep] or [Engine.Run].
//
// A handler decides what a step does to the thread's data, and an [Effect] what it
// does to the world outside. When an error takes the step back, both go back.
//
// Every call commits a thread's change with its messages, events and jobs, and only
// then delivers them. Every error is a [*problem.Error].
package engine

import (
	"cmp"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/google/uuid"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/engine/internal/watch"
	"github.com/parley-engine/parley/threads"
)

// An Engine runs threads. It is safe for use from many goroutines, and several
// may share one store. Outside [Engine.Run], no goroutine of its own outlasts the call that
// started it, but for what [Config.Background] describes, and a count of a peer's bytes
// whose caller gave up.
type Engine struct {
	config  Config // With defaults filled in.
	store   store
	watcher watch.Watcher // Nil without telemetry.
	*shared

	answering *threads.Event // Set by [Engine.Answering].
	tx        *Tx            // Set by [InTx].
}

// shared is what an engine has in common with its tied and transactional views.
type shared struct {
	env         atomic.Pointer[step.Env]           // Replaced whole by Register.
	effects     atomic.Pointer[map[string]*effect] // Likewise by RegisterEffect.
	registering sync.Mutex
	running     atomic.Pointer[scheduler]
	latest      atomic.Int64 // The latest time seen, in Unix microseconds.

	editors, cached sync.Pool
	recent          recent
	unstoredRoom    [record.Events + 1]*room
	backoffs        backoffs
	refusals        refusals
	quotas          quotas
	waiters         waiters
	responseTimes   responseTimes
}

// New returns an engine with no protocols. The zero [Config] is ready to use.
func New(config Config) (*Engine, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	if config.Store == nil {
		config.Store = threads.NewMemory()
	}
	if config.Clock == nil {
		config.Clock = clock.New()
	}
	if config.NewID == nil {
		config.NewID = uuid.NewString
	}
	if config.Logger == nil {
		config.Logger = slog.New(slog.DiscardHandler)
	}
	config.Listeners = slices.Clone(config.Listeners)
	config.MaxThreadsPerPeer = cmp.Or(config.MaxThreadsPerPeer, 100_000)
	config.Lease = cmp.Or(config.Lease, time.Minute)
	config.Poll = cmp.Or(config.Poll, 5*time.Second)
	config.StoreTimeout = cmp.Or(config.StoreTimeout, max(config.Lease/4, 500*time.Millisecond))
	config.MaxDeliveries, config.MaxDeliveriesPerPeer = cmp.Or(config.MaxDeliveries, 10_000), cmp.Or(config.MaxDeliveriesPerPeer, 16)
	config.MaxThreadBytes, config.MaxBytesPerPeer = cmp.Or(config.MaxThreadBytes, 64<<20), cmp.Or(config.MaxBytesPerPeer, 1<<30)

	e := &Engine{config: config, watcher: watch.Handle(config.Telemetry).Watcher(), shared: new(shared)}
	e.effects.Store(&map[string]*effect{})
	e.waiters.byKey = map[threads.Key]map[chan struct{}]bool{}
	e.use(config.Store)
	e.recent.within = config.Retention.shortest(time.Second)
	e.editors.New, e.cached.New = func() any { return new(editor) }, func() any { return newCachedThread() }
	for lane := range e.unstoredRoom {
		e.unstoredRoom[lane] = newRoom(config.MaxDeliveries, 16*config.MaxDeliveriesPerPeer)
	}
	e.env.Store(&step.Env{
		NewID: config.NewID, Limits: config.Limits, MaxBytes: config.MaxThreadBytes, Allowance: config.ExpiryAllowance,
		Problems: slices.Clone(config.Problems), OnWarning: config.OnWarning, ReadyToTrip: config.ReadyToTrip,
		OnTimeout: config.OnTimeout, Learned: e.responseTimes.learned, Headers: config.Headers,
		Catalog: config.Catalog, Langs: slices.Clone(config.Langs),
	})
	return e, nil
}

// now is the time at the precision that a store keeps.
func (e *Engine) now() time.Time {
	micros := e.config.Clock.Now().UnixMicro()
	e.noteTime(micros)
	return time.UnixMicro(micros).UTC()
}

// A Result is what a call did.
//
// Sent and Events hold all that the call committed, on its own thread and on
// parents and children, even if it then returned an error: a deadline that has
// passed fires before a call is looked at. Without a [Transport], the caller
// delivers Sent. With one, they are the engine's to deliver.
type Result struct {
	// Outcome may be empty if the call failed. A sweep gives Applied even if nothing was due.
	Outcome threads.Outcome
	// Thread is the thread that the call concerned.
	Thread threads.Key
	// State and Status are the thread's as the call committed it. They are empty
	// if there is no such thread. A transport or listener may have moved it on since.
	State  string
	Status threads.Status

	Sent   []threads.Outbound
	Events []threads.Event

	// More is set by a sweep that stopped early, with 64 MiB of large messages in its result.
	// Sweep again for the rest. Past 16 MiB, a sweep's result already leaves out the large
	// messages that a transport or listener is given anyway, and those that were dropped.
	More bool
}
