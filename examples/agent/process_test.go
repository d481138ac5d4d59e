package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/parley-engine/parley/examples/agent/internal/envelope"
	"github.com/parley-engine/parley/threads"
	"github.com/parley-engine/parley/threads/sqlite"
)

func TestTheDemoFinishesAfterAKillAndLeavesNothing(t *testing.T) {
	program, err := os.Executable()
	must(t, err)
	temp := t.TempDir()
	cmd := exec.CommandContext(t.Context(), program)
	cmd.Env = append(os.Environ(), asProgram+"=1", "TMPDIR="+temp, "TMP="+temp)
	output, err := cmd.CombinedOutput()
	// The listener and the job run side by side, so either may be logged first.
	heard := regexp.MustCompile(`(?s)received payment.*SIGKILL`).Match(output)
	story := regexp.MustCompile(`(?s)the key (\S+).*SIGKILL.*starts again.*the key (\S+).*sent decision.*received decision.*Both have completed`)
	keys := story.FindSubmatch(output)
	if err != nil || !heard || keys == nil {
		t.Fatalf("%v\n%s", err, output)
	}
	if string(keys[1]) != string(keys[2]) {
		t.Errorf("charged under two keys, %s and %s", keys[1], keys[2])
	}
	if left, err := os.ReadDir(temp); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v, %v", left, err)
	}
}

func TestASignalLetsTheRequestUnderWayFinish(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot send a signal")
	}
	t.Setenv(asProgram, "1")
	for _, signal := range []os.Signal{syscall.SIGINT, syscall.SIGTERM} {
		t.Run(signal.String(), func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			path := filepath.Join(t.TempDir(), "college.db")
			college := startProcess(ctx, "college", "--role", "college", "--listen", "127.0.0.1:0", "--store", "sqlite:"+path)
			defer college.kill()
			must(t, college.await("is listening"))
			id, address, _ := strings.Cut(college.output.Text(), " is listening on ")

			// The server asks for the body once the handler reads it.
			conn, err := net.Dial("tcp", address)
			must(t, err)
			defer conn.Close() //nolint:errcheck // The test is over.
			answers, body := bufio.NewReader(conn), newApplicant(t, id, address).pack("apply", "t1")
			expect := func(status int) {
				t.Helper()
				response, err := http.ReadResponse(answers, nil)
				must(t, err)
				must(t, response.Body.Close())
				if response.StatusCode != status {
					t.Fatalf("status %d, want %d", response.StatusCode, status)
				}
			}
			fmt.Fprintf(conn, "POST /didcomm HTTP/1.1\r\nHost: %s\r\nExpect: 100-continue\r\nContent-Type: %s\r\nContent-Length: %d\r\n\r\n",
				address, envelope.MediaTypeV2, len(body))
			expect(http.StatusContinue)

			must(t, college.cmd.Process.Signal(signal))
			must(t, college.await("stopping"))
			fmt.Fprint(conn, body)
			expect(http.StatusAccepted)
			must(t, college.await("stopped"))
			must(t, college.cmd.Wait())
			wantStored(t, path, threads.Active, "t1")
		})
	}
}

// wantStored looks for threads in the file of an agent that has stopped.
func wantStored(t *testing.T, path string, status threads.Status, ids ...string) {
	t.Helper()
	store, err := sqlite.Open(t.Context(), path, sqlite.ReadOnly())
	must(t, err)
	records, err := store.List(t.Context(), threads.Filter{Status: status}, threads.Key{}, 100)
	must(t, errors.Join(err, store.Close()))
	for _, id := range ids {
		// A thread that has moved also leaves a record under its new DID, which has no protocol.
		if !slices.ContainsFunc(records, func(r threads.Record) bool { return r.Key.ID == id && r.Protocol != "" }) {
			t.Errorf("%s is not stored as %s", id, status)
		}
	}
}

func TestOneAgentAcceptsTheInvitationThatAnotherPrints(t *testing.T) {
	t.Setenv(asProgram, "1")
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	dir := t.TempDir()
	start := func(name string, flags ...string) *process {
		return startProcess(ctx, name, append(flags, "--label", name, "--listen", "127.0.0.1:0", "--store", "sqlite:"+filepath.Join(dir, name))...)
	}
	alice := start("Alice", "--invited-only", "--allow", "127.0.0.1/32")
	defer alice.kill()
	must(t, alice.await("?oob="))
	link := alice.output.Text()

	wary := start("Wary", "--accept", link)
	defer wary.kill()
	must(t, wary.await("the address is not public"))
	must(t, wary.await("agent: --accept: the connection is not open"))

	bob := start("Bob", "--accept", link, "--allow", "127.0.0.1/32")
	defer bob.kill()
	must(t, errors.Join(bob.await(`says "Hello from Alice."`), alice.await(`says "Hello from Bob."`)))
	must(t, errors.Join(alice.stop(), bob.stop()))
	if info, err := os.Stat(filepath.Join(dir, "Bob.keys")); err != nil || info.Mode() != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("the key file: %v, %v", info, err)
	}
}
