package ledger

import (
	"context"
	"encoding/json"
	"log/slog"
	"math/rand/v2"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/tests/internal/stores"
	"github.com/parley-engine/parley/threads"
)

// The test binary becomes a replica when this variable has a store's URL.
const replicaVariable = "PARLEY_TEST_REPLICA"

// With this one in its place, the replica plays the freight protocol.
const freightVariable = "PARLEY_TEST_FREIGHT_REPLICA"

// lease is short, since replicas and their databases run on the real clock.
const lease = 2 * time.Second

// idle is how long an open thread is kept without an input.
const idle = 5 * lease

func TestMain(m *testing.M) {
	if url := os.Getenv(replicaVariable); url != "" {
		serve(url, shoppingProgram())
		return
	}
	if url := os.Getenv(freightVariable); url != "" {
		serve(url, freightProgram())
		return
	}
	m.Run()
}

// An order is a line that a replica reads: a call to make, or the bank's answer.
type order struct {
	N       int
	Act     *threads.Key
	Seed    uint64
	Receive *threads.Outbound
	Repair  *threads.Key
	Verdict verdict
	// An echo is answered at once, and so shows that all earlier lines were read.
	Echo bool
	// FileLimit is the size beyond which the replica may write no file.
	FileLimit uint64
}

// A line is what a replica writes. Once written it reaches the test, even if the
// replica is killed the next moment.
type line struct {
	N         int // That of the call that is done, or of the request.
	Failure   string
	Returned  promise
	Request   *request
	Sent      *threads.Outbound
	Event     *threads.Event
	Complaint string
	Log       string // The engine's.
	Unopened  string // Why the store could not be opened.

	from *process
	gone bool
}

// A program is what a replica runs.
type program struct {
	engine func(host, engine.Config) *engine.Engine
	act    func(context.Context, *engine.Engine, threads.Key, *rand.Rand) (engine.Result, error)
}

func shoppingProgram() program {
	spec := hurried(newSpec())
	spec.Trail = 3
	return program{
		engine: func(h host, config engine.Config) *engine.Engine { return h.engine(config, spec) },
		act: func(ctx context.Context, eng *engine.Engine, key threads.Key, chance *rand.Rand) (engine.Result, error) {
			return act(ctx, eng, spec, key, moveInShop, chance)
		},
	}
}

// hurried gives a definition waits of seconds.
func hurried(spec *fsmspec.Spec) *fsmspec.Spec {
	spec.Hold.For = 2 * lease
	for _, role := range spec.Roles {
		for name, state := range role.States {
			state.Timeout.After, state.Timeout.Resend = state.Timeout.After/900, state.Timeout.Resend/600
			role.States[name] = state
		}
	}
	return spec
}

// A link is a replica's end of its pipes.
type link struct {
	mu       sync.Mutex
	requests int
	answers  map[int]chan verdict
}

func (l *link) say(said line) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return json.NewEncoder(os.Stdout).Encode(said)
}

func (l *link) Write(log []byte) (int, error) { return len(log), l.say(line{Log: string(log)}) }

func (l *link) bank(ctx context.Context, r request) (verdict, error) {
	answer := make(chan verdict, 1)
	l.mu.Lock()
	l.requests++
	n := l.requests
	l.answers[n] = answer
	l.mu.Unlock()
	must(0, l.say(line{N: n, Request: &r}))
	select {
	case verdict := <-answer:
		if verdict != "" {
			return verdict, nil
		}
	case <-ctx.Done():
	}
	return "", errNoAnswer
}

func (l *link) answer(o order) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.answers[o.N] <- o.Verdict
	delete(l.answers, o.N)
}

func serve(url string, p program) {
	ctx, l := context.Background(), &link{answers: map[int]chan verdict{}}
	store, err := stores.Open(ctx, url, false)
	for err != nil { // The database may be in trouble just as this replica starts.
		must(0, l.say(line{Unopened: err.Error()}))
		<-realClock.After(lease / 10)
		store, err = stores.Open(ctx, url, false)
	}
	eng := p.engine(host{bank: l.bank, complain: func(fault string) { must(0, l.say(line{Complaint: fault})) }}, engine.Config{
		Store: store, Lease: lease, Poll: lease / 10,
		Backoff:   policy.Backoff{First: lease / 100, Max: lease / 10, Attempts: 1000},
		Retention: engine.Retention{Idle: idle},
		Logger:    slog.New(slog.NewTextHandler(l, &slog.HandlerOptions{Level: slog.LevelWarn})),
		Transport: func(_ context.Context, m threads.Outbound) error { return l.say(line{Sent: &m}) },
		Listeners: []engine.Listener{func(_ context.Context, e threads.Event) error { return l.say(line{Event: &e}) }},
	})
	go func() { must(0, eng.Run(ctx)) }()
	for orders := json.NewDecoder(os.Stdin); ; {
		var o order
		if orders.Decode(&o) != nil {
			return
		}
		if o.Act == nil && o.Receive == nil && o.Repair == nil && !o.Echo && o.FileLimit == 0 {
			l.answer(o)
			continue
		}
		go func() {
			done := line{N: o.N}
			if result, err := p.perform(ctx, eng, o); err != nil {
				done.Failure = err.Error()
			} else {
				done.Returned = promised(o, result)
			}
			must(0, l.say(done))
		}()
	}
}

func (p program) perform(ctx context.Context, eng *engine.Engine, o order) (engine.Result, error) {
	switch {
	case o.Act != nil:
		return p.act(ctx, eng, *o.Act, rand.New(rand.NewPCG(o.Seed, 0)))
	case o.Receive != nil:
		return eng.Receive(ctx, inbound(*o.Receive))
	case o.Repair != nil:
		return repair(ctx, eng, *o.Repair)
	case o.FileLimit != 0:
		must(0, limitFiles(o.FileLimit))
	}
	return engine.Result{}, nil
}

// A promise is what a call that succeeded says is stored.
type promise struct {
	Events []string // By id.
	Seen   *charge  // A message that its sender need not post again.
}

func promised(o order, result engine.Result) promise {
	var p promise
	for _, e := range result.Events {
		if e.Seq > 0 {
			p.Events = append(p.Events, e.ID())
		}
	}
	if o.Receive != nil && result.Outcome == threads.Duplicate {
		p.Seen = &charge{result.Thread, o.Receive.ID}
	}
	return p
}
