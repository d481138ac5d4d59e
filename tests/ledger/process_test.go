package ledger

import (
	"bufio"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"testing"
)

// A process is a replica as the test sees it.
type process struct {
	*os.Process
	url    string
	orders chan order
	busy   map[int]order
	dying  bool
	worked bool // A call of its own has committed something.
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
