package main

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"
)

// asProgram in the environment makes the test binary the agent itself.
const asProgram = "PARLEY_TEST_AS_AGENT"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
		return
	}
	m.Run()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestTheDemoFinishesAfterAKillAndLeavesNothing(t *testing.T) {
	program, err := os.Executable()
	must(t, err)
	temp := t.TempDir()
	cmd := exec.CommandContext(t.Context(), program)
	cmd.Env = append(os.Environ(), asProgram+"=1", "TMPDIR="+temp, "TMP="+temp)
	output, err := cmd.CombinedOutput()
	story := regexp.MustCompile(`(?s)received payment.*the key (\S+).*SIGKILL.*starts again.*the key (\S+).*sent decision.*received decision.*Both have completed`)
	keys := story.FindSubmatch(output)
	if err != nil || keys == nil {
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
			peer := httptest.NewServer(http.NotFoundHandler())
			defer peer.Close()
			college := startProcess(ctx, "college", "--listen", "127.0.0.1:0", "--peer", peer.Listener.Addr().String(),
				"--store", "sqlite:"+filepath.Join(t.TempDir(), "college.db"))
			defer college.kill()
			must(t, college.await("is listening"))
			_, address, _ := strings.Cut(college.output.Text(), " on ")

			// The server asks for the body once the handler reads it.
			conn, err := net.Dial("tcp", address)
			must(t, err)
			defer conn.Close() //nolint:errcheck // The test is over.
			answers, body := bufio.NewReader(conn), plaintext("apply", "t1")
			expect := func(status int) {
				t.Helper()
				response, err := http.ReadResponse(answers, nil)
				must(t, err)
				must(t, response.Body.Close())
				if response.StatusCode != status {
					t.Fatalf("status %d, want %d", response.StatusCode, status)
				}
			}
			fmt.Fprintf(conn, "POST /didcomm HTTP/1.1\r\nHost: %s\r\nExpect: 100-continue\r\nContent-Type: %s\r\n%s: %s\r\nContent-Length: %d\r\n\r\n",
				address, mediaType, senderHeader, applicantDID, len(body))
			expect(http.StatusContinue)

			must(t, college.cmd.Process.Signal(signal))
			must(t, college.await("stopping"))
			fmt.Fprint(conn, body)
			expect(http.StatusAccepted)
			must(t, college.await("received apply"))
			must(t, college.await("stopped"))
			must(t, college.cmd.Wait())
		})
	}
}
