package pgtest

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"
)

// patience bounds each wait for a server, so that a stuck one fails its test.
const patience = 2 * time.Minute

var errPortTaken = errors.New("the port is taken")

// A process is one run of a server.
type process struct {
	cmd    *exec.Cmd
	ready  chan struct{}
	exited chan struct{}
	// These may be read once exited is closed.
	log strings.Builder // Up to the line that says it is ready.
	err error
}

// onFreePort tries a few ports, since a free one may be taken before the server binds it.
func onFreePort(port *int, start func() error) (err error) {
	for range 5 {
		if *port, err = freePort(); err != nil {
			return err
		}
		if err = start(); !errors.Is(err, errPortTaken) {
			return err
		}
	}
	return err
}

func freePort() (int, error) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return 0, err
	}
	return listener.Addr().(*net.TCPAddr).Port, listener.Close()
}

func address(port int) string { return "127.0.0.1:" + strconv.Itoa(port) }

// launch learns that a server is ready from these words in its log. Polling the port
// could reach a stranger.
func launch(cmd *exec.Cmd, readyWords string) (*process, error) {
	p := &process{cmd: cmd, ready: make(chan struct{}), exited: make(chan struct{})}
	go func() {
		// The signal for a parent's death comes when the thread that started the child ends.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer close(p.exited)
		p.err = p.watch(readyWords)
	}()

	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	select {
	case <-p.ready:
		return p, nil
	case <-ctx.Done():
		return p, ctx.Err()
	case <-p.exited:
		if strings.Contains(p.log.String(), "Address already in use") || strings.Contains(p.log.String(), "could not bind") {
			p.err = errPortTaken
		}
		return nil, fmt.Errorf("%s ended: %w\n%s", filepath.Base(cmd.Path), p.err, &p.log)
	}
}

// watch runs the server and reads its log until the last of its processes is gone.
func (p *process) watch(readyWords string) error {
	pipe, err := p.cmd.StderrPipe()
	if err != nil {
		return err
	}
	if err := p.cmd.Start(); err != nil {
		return err
	}
	log := bufio.NewReader(pipe)
	for {
		line, err := log.ReadString('\n')
		p.log.WriteString(line)
		if err != nil {
			break
		}
		if strings.Contains(line, readyWords) {
			close(p.ready)
			break
		}
	}
	_, err = io.Copy(io.Discard, log)
	return errors.Join(err, p.cmd.Wait())
}

// endsWithin reports whether the last of the server's processes is gone in that time.
func (p *process) endsWithin(limit time.Duration) bool {
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	select {
	case <-p.exited:
		return true
	case <-ctx.Done():
		return false
	}
}
