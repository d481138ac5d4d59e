package sqlite

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parley-engine/parley/threads"
)

// replicaEnv makes the test binary a replica, and names the folder of its stores.
const replicaEnv = "PARLEY_SQLITE_REPLICA"

const stepsEach = 5

// replica opens each store named on its input, takes steps on one thread or
// does what the line asks, and answers with a line that gives its error.
func replica(dir string) (exitCode int) {
	for names := bufio.NewScanner(os.Stdin); names.Scan(); {
		act, name := takeSteps, names.Text()
		for request, other := range map[string]func(context.Context, string) error{
			"look at ": look, "begin to migrate ": migrateUntil(1), "migrate half of ": migrateUntil(3),
		} {
			if rest, ok := strings.CutPrefix(name, request); ok {
				act, name = other, rest
			}
		}
		fmt.Println(act(context.Background(), filepath.Join(dir, name)))
	}
	return 0
}

func look(ctx context.Context, path string) error {
	s, err := Open(ctx, path, ReadOnly())
	if err != nil {
		return err
	}
	_, _, err = s.Load(ctx, key("t"), nil)
	return errors.Join(err, s.Close())
}

func takeSteps(ctx context.Context, path string) (err error) {
	s, err := Open(ctx, path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.Close()) }()
	for taken := 0; taken < stepsEach; {
		rec, _, err := s.Load(ctx, key("t"), nil)
		if err != nil && !errors.Is(err, threads.ErrNotFound) {
			return err
		}
		rec.Key, rec.Version = key("t"), rec.Version+1
		if err := s.Commit(ctx, &threads.Change{Record: rec}); err == nil {
			taken++
		} else if !errors.Is(err, threads.ErrConflict) {
			return err
		}
	}
	s.movingMarks.Wait()
	return nil
}

// A process is a running replica.
type process struct {
	names   io.Writer
	answers *bufio.Scanner
}

func start(t *testing.T, cmd *exec.Cmd, dir string) process {
	cmd.Env, cmd.Stderr = append(os.Environ(), replicaEnv+"="+dir, "GORACE=atexit_sleep_ms=0"), os.Stderr
	in, err := cmd.StdinPipe()
	must(t, err)
	out, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	t.Cleanup(func() {
		if cmd.ProcessState == nil {
			must(t, errors.Join(in.Close(), cmd.Wait()))
		}
	})
	return process{in, bufio.NewScanner(out)}
}

func (p process) answer() string {
	p.answers.Scan()
	return p.answers.Text()
}

func TestProcessesCreateAndShareAFile(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	binary, err := os.Executable()
	must(t, err)
	processes := make([]process, 6)
	for i := range processes {
		processes[i] = start(t, exec.Command(binary), dir)
	}
	for round := range 15 {
		for _, p := range processes {
			fmt.Fprintln(p.names, round)
		}
		for _, p := range processes {
			if answer := p.answer(); answer != "<nil>" {
				t.Errorf("a replica answered %q", answer)
			}
		}
		wantVersion(t, open(t, filepath.Join(dir, fmt.Sprint(round))), "t", int64(stepsEach*len(processes)))
	}
}
