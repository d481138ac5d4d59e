package durability

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/tests/internal/child"
	"github.com/parley-engine/parley/tests/internal/stores"
	"github.com/parley-engine/parley/threads"
)

// The test binary becomes a replica when this variable has a store's URL.
const replicaVariable = "PARLEY_TEST_REPLICA"

func TestMain(m *testing.M) {
	if url := os.Getenv(replicaVariable); url != "" {
		serve(url)
		return
	}
	m.Run()
}

// A task is a line that a replica reads: a thread to start, a message to receive,
// or else a sweep, before which its clock is set.
type task struct {
	N       int
	Start   string
	Receive *threads.Outbound
	Elapsed time.Duration
}

// A line is what a replica writes. Once written it reaches the test, even if the
// replica is killed the next moment.
type line struct {
	Done    int
	Failure string
	Sent    *threads.Outbound
	Event   *threads.Event

	from *replica
	gone bool
}

func serve(url string) {
	var mu sync.Mutex
	write := func(l line) error {
		mu.Lock()
		defer mu.Unlock()
		return json.NewEncoder(os.Stdout).Encode(l)
	}
	ctx, now := context.Background(), newClock()
	config := engine.Config{
		Clock: now, Backoff: policy.Backoff{Max: time.Minute, Attempts: 1000},
		Transport: func(_ context.Context, m threads.Outbound) error { return write(line{Sent: &m}) },
		Listeners: []engine.Listener{func(_ context.Context, e threads.Event) error { return write(line{Event: &e}) }},
	}
	var eng *engine.Engine
	for tasks := json.NewDecoder(os.Stdin); ; {
		var t task
		if tasks.Decode(&t) != nil {
			return
		}
		now.elapsed.Store(max(now.elapsed.Load(), int64(t.Elapsed)))
		if eng == nil { // The database may be restarting just as this replica starts.
			store, err := stores.Open(ctx, url, false)
			if err != nil {
				must(0, write(line{Done: t.N, Failure: err.Error()}))
				continue
			}
			config.Store = store
			eng = selfDriving(config)
		}
		go func() {
			result := line{Done: t.N}
			if err := perform(ctx, eng, t); err != nil {
				result.Failure = err.Error()
			}
			must(0, write(result))
		}()
	}
}

func perform(ctx context.Context, eng *engine.Engine, t task) (err error) {
	switch {
	case t.Start != "":
		if _, err = eng.Start(ctx, apply(t.Start)); errors.Is(err, problem.InvalidState) {
			return nil // An earlier try was committed before it could say so.
		}
	case t.Receive != nil:
		_, err = eng.Receive(ctx, inbound(*t.Receive))
	default:
		_, err = eng.Sweep(ctx)
	}
	return err
}

// A replica is a process that serves tasks.
type replica struct {
	child.Process[task]
	busy  map[int]task
	dying bool
}

func startReplica(t *testing.T, url string, lines chan<- line) *replica {
	r := &replica{busy: map[int]task{}}
	r.Process = child.Start[task](t, replicaVariable+"="+url, lines, func(l *line) line {
		l = cmp.Or(l, &line{gone: true})
		l.from = r
		return *l
	})
	return r
}
