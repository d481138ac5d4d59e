package veramotest

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

const (
	peersDir = "../../../../.ci/peers"
	patience = 3 * time.Minute // For the whole suite, on a busy machine.
)

// node is the process that holds every test's Veramo agents. The tests take turns with it.
var node struct {
	missing error
	in      io.WriteCloser
	out     *json.Decoder
}

func TestMain(m *testing.M) {
	if err := withNode(m); err != nil {
		log.Fatal("veramo.js: ", err)
	}
}

func withNode(m *testing.M) error {
	if node.missing = findVeramo(); node.missing != nil {
		m.Run()
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, "node", "veramo.js")
	cmd.Dir, cmd.Stderr = peersDir, os.Stderr
	in, inErr := cmd.StdinPipe()
	out, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr, cmd.Start()); err != nil {
		return err
	}
	node.in, node.out = in, json.NewDecoder(out)
	m.Run()
	return errors.Join(in.Close(), cmd.Wait())
}

func findVeramo() error {
	if _, err := exec.LookPath("node"); err != nil {
		return err
	}
	_, err := os.Stat(filepath.Join(peersDir, "node_modules", "@veramo", "did-comm"))
	return err
}

func needVeramo(t *testing.T) {
	t.Helper()
	if node.missing != nil {
		stop := t.Skipf
		if os.Getenv("PARLEY_REQUIRE_PEERS") != "" {
			stop = t.Fatalf
		}
		stop("%v: install Node 20 or later, then run %q at the repository's root", node.missing, "npm ci --ignore-scripts --prefix .ci/peers")
	}
	// The test cache does not see what Node reads. This ties it to the scripts.
	_, err := os.ReadDir(peersDir)
	check(t, err)
}

// ask runs one of the commands of veramo.js. Its error is what the command threw.
func ask[Answer, Arguments any](t *testing.T, command string, arguments Arguments) (Answer, error) {
	t.Helper()
	needVeramo(t)
	check(t, json.NewEncoder(node.in).Encode(map[string]Arguments{command: arguments}))
	var reply struct {
		Answer   Answer
		Rejected string
	}
	check(t, node.out.Decode(&reply))
	if reply.Rejected != "" {
		return reply.Answer, errors.New(reply.Rejected)
	}
	return reply.Answer, nil
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
