package interop

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

const (
	peersDir = "../../.ci/peers"
	install  = "npm ci --ignore-scripts --prefix .ci/peers"
)

// ask runs a script and returns its answer to each request. Credo takes seconds
// to load, so a test puts all its requests in one call.
func ask[Answer, Request any](t *testing.T, script string, requests ...Request) []Answer {
	t.Helper()
	needPeers(t)
	input, err := json.Marshal(requests)
	check(t, err)

	var stderr bytes.Buffer
	node := exec.CommandContext(t.Context(), "node", script)
	node.Dir, node.Stdin, node.Stderr = peersDir, bytes.NewReader(input), &stderr
	output, err := node.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, &stderr)
	}

	var answers []Answer
	check(t, json.Unmarshal(output, &answers))
	if len(answers) != len(requests) {
		t.Fatalf("%s gave %d answers to %d requests", script, len(answers), len(requests))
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
