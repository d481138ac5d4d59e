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

// A process is one run of the server.
type process struct {
	ready  chan struct{}
	exited chan struct{}
	// These may be read once exited is closed.
	log strings.Builder // Up to the line that says it is ready.
	err error
}

func (s *Server) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(s.bin, name), append([]string{"-D", filepath.Join(s.dir, "data")}, args...)...)
	cmd.Dir = s.dir
	s.owner.runs(cmd)
	return cmd
}

func (s *Server) run(name string, args ...string) error {
	if out, err := s.command(name, args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", name, err, out)
	}
	return nil
}

// startOnFreePort tries a few ports, since a free one may be taken before the server binds it.
func (s *Server) startOnFreePort() (err error) {
	for range 5 {
		if s.port, err = freePort(); err != nil {
			return err
		}
		if err = s.start(); !errors.Is(err, errPortTaken) {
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

// start learns that the server is ready from its log. Polling the port could
// reach a stranger.
func (s *Server) start() error {
	cmd := s.command("postgres", "-p", strconv.Itoa(s.port),
		"-c", "listen_addresses=127.0.0.1", "-c", "unix_socket_directories=", "-c", "lc_messages=C")
	p := &process{ready: make(chan struct{}), exited: make(chan struct{})}
	go func() {
		// The signal for a parent's death comes when the thread that started the child ends.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer close(p.exited)
		p.err = p.watch(cmd)
	}()
	s.process = p

	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	select {
	case <-p.ready:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-p.exited:
		s.process = nil
		if strings.Contains(p.log.String(), "could not bind") {
			p.err = errPortTaken
		}
		return fmt.Errorf("postgres ended: %w\n%s", p.err, &p.log)
	}
}

// watch runs the server and reads its log until the last of its processes is gone.
func (p *process) watch(cmd *exec.Cmd) error {
	pipe, err := cmd.StderrPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	log := bufio.NewReader(pipe)
	for {
		line, err := log.ReadString('\n')
		p.log.WriteString(line)
		if err != nil {
			break
		}
		if strings.Contains(line, "ready to accept connections") {
			close(p.ready)
			break
		}
	}
	_, err = io.Copy(io.Discard, log)
	return errors.Join(err, cmd.Wait())
}

func (s *Server) stop() error {
	if s.process == nil {
		return nil
	}
	if err := s.run("pg_ctl", "stop", "--mode", "immediate", "--no-wait"); err != nil {
		return err
	}
	<-s.process.exited
	s.process = nil
	return nil
}
