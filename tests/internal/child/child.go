// Package child runs the test binary again as a process that a test may kill. The two speak
// in lines of JSON.
package child

import (
	"bufio"
	"encoding/json"
	"os"
	"os/exec"
	"testing"
)

// A Process takes values of type In on its standard input.
type Process[In any] struct {
	*os.Process
	// In is buffered, and is not read once the process has ended.
	In chan In
}

// Start starts a process with one more variable in its environment, as NAME=VALUE. Each line
// that it writes goes to lines, through wrap. Last comes what wrap makes of nil, once it has ended.
// It is killed when the test ends.
func Start[In, Line any](t *testing.T, variable string, lines chan<- Line, wrap func(*Line) Line) Process[In] {
	t.Helper()
	check := func(err error) {
		if err != nil {
			panic(err) // Only the test's own goroutine may call Fatal.
		}
	}
	program, err := os.Executable()
	check(err)
	cmd := exec.CommandContext(t.Context(), program)
	cmd.Env, cmd.Stderr = append(os.Environ(), variable), os.Stderr
	in, err := cmd.StdinPipe()
	check(err)
	out, err := cmd.StdoutPipe()
	check(err)
	check(cmd.Start())

	p, ended := Process[In]{cmd.Process, make(chan In, 4096)}, make(chan struct{})
	t.Cleanup(func() { <-ended })
	go func() {
		for {
			select {
			case value := <-p.In:
				_ = json.NewEncoder(in).Encode(value) // If it is dead, the test hands the work out again.
			case <-ended:
				return
			}
		}
	}()
	pass := func(l *Line) {
		select {
		case lines <- wrap(l):
		case <-t.Context().Done():
		}
	}
	go func() {
		defer close(ended)
		for reader := bufio.NewReader(out); ; {
			text, err := reader.ReadBytes('\n')
			if err != nil {
				break // A line cut off by the kill was never said.
			}
			l := new(Line)
			check(json.Unmarshal(text, l))
			pass(l)
		}
		_ = cmd.Wait() // It ends only by being killed.
		pass(nil)
	}()
	return p
}
