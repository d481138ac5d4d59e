package peers

import (
	"encoding/json"
	"errors"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
)

const (
	peersDir = "../../.ci/peers"
	install  = "npm ci --ignore-scripts --prefix .ci/peers"
)

// A nodeScript is a script that is running, and answers one request after another.
type nodeScript struct {
	cmd      *exec.Cmd
	requests io.WriteCloser
	answers  *json.Decoder
}

// running has the scripts by name. Credo takes seconds to load, so all tests share them.
var running = struct {
	sync.Mutex
	scripts map[string]nodeScript
}{scripts: map[string]nodeScript{}}

func TestMain(m *testing.M) {
	m.Run()
	for name, script := range running.scripts {
		if err := script.stop(); err != nil {
			log.Fatalf("%s: %v", name, err)
		}
	}
}

func startScript(t *testing.T, name string) nodeScript {
	t.Helper()
	cmd := exec.Command("node", name)
	cmd.Dir, cmd.Stderr = peersDir, os.Stderr
	in, inErr := cmd.StdinPipe()
	out, outErr := cmd.StdoutPipe()
	check(t, errors.Join(inErr, outErr))
	check(t, cmd.Start())
	return nodeScript{cmd, in, json.NewDecoder(out)}
}

func (s nodeScript) stop() error { return errors.Join(s.requests.Close(), s.cmd.Wait()) }

// ask returns a script's answer to each request.
func ask[Answer, Request any](t *testing.T, name string, requests ...Request) []Answer {
	t.Helper()
	needPeers(t)
	running.Lock()
	defer running.Unlock()
	script, ok := running.scripts[name]
	if !ok {
		script = startScript(t, name)
		running.scripts[name] = script
	}
	answers := make([]Answer, len(requests))
	for i, request := range requests {
		err := json.NewEncoder(script.requests).Encode(request)
		if err == nil {
			err = script.answers.Decode(&answers[i])
		}
		if err != nil {
			delete(running.scripts, name)
			t.Fatalf("%s: %v", name, errors.Join(err, script.stop()))
		}
	}
	return answers
}

func needPeers(t *testing.T) {
	t.Helper()
	stop := t.Skipf
	if os.Getenv("PARLEY_REQUIRE_PEERS") != "" {
		stop = t.Fatalf
	}
	if _, err := exec.LookPath("node"); err != nil {
		stop("Node is missing: install Node 20 or later, then run %q at the repository's root", install)
	}
	for _, name := range []string{"@credo-ts/didcomm", "didcomm-node"} {
		if _, err := os.Stat(filepath.Join(peersDir, "node_modules", name)); err != nil {
			stop("%s is missing: run %q at the repository's root", name, install)
		}
	}
	// The test cache does not see what Node reads. This ties it to the scripts.
	_, err := os.ReadDir(peersDir)
	check(t, err)
}
