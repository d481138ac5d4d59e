package pgtest

import (
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"strconv"
)

func (s *Server) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(s.bin, name), append([]string{"-D", s.data()}, args...)...)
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

func (s *Server) start() (err error) {
	cmd := s.command("postgres", "-p", strconv.Itoa(s.port),
		"-c", "listen_addresses=127.0.0.1", "-c", "unix_socket_directories=", "-c", "lc_messages=C")
	s.process, err = launch(cmd, "ready to accept") // A standby goes on "read-only connections".
	return err
}

func (s *Server) stop() error {
	if s.process == nil {
		return nil
	}
	// This fails, harmlessly, if the server has ended by itself.
	err := s.run("pg_ctl", "stop", "--mode", "immediate", "--no-wait")
	if !s.process.endsWithin(patience) {
		return errors.Join(errors.New("it is still running"), err)
	}
	s.process = nil
	return nil
}
