package release

import (
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"sync"
	"testing"
)

// A process is a released program that takes orders and gives answers, each a value of JSON.
type process[Order, Answer any] struct {
	t       *testing.T
	orders  *json.Encoder
	answers *json.Decoder
	// stop may be called before the test's end, which calls it too.
	stop func()
}

// start runs a program until its input is closed. It is killed if it outlasts that for long.
func start[Order, Answer any](t *testing.T, program string, args ...string) process[Order, Answer] {
	ctx, cancel := context.WithCancel(context.Background())
	cmd := exec.CommandContext(ctx, program, args...)
	in, out := must(cmd.StdinPipe()), must(cmd.StdoutPipe())
	cmd.Stderr, cmd.Cancel, cmd.WaitDelay = os.Stderr, in.Close, patience
	must(0, cmd.Start())
	stop := sync.OnceFunc(func() {
		cancel()
		if err := cmd.Wait(); !cmd.ProcessState.Success() {
			t.Errorf("the released engine ended badly: %v", err)
		}
	})
	t.Cleanup(stop)
	return process[Order, Answer]{t, json.NewEncoder(in), json.NewDecoder(out), stop}
}

func (p process[Order, Answer]) ask(o Order) Answer {
	must(0, p.orders.Encode(o))
	return p.read()
}

func (p process[Order, Answer]) read() (answer Answer) {
	if err := p.answers.Decode(&answer); err != nil {
		p.t.Fatalf("no answer from the released engine: %v", err)
	}
	return answer
}
