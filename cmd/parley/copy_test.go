package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"

	"github.com/parley-engine/parley/cmd/parley/internal/storeurl"
	"github.com/parley-engine/parley/internal/pgtest"
	"github.com/parley-engine/parley/threads"
)

var (
	copyThreads = flag.Int("copy-threads", 600, "how many threads TestCopyGoesOnAfterAKill copies")
	copyKills   = flag.Int("copy-kills", 1, "how often it kills each copy")
)

func newSQLiteURL(t *testing.T) string { return "sqlite:" + filepath.Join(t.TempDir(), "threads.db") }

// crowdedStore returns a store whose threads each have 600 bytes, ten marks and an item.
func crowdedStore(t *testing.T, count int) string {
	url := newSQLiteURL(t)
	store, err := storeurl.Open(t.Context(), url, false)
	if err != nil {
		t.Fatal(err)
	}
	var commits errgroup.Group
	commits.SetLimit(512)
	for i := range count {
		change := threads.Change{Put: []threads.Item{{Seq: 1, Value: strings.Repeat("i", 200)}}, Record: threads.Record{
			Key: threads.Key{Self: "alice", ID: uuid.NewString()}, Version: 1, Peer: fmt.Sprint("peer", i%1000),
			Status: threads.Active, Value: strings.Repeat("v", 600),
		}}
		for range 10 {
			change.Marks = append(change.Marks, threads.Mark{ID: uuid.NewString()})
		}
		commits.Go(func() error { return store.Commit(t.Context(), &change) })
	}
	if err := errors.Join(commits.Wait(), store.Close()); err != nil {
		t.Fatal(err)
	}
	return url
}

// killCopy kills a copy when it says that it has written threads, or up to some time later.
func killCopy(t *testing.T, from, to string, within time.Duration) {
	process := exec.CommandContext(t.Context(), "parley", "copy", "--from", from, "--to", to)
	progress, err := process.StderrPipe()
	if err := errors.Join(err, process.Start()); err != nil {
		t.Fatal(err)
	}
	for lines := bufio.NewScanner(progress); lines.Scan(); {
		if strings.HasPrefix(lines.Text(), "parley:") {
			t.Error(lines.Text())
		}
		if strings.HasPrefix(lines.Text(), "copying threads: ") {
			defer time.AfterFunc(rand.N(within), func() { _ = process.Process.Kill() }).Stop() // It may have ended.
		}
	}
	_ = process.Wait() // The next run shows what it left.
}

// A gauge takes a copy's progress, and on Linux notes its peak memory with each line.
type gauge struct {
	process *exec.Cmd
	text    strings.Builder
	peak    []byte
}

var peakMemory = regexp.MustCompile(`VmHWM:\s*(.*)`)

func (g *gauge) Write(p []byte) (int, error) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", g.process.Process.Pid)) // It may have ended.
	if found := peakMemory.FindSubmatch(status); found != nil {
		g.peak = found[1]
	}
	return g.text.Write(p)
}

func TestCopyGoesOnAfterAKill(t *testing.T) {
	count := *copyThreads
	trial := func(from, to string) {
		for i := range *copyKills {
			killCopy(t, from, to, 1+time.Duration(min(i, 1))*200*time.Millisecond)
		}
		start, process := time.Now(), exec.CommandContext(t.Context(), "parley", "copy", "--from", from, "--to", to, "--json")
		progress := gauge{process: process}
		process.Stderr = &progress
		output, err := process.Output()
		var got struct{ Threads, Marks, Items, Skipped int }
		if err := errors.Join(err, json.Unmarshal(output, &got)); err != nil {
			t.Fatalf("%v\n%s", err, &progress.text)
		}
		if got.Threads != count || got.Marks != 10*count || got.Items != count || (got.Skipped > 0) != (*copyKills > 0) {
			t.Errorf("the summary is %s", output)
		}
		if want := fmt.Sprintf("threads: %d of %[1]d\n", count); !strings.HasSuffix(progress.text.String(), want) {
			t.Errorf("the progress is\n%s", &progress.text)
		}
		used := process.ProcessState.UserTime() + process.ProcessState.SystemTime()
		t.Logf("%v, %v of processor time and %s at the peak for %s", time.Since(start), used, progress.peak, output)
	}
	start := pgtest.Start
	if *copyKills == 0 { // It is a measure.
		start = pgtest.StartOnDisk
	}
	database := start(t).NewDatabase(t)
	trial(crowdedStore(t, count), database)
	trial(database, newSQLiteURL(t))
}

// copyFails runs the command, and wants it to fail with some words and to show no password.
func copyFails(t *testing.T, code int, want string, args ...string) {
	t.Helper()
	process := exec.CommandContext(t.Context(), "parley", append([]string{"copy"}, args...)...)
	output, _ := process.CombinedOutput() // The exit code says as much.
	if process.ProcessState.ExitCode() != code || !strings.Contains(string(output), want) || strings.Contains(string(output), "hunter2") {
		t.Errorf("%q gave %v, want %d and %q:\n%s", args, process.ProcessState, code, want, output)
	}
}

func TestCopyRefusesAFileThatAnIdleProcessHasOpen(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("only Unix says who has a lock")
	}
	t.Parallel()
	from, to := newSQLiteURL(t), newSQLiteURL(t)
	agent := startParty(t, "applicant", "--store", from)
	agent.ask(`{"send": "apply", "thread": "t1"}`, "applied")
	copyFails(t, exitBadInput, fmt.Sprintf("the source is in use: process %d has", agent.process.Process.Pid), "--from", from, "--to", to)

	// What a killed agent leaves is still in its log.
	if err := agent.process.Process.Kill(); err != nil || agent.process.Wait() == nil {
		t.Fatalf("it was not killed: %v", err)
	}
	output, err := exec.CommandContext(t.Context(), "parley", "copy", "--from", from, "--to", to).Output()
	if want := "copied and verified: threads 1, marks 1, outbox items 0\n"; err != nil || string(output) != want {
		t.Fatalf("got %q, %v, want %q", output, err, want)
	}
	next := startParty(t, "applicant", "--store", to)
	next.ask(`{"resend": "t1"}`, "applied t1 documents active *resent >apply")
	next.finish(exitOK)
}

func TestCopyShowsNoPassword(t *testing.T) {
	const malformed = "postgres://user:hunter2@hunter2@/db" // It is refused before any connection.
	file := crowdedStore(t, 1)
	copyFails(t, exitBadInput, "the source: the Postgres URL is ambiguous", "--from", malformed, "--to", file)
	copyFails(t, exitBadInput, "the target: the Postgres URL is ambiguous", "--from", file, "--to", malformed)
	copyFails(t, exitBadInput, "the target: the store's URL has the unknown scheme", "--from", file, "--to", "pg://user:hunter2@/db")
	copyFails(t, exitBadUsage, "unexpected argument postgres://…", "--from", file, malformed)
	copyFails(t, exitBadUsage, "parley copy --help", "--from", "--to="+malformed)
}
