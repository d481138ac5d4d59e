package sqlite

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// migrateUntil takes a number of the migration's transactions, and stops within the last,
// whose pages it has SQLite write out. It says so, and waits to be killed.
func migrateUntil(transactions int) func(context.Context, string) error {
	return func(ctx context.Context, path string) error {
		f := &file{path: path}
		c, err := f.connect(modeWrite)
		for n := 1; err == nil; n++ {
			err = c.transact(ctx, func() (err error) {
				if n == 1 {
					err = f.migrate(c)
				} else {
					_, err = moveSomeMarks(c)
				}
				if n == transactions {
					fmt.Println("midway", errors.Join(err, c.exec("PRAGMA cache_size = 1; INSERT INTO @outbox VALUES (0, 0, zeroblob(100000))")))
					_, _ = io.Copy(io.Discard, os.Stdin)
					os.Exit(1)
				}
				return err
			})
		}
		return err
	}
}

func TestKilledMigrationIsTakenUp(t *testing.T) {
	t.Parallel()
	binary, err := os.Executable()
	must(t, err)
	for request, version := range map[string]string{"begin to migrate ": "1", "migrate half of ": "2"} {
		eachOldFile(t, severalSteps, func(t *testing.T, old oldFile) {
			wantAll, cmd := old.remember(t), exec.Command(binary)
			p := start(t, cmd, filepath.Dir(old.path))
			fmt.Fprintln(p.names, request+filepath.Base(old.path))
			if answer := p.answer(); answer != "midway <nil>" {
				t.Fatalf("the replica answered %q", answer)
			}
			must(t, cmd.Process.Kill())
			if cmd.Wait() == nil {
				t.Fatal("the replica ended by itself")
			}

			// The copy is for a reader that may roll a journal back.
			cutOff := oldFile{crashed(t, old.path), old.layout}
			wantAll(fromDB(t, connectHost(t, cutOff.path, ""), ReadOnly()))
			cutOff.want(t, old.layout.selectVersion(), version)
			if version == "2" {
				cutOff.want(t, "SELECT count(*) FROM @party_marks, @migration", fmt.Sprint(stepMoves))
			}
			if old.layout == ownFile {
				wantAll(open(t, old.path, ReadOnly()))
			}

			s := open(t, old.path)
			s.movingMarks.Wait()
			wantAll(s)
			old.wantMigrated(t)
		})
	}
}

func TestProcessesMigrateAtOnce(t *testing.T) {
	t.Parallel()
	binary, err := os.Executable()
	must(t, err)
	eachOldFile(t, severalSteps, func(t *testing.T, old oldFile) {
		wantAll, processes := old.remember(t), make([]process, 4)
		for i := range processes {
			processes[i] = start(t, exec.Command(binary), filepath.Dir(old.path))
		}
		for _, p := range processes {
			fmt.Fprintln(p.names, filepath.Base(old.path))
		}
		for _, p := range processes {
			if answer := p.answer(); answer != "<nil>" {
				t.Errorf("a replica answered %q", answer)
			}
		}
		old.wantMigrated(t)
		s := open(t, old.path, ReadOnly())
		wantAll(s)
		wantVersion(t, s, "t", int64(stepsEach*len(processes)))
	})
}
