package main

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"syscall"
)

// A process is an agent that the demo started.
type process struct {
	name   string
	cmd    *exec.Cmd
	output *bufio.Scanner
	err    error // Why it did not start.
}

// startProcess runs this program again, as an agent. Await tells if that failed.
func startProcess(ctx context.Context, name string, flags ...string) *process {
	program, err := os.Executable()
	if err != nil {
		return &process{err: err}
	}
	cmd := exec.CommandContext(ctx, program, flags...)
	output, err := cmd.StderrPipe()
	if cmd.Stdout = cmd.Stderr; err == nil {
		err = cmd.Start()
	}
	return &process{name: name, cmd: cmd, output: bufio.NewScanner(output), err: err}
}

// longWord matches a DID or an invitation, of which the demo shows only the beginning.
var longWord = regexp.MustCompile(`(\S{50})\S{10,}`)

// await shows the agent's log until each of the texts has come, in any order.
func (p *process) await(texts ...string) error {
	if p.err != nil {
		return p.err
	}
	for p.output.Scan() {
		fmt.Printf("%-9s | %s\n", p.name, longWord.ReplaceAllString(p.output.Text(), "$1…"))
		said := func(text string) bool { return strings.Contains(p.output.Text(), text) }
		if texts = slices.DeleteFunc(texts, said); len(texts) == 0 {
			return nil
		}
	}
	return fmt.Errorf("the %s ended before it said %q", p.name, texts[0])
}

// stop asks the agent to stop, and waits until it has.
func (p *process) stop() error {
	if runtime.GOOS == "windows" { // It cannot send a signal.
		p.kill()
		return nil
	}
	if err := p.cmd.Process.Signal(syscall.SIGTERM); err != nil {
		return err
	}
	if err := p.await("stopped"); err != nil {
		return err
	}
	return p.cmd.Wait()
}

// kill ends the agent at once, if it still runs.
func (p *process) kill() {
	if p.err == nil {
		_ = p.cmd.Process.Kill()
		_ = p.cmd.Wait()
	}
}
