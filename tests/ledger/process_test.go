package ledger

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"math/rand/v2"
	"os"
	"os/exec"
	"sync"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/storeurl"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/threads"
)

// The test binary becomes a replica when this variable has a store's URL.
const replicaVariable = "PARLEY_TEST_REPLICA"

// lease is short, since replicas and their databases run on the real clock.
const lease = 2 * time.Second

func TestMain(m *testing.M) {
	if url := os.Getenv(replicaVariable); url != "" {
		serve(url)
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
	Verdict verdict
}

// A line is what a replica writes. Once written it reaches the test, even if the
// replica is killed the next moment.
type line struct {
	N         int // That of the call that is done, or of the request.
	Failure   string
	Request   *request
	Sent      *threads.Outbound
	Event     *threads.Event
	Complaint string
	Log       string

	from *process
	gone bool
}

// hurried is the definition with waits of seconds.
func hurried() *fsmspec.Spec {
	spec := newSpec()
	spec.Hold.For, spec.Trail = 2*lease, 3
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

func serve(url string) {
	ctx, spec, l := context.Background(), hurried(), &link{answers: map[int]chan verdict{}}
	store, err := storeurl.Open(ctx, url, false)
	for err != nil { // The database may be in trouble just as this replica starts.
		must(0, l.say(line{Log: err.Error()}))
		<-realClock.After(lease / 10)
		store, err = storeurl.Open(ctx, url, false)
	}
	eng := host{bank: l.bank, complain: func(fault string) { must(0, l.say(line{Complaint: fault})) }}.engine(engine.Config{
		Store: store, Lease: lease, Poll: lease / 10,
		Backoff:   policy.Backoff{First: lease / 100, Max: lease / 10, Attempts: 1000},
		Retention: engine.Retention{Idle: 5 * lease},
		Logger:    slog.New(slog.NewTextHandler(l, &slog.HandlerOptions{Level: slog.LevelWarn})),
		Transport: func(_ context.Context, m threads.Outbound) error { return l.say(line{Sent: &m}) },
		Listeners: []engine.Listener{func(_ context.Context, e threads.Event) error { return l.say(line{Event: &e}) }},
	}, spec)
	go func() { must(0, eng.Run(ctx)) }()
	for orders := json.NewDecoder(os.Stdin); ; {
		var o order
		if orders.Decode(&o) != nil {
			return
		}
		if o.Act == nil && o.Receive == nil {
			l.answer(o)
			continue
		}
		go func() {
			done := line{N: o.N}
			if err := perform(ctx, eng, spec, o); err != nil {
				done.Failure = err.Error()
			}
			must(0, l.say(done))
		}()
	}
}

func perform(ctx context.Context, eng *engine.Engine, spec *fsmspec.Spec, o order) error {
	if o.Act != nil {
		return act(ctx, eng, spec, *o.Act, rand.New(rand.NewPCG(o.Seed, 0)))
	}
	_, err := eng.Receive(ctx, inbound(*o.Receive))
	return err
}

// A process is a replica as the test sees it.
type process struct {
	*os.Process
	url    string
	orders chan order
	busy   map[int]order
	dying  bool
}

func startProcess(t *testing.T, url string, lines chan<- line) *process {
	cmd := exec.CommandContext(t.Context(), must(os.Executable()))
	cmd.Env, cmd.Stderr = append(os.Environ(), replicaVariable+"="+url), os.Stderr
	in, out := must(cmd.StdinPipe()), must(cmd.StdoutPipe())
	must(0, cmd.Start())
	p := &process{Process: cmd.Process, url: url, orders: make(chan order, 4096), busy: map[int]order{}}
	ended := make(chan struct{})
	t.Cleanup(func() { <-ended })
	go func(orders <-chan order) {
		for o := range orders {
			_ = json.NewEncoder(in).Encode(o) // If it is dead, the call is handed out again.
		}
	}(p.orders)
	go func() {
		defer close(ended)
		pass := func(l line) {
			l.from = p
			select {
			case lines <- l:
			case <-t.Context().Done():
			}
		}
		readLines(out, pass)
		_ = cmd.Wait() // It ends only by being killed.
		pass(line{gone: true})
	}()
	return p
}

func readLines(from io.Reader, pass func(line)) {
	for reader := bufio.NewReader(from); ; {
		text, err := reader.ReadBytes('\n')
		if err != nil {
			return // A line cut off by the kill was never said.
		}
		var l line
		must(0, json.Unmarshal(text, &l))
		pass(l)
	}
}
