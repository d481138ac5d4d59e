package main

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
)

// A process is an agent that the demo started.
type process struct {
	role   string
	cmd    *exec.Cmd
	output *bufio.Scanner
	err    error // Why it did not start.
}

// startProcess runs this program again, as an agent. Await tells if that failed.
func startProcess(ctx context.Context, role string, flags ...string) *process {
	program, err := os.Executable()
	if err != nil {
		return &process{err: err}
	}
	cmd := exec.CommandContext(ctx, program, append([]string{"--role", role}, flags...)...)
	output, err := cmd.StderrPipe()
	if err == nil {
		err = cmd.Start()
	}
	return &process{role: role, cmd: cmd, output: bufio.NewScanner(output), err: err}
}

// await shows the agent's log up to the next line that holds the text.
func (p *process) await(text string) error {
	if p.err != nil {
		return p.err
	}
	for p.output.Scan() {
		fmt.Printf("%-9s | %s\n", p.role, p.output.Text())
		if strings.Contains(p.output.Text(), text) {
			return nil
		}
	}
	return fmt.Errorf("the %s ended before it said %q", p.role, text)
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
